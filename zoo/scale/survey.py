"""What is settled once, before the series are shared out."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import dask.dataframe as dd
import numpy as np
import pandas as pd

from zoo.data.ahead.future import read_like, with_future
from zoo.data.own import OwnData
from zoo.data.preparing.roles import require_match
from zoo.data.preparing.scaling import require_positive_targets
from zoo.data.spec import DataSpec
from zoo.reading.context import Context
from zoo.reading.excerpt import Excerpt, Offsets
from zoo.reading.options import ReadOptions, as_names, as_option
from zoo.reading.times.time_columns import take_time
from zoo.scale.edges import edge_keys, edges_matter, usual_span
from zoo.scale.ids import id_columns_of
from zoo.scale.isolation import isolating
from zoo.scale.rarities import open_categories, sparse_columns, with_series_for
from zoo.scale.sampling import draw, keyed, rows_of
from zoo.scale.sources.keys import KEY
from zoo.scale.sources.opening import Source, open_source
from zoo.scale.sources.reading import Reading
from zoo.scale.tables import Tables
from zoo.support.errors import ZooError, listing
from zoo.support.notes import muted_notes
from zoo.support.spelling import get_logger
from zoo.tables.table import Table

log = get_logger(__name__)

PARTITION_ROWS = 600_000
"""Of history and forecast together. They take a worker a few hundred megabytes."""

_USUAL_COLUMNS = 6  # a table with more has fewer rows in a partition
_MOST_EDGE_SEARCHES = 10
_ROLES = ("targets", "past_covariates", "future_covariates", "static")


class Expectation(NamedTuple):
    """What is known of the data beforehand, from the user's options or from a fitted model.

    Attributes:
        options: How to read it.
        named: The columns that have a role.
        remembered: What the reader found when the model was fitted.
        read: Gives some series' table and its description, or refuses them.
        is_for_fit: Whether a model is to be fitted to the sample.
    """

    options: ReadOptions
    named: frozenset[str]
    remembered: Mapping[str, Any]
    read: Callable[[Excerpt], tuple[Table, DataSpec]]
    is_for_fit: bool = False

    @classmethod
    def of_options(cls, given: Mapping[str, Any], build: Callable[[Excerpt], OwnData]) -> Self:
        """Before a fit. `build` makes the data module that has the `given` options."""

        def read(excerpt: Excerpt) -> tuple[Table, DataSpec]:
            data = build(excerpt)
            return data.table, data.spec

        options = ReadOptions(**{x.name: given.get(x.name) for x in fields(ReadOptions)})
        named = frozenset(name for role in _ROLES for name in as_names(given.get(role)))
        return cls(options, named, {}, read, is_for_fit=True)

    @classmethod
    def of_model(cls, spec: DataSpec) -> Self:
        """For a fitted model with this description."""

        def read(excerpt: Excerpt) -> tuple[Table, DataSpec]:
            require_match(table := read_like(excerpt, spec, spec.columns), spec)
            return table, spec

        return cls(ReadOptions(**spec.declared), frozenset(spec.columns), spec.found, read)


class Rows(NamedTuple):
    """The rows of the history and, if they have ids, the future rows: pandas or Dask frames."""

    history: Any
    future: Any | None


@dataclass(frozen=True)
class Survey:
    """The source, and what a sample of it showed.

    Attributes:
        whole: All the rows, with their keys.
        sample: The rows of the sampled series that could be read.
        spec: The sample's description.
        tables: How to read any series.
        steps_per_row: The steps of history that a row makes, which absent times raise above 1.
        series: An estimate of their number.
        source_rows: The exact number of the history's rows.
    """

    whole: Rows
    sample: Rows
    spec: DataSpec
    tables: Tables
    steps_per_row: float
    series: int
    source_rows: int

    @property
    def excerpt(self) -> Excerpt:
        """The sample, to fit a model to."""
        return self.tables.history_reading.excerpt(self.sample.history)

    def require_future(self) -> None:
        """Refuse, before a fit takes its time, future rows that serve no series of the sample."""

        def check(rows: pd.DataFrame) -> None:
            future = self.tables.future(self.sample.future, rows[KEY], self.spec)
            history = self.tables.history(rows, self.spec)
            with_future(history, future, self.spec, needs_lookback=False)

        if self.spec.supplied:
            with muted_notes():
                isolating(check, self.sample.history, self.tables.history_reading).require_some()

    def partitions(self, forecast_rows: int) -> Rows:
        """Whole series together. How they are grouped depends on nothing but the data.

        Args:
            forecast_rows: The rows in the forecast of one series.
        """
        width = max(len(self.whole.history.columns) / _USUAL_COLUMNS, 1)
        rows = self.source_rows * max(self.steps_per_row, 1) * width + self.series * forecast_rows
        count = min(math.ceil(rows / PARTITION_ROWS), self.series)
        return Rows(*(_shuffled(frame, count) for frame in self.whole))


def survey(history: Any, future: Any | None, expected: Expectation, seed: int) -> Survey:
    """Find the ids, draw the sample, and settle the time's column and frequency from it."""
    if expected.options.hierarchy is not None:
        refuse_hierarchy()
    source = open_source(history, Context(expected.options, remembered=expected.remembered))
    plan = None if future is None else open_source(future, Context(expected.options, is_plan=True))
    id_columns = id_columns_of(source, expected.named, expected.remembered)
    reading = source.reading.settling(id_column=as_option(id_columns))
    rows = keyed(source, id_columns)
    drawn = draw(rows, seed)
    if drawn.rows.empty:
        is_filtered = bool(reading.options.where)
        raise ZooError(f"The data has no rows{' that --data.where keeps' * is_filtered}.")

    with muted_notes():  # the fit and the partitions give them
        reading = _with_span(reading, drawn.rows, expected)
        may_grow = expected.is_for_fit and not drawn.is_everything
        wanted = sparse_columns(drawn.rows, expected.named) if may_grow else {}
        sample = _readable(with_series_for(wanted, drawn.rows, rows, seed), reading, expected)
        table, spec = expected.read(excerpt := reading.excerpt(sample))
        found = {x: table.reading.get(x) for x in ("time_column", "time_format", "day_first")}
        if not reading.options.decimal_mark:  # or each partition would choose its own
            marks = table.reading.get("decimal"), expected.remembered.get("decimal")
            usual = "," if reading.settled.get("separator") == ";" else "."
            found["decimal"] = next(filter(None, marks), usual)
        reading = replace(reading.settling(**found), freq=table.freq)
        reading = replace(reading, offsets=_offsets(excerpt, reading))
        repeated = expected.read(reading.excerpt(sample))[0].notes
        steps_per_row, edges, first = len(table.frame) / len(sample), sample.iloc[:0], sample
        wanted = open_categories(sample, spec) if may_grow else {}
        if (grown := with_series_for(wanted, sample, rows, seed)) is not sample:
            sample = _readable(grown, reading, expected)
        if edges_matter(reading.options):
            edges = _edges(rows, sample, reading, spec, expected)
            sample = pd.concat([sample, edges[~edges[KEY].isin(sample[KEY])]], ignore_index=True)
        choices = [note for note in table.notes if note not in repeated]  # they are settled now
        if expected.is_for_fit and sample is not first:
            table, spec = expected.read(reading.excerpt(sample))

    for note in choices:
        log.warning("%s", note)
    if expected.is_for_fit:
        _note_empty_columns(excerpt, table, spec, expected)

    series = round(drawn.source_rows / len(drawn.rows) * drawn.rows[KEY].nunique())
    tables, future_rows = _with_future(Tables(reading, edges), plan)
    sampled = Rows(sample, None if future_rows is None else rows_of(future_rows, set(sample[KEY])))
    whole = Rows(rows, future_rows)
    return Survey(whole, sampled, spec, tables, steps_per_row, series, drawn.source_rows)


def refuse_hierarchy() -> None:
    """A hierarchy is reconciled as a whole, in one process."""
    raise ZooError(
        "--hierarchy needs all the series in one process, so it cannot be used with workers. "
        "Forecast without it, and add up the forecasts of each group for bottom-up totals."
    )


def _with_span(reading: Reading, sample: pd.DataFrame, expected: Expectation) -> Reading:
    """Where the edges matter, one series with a placeholder for a date would stretch them all."""
    if not edges_matter(reading.options):
        return reading
    context = reading.context(reading.excerpt(sample), expected.named or None)
    context.remembered = expected.remembered
    return replace(reading, span=usual_span(sample, context, reading))


def _offsets(sample: Excerpt, reading: Reading) -> Offsets:
    context = reading.context(sample)
    take_time(sample.cells, as_names(context.options.time_column), context)
    return context.offsets or Offsets(are_given=False)


def _note_empty_columns(
    sample: Excerpt, table: Table, spec: DataSpec, expected: Expectation
) -> None:
    """Those that would be forecast without workers, if other series have numbers in them."""
    if expected.named.issuperset(spec.targets):
        return
    titled = (name for name in sample.cells if not name.startswith("column_"))
    flags = expected.options.out_of_stock
    blank = [name for name in titled if name != flags and sample.cells[name].isna().all()]
    if names := [x for x in dict.fromkeys(blank + table.value_columns) if x not in spec.columns]:
        log.warning(
            "Not forecast, being empty in the sample's training rows: %s. If other series have "
            "numbers there, name all the columns to forecast in --data.targets.",
            listing(names),
        )


def _readable(rows: pd.DataFrame, reading: Reading, expected: Expectation) -> pd.DataFrame:
    """Without the series that cannot be read. Their partitions will list them."""

    def read(rows: pd.DataFrame) -> None:
        require_positive_targets(*expected.read(reading.excerpt(rows)))

    isolated = isolating(read, rows, reading)
    isolated.require_some()
    return rows[~rows[KEY].isin(np.array(list(isolated.causes), np.uint64))]


def _edges(
    rows: dd.DataFrame,
    sample: pd.DataFrame,
    reading: Reading,
    spec: DataSpec,
    expected: Expectation,
) -> pd.DataFrame:
    """The rows of the series with the first and the last time, among those that can be read."""
    ignored: set[int] = set()
    for _ in range(_MOST_EDGE_SEARCHES):
        keys, lone = edge_keys(rows, reading, spec.targets, np.array(list(ignored), np.uint64))
        if lone:
            ignored |= lone
            keys, _ = edge_keys(rows, reading, spec.targets, np.array(list(ignored), np.uint64))
        edges = rows_of(rows, keys)
        together = pd.concat([sample[~sample[KEY].isin(edges[KEY])], edges], ignore_index=True)
        if not (bad := keys - set(_readable(together, reading, expected)[KEY].tolist())):
            return edges
        ignored |= bad
    raise ZooError(
        "The first and the last time of the data cannot be settled, since the series that hold "
        f"them cannot be read, such as {reading.names(edges)[min(bad)]!r}. Correct those first."
    )


def _with_future(tables: Tables, plan: Source | None) -> tuple[Tables, dd.DataFrame | None]:
    """Future rows with ids are shuffled like the history. Others go to every worker."""
    id_columns = tables.history_reading.id_columns
    if plan is None:
        return tables, None
    if (offsets := tables.history_reading.offsets) and offsets.are_given:
        plan = plan._replace(reading=replace(plan.reading, offsets=offsets))
    if not set(id_columns) & set(plan.rows.columns):
        return replace(tables, future_reading=plan.reading, shared_future=plan.rows.compute()), None
    if absent := [name for name in id_columns if name not in plan.rows.columns]:
        raise ZooError(f"The future rows lack the id column {absent[0]!r}. Give them every one.")
    reading = plan.reading.settling(id_column=as_option(id_columns))
    return replace(tables, future_reading=reading), keyed(plan, id_columns)


def _shuffled(rows: dd.DataFrame | None, count: int) -> dd.DataFrame | None:
    return None if rows is None else rows.shuffle(KEY, npartitions=count, ignore_index=True)
