"""The windows that end at each series' last row, with the rows that are still to come."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd
import torch

from zoo.data.ahead.horizon import require_within_limits
from zoo.data.ahead.known import known_future, require_same_clock
from zoo.data.calendars.closed import until_opening
from zoo.data.calendars.wall_clock import without_clock_changes
from zoo.data.preparing.roles import require_match
from zoo.data.preparing.scaling import Scaler
from zoo.data.preparing.stacking import STACKED, VALUE, stacked
from zoo.data.spec import DataSpec
from zoo.data.windowing.panel import category_name
from zoo.reading import ReadOptions, read_table
from zoo.reading.context import counted
from zoo.reading.formats import sources
from zoo.support.errors import ZooError, listing
from zoo.support.notes import muted_notes
from zoo.support.spelling import get_logger
from zoo.tables.table import Table

log = get_logger(__name__)

Source: TypeAlias = sources.Source | Table

NOT_IN_TRAINING = "Not in the training data, and so scaled by their own history:"


def read_like(source: Source, spec: DataSpec, columns: tuple[str, ...]) -> Table:
    """Read new data in the way that the training data was read."""
    if isinstance(source, Table):
        return source
    options, targets = ReadOptions(**spec.declared), spec.found.get(STACKED, spec.targets)
    is_stacked = STACKED in spec.found and VALUE in columns
    if is_stacked:
        columns = (*targets, *(name for name in columns if name != VALUE))
    table = read_table(
        source,
        options,
        columns=columns,
        remembered=spec.found,
        targets=targets,
        categories={name: known for name, known in spec.categories.items() if name in columns},
    )
    table = stacked(table, targets) if is_stacked else table
    for note in table.notes:
        log.warning("%s", note)
    return table


def read_plan(future: Source, spec: DataSpec, history: Table) -> Table | None:
    """The future rows. With no known-future covariates, they can only name new series."""
    if spec.supplied:
        return read_like(future, spec, spec.supplied)
    with suppress(ZooError), muted_notes():
        return read_like(future, spec, ()) if history.ids else None
    return None


def with_future(
    history: Source,
    future: Source | None,
    spec: DataSpec,
    needs_lookback: bool = True,
    asked: int | None = None,
) -> Table:
    """The history, with `horizon` more rows after each series that hold the known covariates.

    If fewer steps are `asked` for, only those need the covariates.
    """
    table = read_like(history, spec, spec.columns)
    require_match(table, spec)
    require_within_limits(spec.horizon, table, spec.n_targets)
    plan = None if future is None or not spec.supplied else read_like(future, spec, spec.supplied)
    if plan is not None:
        require_same_clock(table, plan)
    start, end = table.bounds[:-1], _ends(table, spec, plan)
    if needs_lookback or (end - start).max() <= sum(spec.differences):
        _require_history(table, end - start, spec)

    kept = np.arange(len(table.frame)) < np.repeat(end, table.lengths)
    past = until_opening(replace(table, frame=table.frame[list(spec.columns)]).keep(kept), spec)
    coming = pd.DataFrame(index=past.next_times(spec.horizon))
    if spec.supplied:
        skipped = past.lengths - (end - start)
        coming = known_future(past, table, plan, spec, asked or spec.horizon, skipped)

    is_asked = np.arange(len(coming)) % spec.horizon < (asked or spec.horizon)
    _note_unknown_categories([past.frame, coming[is_asked]], spec)
    table = past.extended(coming, np.full(len(end), spec.horizon))
    return without_clock_changes(table, spec.horizon) if spec.wall_clock else table


def scaler_for(
    table: Table, spec: DataSpec, scaler: Scaler, per_series: bool, anew: np.ndarray | bool = False
) -> Scaler:
    """The model's scaler, with each series that it has not seen scaled by its own history.

    `anew` [series] marks those that it has not seen, although it knows their names.
    """
    if table.ids is None and spec.n_series > 1:
        raise ZooError(
            "The model was trained on many series, but the data does not say which one it holds. "
            f"Add the id column {spec.found.get('id_column') or 'unique_id'!r}."
        )
    if scaler.ids is None and len(table.lengths) > 1:
        raise ZooError(
            "The model was fitted to data with no id column, but the ids in this data name "
            f"{len(table.lengths)} series. Choose one with --where, or fit a model to them all."
        )
    if not len(numbers := np.flatnonzero((scaler.locate(table.ids) < 0) | anew)):
        return scaler
    new = [table.ids[i] for i in numbers] if table.ids else spec.targets
    if per_series:
        raise ZooError(
            f"The model has parameters for each series, and none for {listing(new)}. "
            "Leave them out, or fit the model again with them."
        )
    if with_history := [name for name in new if name not in table.launches]:
        log.warning("%s %s.", NOT_IN_TRAINING, listing(with_history))
    return scaler.extended(Scaler.fit(table, spec, table.bounds[:-1], table.bounds[1:]), numbers)


def scaler_of_history(table: Table, spec: DataSpec, saved: Scaler) -> Scaler:
    """A scaler from the given rows alone, for a model that has learnt no series' units.

    A Box-Cox power is a fitted choice, and the statistics go with it. They are kept, unless some
    series has moved to quite another level.
    """
    scaler = Scaler.fit(table, spec, table.bounds[:-1], table.ends(spec.targets))
    scaler, numbers = scaler.without_wild_values(table, spec), saved.locate(table.ids)
    if spec.transform == "boxcox":
        growth = (scaler.mean / saved.mean[numbers])[
            torch.from_numpy(numbers >= 0), : spec.n_targets
        ]
        if (growth.log10().abs() < 1).all():
            return scaler_for(table, spec, saved, per_series=False)
    was_signed = saved.signed.numpy()[numbers] & (numbers >= 0)[:, None]
    return replace(scaler, signed=scaler.signed | torch.from_numpy(was_signed))


def _ends(table: Table, spec: DataSpec, future: Table | None) -> np.ndarray:
    """Where each history ends. Empty last targets are the future, unless `future` is later."""
    after_last = table.ends(spec.targets, also=table.out_of_stock)
    if len(empty := np.flatnonzero(after_last == table.bounds[:-1])):
        subject = f"Series {table.ids[empty[0]]!r}" if table.ids else "The data"
        raise ZooError(f"{subject} has no value of {listing(spec.targets)} to forecast from.")
    if not spec.supplied:
        return table.bounds[1:]
    if future is None or not spec.freq:
        return after_last
    begins = future.frame.index[future.bounds[:-1]]
    begins = (
        begins[pd.Index(future.ids).get_indexer(table.ids)]
        if table.ids and future.ids
        else begins.min()
    )
    return np.where(table.frame.index[table.bounds[1:] - 1] < begins, table.bounds[1:], after_last)


def _note_unknown_categories(frames: list[pd.DataFrame], spec: DataSpec) -> None:
    for name, known in spec.categories.items():
        unknown: Counter[str] = Counter()
        for frame in (x for x in frames if name in x):
            for value, count in frame[name].value_counts().items():
                if count and category_name(value) not in known:
                    unknown[category_name(value)] += count
        if unknown:
            log.warning(
                "The model does not know the category in %s of %r, and reads it as an empty cell: "
                "%s. It knows only categories of its training rows.",
                counted(unknown.total(), "cell"),
                name,
                listing(unknown),
            )


def _require_history(table: Table, lengths: np.ndarray, spec: DataSpec) -> None:
    needed = spec.lookback + sum(spec.differences)
    if spec.n_series == 1 and lengths.max() < needed:
        raise ZooError(
            f"Too little history: the data has {lengths.max():,} rows, but the model looks back "
            f"{needed:,}. Give more rows, or train with a shorter --data.lookback."
        )
    if short := [(table.ids or ())[i] for i in np.flatnonzero(lengths < needed)]:
        log.warning(
            "The model looks back %d rows. A shorter series is padded with its first value: %s.",
            needed,
            listing(short),
        )
