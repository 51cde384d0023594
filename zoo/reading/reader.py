"""The steps of reading, in order."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo.reading.context import Context
from zoo.reading.excerpt import Excerpt
from zoo.reading.formats.sources import Source, read_cells
from zoo.reading.names import says_value
from zoo.reading.options import ReadOptions, as_names, as_option
from zoo.reading.questions import question
from zoo.reading.structure.across import turn_if_across
from zoo.reading.structure.events import settle_log, why_a_log, with_count
from zoo.reading.structure.filtering import filtered
from zoo.reading.structure.grid import regularize
from zoo.reading.structure.groups import (
    as_hierarchy,
    find_nests,
    groups_name_the_series,
    labels_by_id,
)
from zoo.reading.structure.identifiers import Identifier, find_identifier, row_number_columns
from zoo.reading.structure.ids import find_id_columns
from zoo.reading.structure.labels import given_ids, label_series, refuse_respelt_series
from zoo.reading.structure.marks import without_marks
from zoo.reading.structure.partial import without_partial_periods
from zoo.reading.structure.rows import Rows, in_order
from zoo.reading.structure.stock_outs import take_flags, with_flags, without_lost_sales
from zoo.reading.structure.trimming import trimmed, without_empty_series
from zoo.reading.structure.weekends import without_rare_days
from zoo.reading.times.time_columns import find_time_columns, take_time
from zoo.reading.values.columns import Columns
from zoo.reading.values.incidental import find_incidental
from zoo.support.arguments import plain
from zoo.support.errors import ZooError, listing
from zoo.tables.frequency import season_length
from zoo.tables.hierarchy.double_counts import refuse_hidden_totals
from zoo.tables.hierarchy.nests import columns_of
from zoo.tables.table import Table

_ONE_WAY = 0.8  # rises less falls, as a share of all changes


def read_table(
    source: Source,
    options: ReadOptions | None = None,
    *,
    columns: Sequence[str] | None = None,
    remembered: Mapping[str, Any] | None = None,
    targets: Sequence[str] | None = None,
    call: Mapping[str, Any] | None = None,
    categories: Mapping[str, Sequence[str]] | None = None,
) -> Table:
    """Read a file or a frame into series that are sorted and on a regular grid.

    Args:
        source: A file, or a frame, which is left as it is.
        options: What is declared; the rest is found.
        columns: The columns that have a role. They are never dropped or taken for ids, and a
            fault in any other column is only noted.
        remembered: An earlier `Table.reading`, to settle what this data leaves open.
        targets: Those of `columns` that are to be forecast, if the user has said.
        call: The user's other options, to repeat in a command that a refusal suggests.
        categories: Those that a fitted model has for each column, to match its cells with.
    """
    options, columns, targets = options or ReadOptions(), plain(columns), plain(targets)
    if isinstance(source, Excerpt):
        options = replace(options, **source.settled)
    context = Context(
        options,
        None if columns is None else frozenset(columns),
        remembered or {},
        targets=None if targets is None else tuple(targets),
        path=str(source) if isinstance(source, str | Path) else None,
        call=call or {},
        categories=categories or {},
        is_plan=bool(targets) and set(targets or ()).isdisjoint(columns or ()),
    )
    cells = _cells(source, context)
    time_columns = find_time_columns(cells, context)
    if (turned := turn_if_across(cells, time_columns, context)) is not None:
        cells, time_columns = turned, find_time_columns(turned, context)
    cells, times = take_time(cells, time_columns, context)
    cells, flags = take_flags(cells, context)

    parsed = Columns(cells, context)
    identifier = find_identifier(cells, parsed.typed, times, context)
    id_columns = columns_of(nests := find_nests(cells, context))
    if not groups_name_the_series(id_columns, cells, times, context):
        others = find_id_columns(cells, parsed.typed, times, identifier, context)
        id_columns = list(dict.fromkeys(id_columns + others))
    elif options.duplicates == "sum":
        refuse_hidden_totals({x: y for x, y in parsed.typed.items() if x not in id_columns})
    context.found["id_column"] = as_option(id_columns)
    series, ids = label_series(cells, parsed, id_columns, context)
    is_guessed = options.id_column is None and not context.remembered
    if context.has_look_alikes and is_guessed and ids and times is not None:
        refuse_respelt_series(ids, series, times, context)
    given = given_ids(cells, id_columns, series, context)
    labels = labels_by_id(cells, id_columns, series, ids) if nests and ids else None
    dropped = [name for name in id_columns if not context.is_named(name)]
    rest = {name: values for name, values in parsed.typed.items() if name not in id_columns}
    frame, unreadable = parsed.finish(dropped + row_number_columns(rest, context))
    lines, is_turned = cells.index, turned is not None
    del cells, turned, parsed, rest  # each is as large as the table
    # With sums the rows can still be counted, and a plan may only name its series.
    if frame.empty and options.duplicates != "sum" and not (context.is_plan and not columns):
        advice = "Check --data.separator and --data.time_column."
        advice = " ".join(context.notes) if context.is_typed else advice
        if context.excerpt:
            advice = f"If few series have values, name their column in --data.targets. {advice}"
        raise ZooError(
            f"There is no column of values beside {listing(time_columns + id_columns)}. {advice}"
        )
    frame = pd.DataFrame(index=range(len(lines))) if frame.empty else frame

    times = _steps(frame, series, context) if times is None else times
    frame = with_flags(frame, flags)
    rows = without_marks(in_order(Rows(frame, times, series, lines), context), context)
    del frame
    table = _on_grid(rows, ids, identifier, bool(unreadable), given, context)

    season = context.options.season_length or table.season_length
    if labels is not None:
        table = as_hierarchy(replace(table, season_length=season), labels, nests, context)
    found = context.found
    if is_turned:  # the file itself has no such columns
        found |= {"time_column": None, "id_column": options.id_column, "time_format": None}
    declared = {name: value for name, value in asdict(options).items() if value is not None}
    reading = asdict(options) | found | declared | {"freq": table.freq, "season_length": season}
    notes = tuple(context.notes)
    return replace(table, season_length=season, reading=reading, notes=notes, unreadable=unreadable)


def read_frame(source: Source, options: ReadOptions | None = None) -> pd.DataFrame:
    """The parsed rows as they stand, with the time as the index: not sorted, merged or filled."""
    context = Context(options or ReadOptions())
    cells = _cells(source, context)
    cells, times = take_time(cells, find_time_columns(cells, context), context)
    frame, _ = Columns(cells, context).finish([])
    return frame if times is None else frame.set_axis(times)


def _cells(source: Source, context: Context) -> pd.DataFrame:
    """The source's cells that hold data, in the rows that were asked for."""
    cells = read_cells(source, context)
    return trimmed(cells if context.excerpt else filtered(cells, context), context)


def _steps(frame: pd.DataFrame, series: np.ndarray, context: Context) -> pd.Index:
    """Step numbers for rows that have no time, if the user means them to be taken in order."""
    is_said = "none" in (context.options.time_column, context.remembered.get("time_column"))
    if not is_said and (context.path or context.excerpt or _may_hold_times(frame, context)):
        raise question(
            f"No time was found among the columns {listing(frame)}. If some hold it, name them in "
            "--data.time_column, with their form in --data.time_format.",
            {"To take the rows in order, as equal steps": {"time_column": "none"}},
        )
    return pd.Index(pd.Series(series).groupby(series).cumcount().to_numpy(np.int64))


def _may_hold_times(frame: pd.DataFrame, context: Context) -> bool:
    """Of a frame in Python, whose rows are numbered: text, or numbers that go one way, may."""
    for name in (x for x in frame if not (context.is_named(x) or says_value(x))):
        if frame[name].dtype.kind != "f":
            return True
        moves = np.sign(np.diff(frame[name].dropna()))
        if frame.shape[1] > 1 and abs(moves.sum()) > _ONE_WAY * abs(moves).sum():
            return True
    return False


def _on_grid(
    rows: Rows,
    ids: tuple[str, ...] | None,
    identifier: Identifier | None,
    has_unreadable: bool,
    given: pd.Series | None,
    context: Context,
) -> Table:
    """Put the sorted rows on a regular grid, as series."""
    context.log = why_a_log(rows, identifier, context.options.duplicates == "sum")
    incidental = find_incidental(rows.frame, rows.times, rows.series, context)
    if context.log:
        settle_log(rows, as_names(context.found["id_column"]), incidental, context)
    if not has_unreadable:  # or a count would replace the unreadable amounts
        rows = with_count(rows, incidental, context)
    numeric = [name for name, dtype in rows.frame.dtypes.items() if dtype.kind == "f"]
    amounts = [name for name in numeric if name not in incidental and context.may_be_target(name)]
    rows = without_rare_days(rows, context)
    frame, bounds, freq = regularize(rows, amounts, list(incidental), context)
    table = Table(frame, bounds, ids, freq, season_length(freq))
    table = replace(table, incidental=incidental, given_ids=given)
    table = without_partial_periods(table, rows, amounts, context)
    return without_empty_series(without_lost_sales(table, amounts, context), amounts, context)
