"""The windows that end at each series' last row, with the rows that are still to come."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd
import torch

from zoo.data.closed import closed_steps, until_opening
from zoo.data.frequency import future_times
from zoo.data.reading import ReadOptions, read_table
from zoo.data.reading.formats import sources
from zoo.data.roles import require_columns, require_match, require_numbers
from zoo.data.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.data.table import Table
from zoo.data.wall_clock import without_clock_changes
from zoo.support.errors import ZooError, listing
from zoo.support.spelling import get_logger

log = get_logger(__name__)

Source: TypeAlias = sources.Source | Table


def read_like(source: Source, spec: DataSpec, columns: tuple[str, ...]) -> Table:
    """Read new data in the way that the training data was read."""
    if isinstance(source, Table):
        return source
    options = ReadOptions(**spec.declared)
    table = read_table(
        source, options, columns=columns, remembered=spec.found, targets=spec.targets
    )
    for note in table.notes:
        log.warning("%s", note)
    return table


def with_future(
    history: Source, future: Source | None, spec: DataSpec, needs_lookback: bool = True
) -> Table:
    """The history, with `horizon` more rows after each series that hold the known covariates."""
    table = read_like(history, spec, spec.columns)
    require_match(table, spec)
    source = (
        table if future is None or not spec.supplied else read_like(future, spec, spec.supplied)
    )
    start, end = table.bounds[:-1], _ends(table, spec, source)
    if needs_lookback or (end - start).max() <= sum(spec.differences):
        _require_history(table, end - start, spec)

    kept = np.arange(len(table.frame)) < np.repeat(end, table.lengths)
    past = until_opening(replace(table, frame=table.frame[list(spec.columns)]).keep(kept), spec)
    times = future_times(past.frame.index[past.bounds[1:] - 1], table.freq, spec.horizon)
    coming = pd.DataFrame(index=times)
    if spec.supplied:
        is_open = ~closed_steps(past, times, spec).all(1).ravel()
        coming = _known_at(times, is_open, table, source, spec)
    elif future is not None:
        log.warning("The future rows are not used: the model has no known-future covariates.")

    table = past.extended(coming, np.full(len(end), spec.horizon))
    return without_clock_changes(table, spec.horizon) if spec.wall_clock else table


def scaler_for(table: Table, spec: DataSpec, scaler: Scaler, per_series: bool) -> Scaler:
    """The model's scaler, with each series that it has not seen scaled by its own history."""
    if table.ids is None and spec.n_series > 1:
        raise ZooError(
            "The model was trained on many series, but the data does not say which one it holds. "
            f"Add the id column {spec.found.get('id_column') or 'unique_id'!r}."
        )
    if scaler.ids is None and len(table.lengths) > 1:
        raise ZooError(
            f"The model was trained on one wide table, but the data holds {len(table.lengths)} "
            "series. Give one at a time, or train a model on the long table."
        )
    ids = table.ids or ()
    if not (new := [ids[i] for i in np.flatnonzero(scaler.locate(table.ids) < 0)]):
        return scaler
    if per_series:
        raise ZooError(
            f"The model has parameters for each series, and none for {listing(new)}. "
            "Leave them out, or fit the model again with them."
        )
    log.warning("Series %s were not in training; each is scaled by its own history.", listing(new))
    return scaler.extended(Scaler.fit(table, spec, table.bounds[:-1], table.bounds[1:]))


def scaler_of_history(table: Table, spec: DataSpec, saved: Scaler) -> Scaler:
    """A scaler from the given rows alone, for a model that has learnt no series' units.

    A Box-Cox power is a fitted choice, and the statistics go with it, so those are kept.
    """
    if spec.transform == "boxcox":
        return scaler_for(table, spec, saved, per_series=False)
    scaler = Scaler.fit(table, spec, table.bounds[:-1], table.bounds[1:])
    numbers = saved.locate(table.ids)
    was_signed = saved.signed.numpy()[numbers] & (numbers >= 0)[:, None]
    return replace(scaler, signed=scaler.signed | torch.from_numpy(was_signed))


def _ends(table: Table, spec: DataSpec, future: Table) -> np.ndarray:
    """Where each history ends. Last rows with no target are the future, unless it is later."""
    after_last = table.ends(spec.targets)
    if len(empty := np.flatnonzero(after_last == table.bounds[:-1])):
        subject = f"Series {table.ids[empty[0]]!r}" if table.ids else "The data"
        raise ZooError(f"{subject} has no value of {listing(spec.targets)} to forecast from.")
    if not spec.supplied:
        return table.bounds[1:]
    if future is table or not spec.freq or not _comparable(table.frame.index, future.frame.index):
        return after_last
    begins = future.frame.index[future.bounds[:-1]]
    begins = (
        begins[pd.Index(future.ids).get_indexer(table.ids)]
        if table.ids and future.ids
        else begins.min()
    )
    return np.where(table.frame.index[table.bounds[1:] - 1] < begins, table.bounds[1:], after_last)


def _comparable(one: pd.Index, other: pd.Index) -> bool:
    """Whether both hold dates, and either both or neither has a time zone."""
    dated = isinstance(one, pd.DatetimeIndex) and isinstance(other, pd.DatetimeIndex)
    return dated and (one.tz is None) == (other.tz is None)


def _require_history(table: Table, lengths: np.ndarray, spec: DataSpec) -> None:
    needed = spec.lookback + sum(spec.differences)
    if spec.n_series == 1 and lengths.max() < needed:
        raise ZooError(
            f"Too little history: the data has {lengths.max():,} rows, but the model looks back "
            f"{needed:,}. Give more rows, or train with a shorter --data.lookback."
        )
    if short := [(table.ids or ())[i] for i in np.flatnonzero(lengths < needed)]:
        log.warning(
            "Series %s have fewer than the %d rows that the model looks back; each is padded "
            "with its first value.",
            listing(short),
            needed,
        )


def _known_at(
    times: pd.Index, is_needed: np.ndarray, table: Table, source: Table, spec: DataSpec
) -> pd.DataFrame:
    """The known-future covariates at each series' coming `times`, looked up in `source`."""
    require_columns(source, spec.supplied)
    require_numbers(source, [x for x in spec.supplied if x not in spec.categories])
    known, wanted = source.frame[list(spec.supplied)], times
    ids = np.repeat(table.ids or [""], spec.horizon)
    if not spec.freq and source is not table:  # without dates, the rows follow on in order
        steps = np.arange(len(known)) - np.repeat(source.bounds[:-1], source.lengths)
        known, wanted = known.set_axis(steps), pd.Index(np.arange(len(times)) % spec.horizon)
    if table.ids and source.ids:
        owners = np.repeat(source.ids, source.lengths)
        known = known.set_axis(pd.MultiIndex.from_arrays([owners, known.index]))
        wanted = pd.MultiIndex.from_arrays([ids, wanted])
    listed = wanted.isin(known.index)
    known = known.reindex(wanted).set_axis(times)
    # In a row that is there, an empty text cell (a day that is no holiday) is a value too.
    absent = known.isna() & ~(listed[:, None] & known.columns.isin(list(spec.categories)))
    absent = absent & is_needed[:, None]
    # An empty cell is filled as the history's are, if its row is there and its column has values.
    filled = absent & (listed[:, None] & known.notna().any().to_numpy())
    rows, columns = np.nonzero((absent & ~filled).to_numpy())
    if not len(rows) and filled.any(axis=None):
        log.warning(
            "Empty cells (%d) of the known-future covariates %s take the value before them.",
            filled.to_numpy().sum(),
            listing(filled.columns[filled.any()].tolist()),
        )
    if len(rows):
        where = f" in series {str(ids[rows[0]])!r}" if table.ids else ""
        raise ZooError(
            f"The known-future covariate {absent.columns[columns[0]]!r} has no value for "
            f"{times[rows[0]]}{where}. Give the next {spec.horizon} steps with --future, or as "
            "rows at the end of the data whose targets are empty."
        )
    return known
