"""Finding the column or columns that hold the time."""

import re
from datetime import time

import numpy as np
import pandas as pd

from zoo.reading.context import Context, counted
from zoo.reading.names import (
    calendar_part,
    says_clock,
    says_date,
    says_id,
    says_step,
    says_time,
)
from zoo.reading.options import as_option
from zoo.reading.times.clock import read_clock
from zoo.reading.times.joining import join_time
from zoo.reading.times.parts import format_of, named_parts, nameless_parts, within
from zoo.reading.times.stamps import (
    as_numbers,
    holds_dates,
    read_stamps,
    spread,
)
from zoo.reading.values.numbers import MISSING
from zoo.support.errors import ZooError, listing

_FIRST_COLUMNS = 12  # among which a date may go by any name


def find_time_columns(cells: pd.DataFrame, context: Context) -> list[str]:
    """The time's columns; none if the rows are simply in order."""
    if context.options.time_column is not None:
        return context.declared_columns("time_column", cells)
    if names := context.remembered_columns("time_column", cells):
        return names
    free = [name for name in cells if not context.is_named(name)]
    if dates := [name for name in free if holds_dates(cells[name])]:
        date = _likeliest(dates, cells, context)
        return [date, *_time_of_day(date, free, cells)]
    counts = [name for name in free if _counts_time(name, cells)]
    dated = [name for name in counts if format_of(cells[name]) not in ("steps", "%Y")]
    if dated:
        return [dated[0], *_time_of_day(dated[0], free, cells)]
    parts = named_parts(list(cells), cells)
    if names := parts or nameless_parts(free, cells, context) or counts[:1]:
        return names
    if names := [name for name in free[:_FIRST_COLUMNS] if _counts_time(name, cells, True)]:
        return [names[0], *_time_of_day(names[0], free, cells)]
    # A column that is meant for dates must not be passed over for being misspelt.
    return [name for name in free if _is_meant_for_dates(name, cells, context)][:1]


def take_time(
    cells: pd.DataFrame, names: list[str], context: Context
) -> tuple[pd.DataFrame, pd.Index | None]:
    """(the other columns of the rows that have a time, those times)"""
    context.found["time_column"] = as_option(names)
    if not names:
        return cells, None
    cells = _with_time(cells, names, context)
    is_single = len(names) == 1
    times = read_stamps(cells[names[0]], context) if is_single else join_time(cells[names], context)
    if isinstance(times, pd.DatetimeIndex):
        times = _in_zone(times.as_unit("us"), context)
    used = [name for name in names if not context.is_named(name)]
    return cells.drop(columns=used), times.rename(names[0] if is_single else "ds")


def _in_zone(times: pd.DatetimeIndex, context: Context) -> pd.DatetimeIndex:
    if (zone := context.options.timezone) is None:
        return times
    if times.tz is None and not context.found.get("time_format", "").startswith("epoch"):
        context.note(f"The times have no UTC offset, so they were taken as they stand, not {zone}.")
        return times
    return (times if times.tz else times.tz_localize("UTC")).tz_convert(zone)


def _is_blank(column: pd.Series, context: Context) -> pd.Series:
    marks = [*MISSING, *map(str, context.options.missing_values or ())]
    return column.isna() | column.isin(marks) if column.dtype.kind == "O" else column.isna()


def _most_timeless(cells: pd.DataFrame) -> int:
    """How many rows may be left out for having no time."""
    return max(1, len(cells) // 100)


def _with_time(cells: pd.DataFrame, names: list[str], context: Context) -> pd.DataFrame:
    absent = pd.DataFrame({name: _is_blank(cells[name], context).to_numpy() for name in names})
    absent = absent.set_axis(cells.index)
    if not (timeless := absent.any(axis=1)).any():
        return cells
    row = int(timeless.argmax())
    where = f"{context.place(cells.index[row])}, column {absent.iloc[row].idxmax()!r}"
    if timeless.all() or timeless.sum() > _most_timeless(cells):
        raise ZooError(
            f"There is no time in {counted(timeless.sum(), 'row')}, first in {where}. Fill it in, "
            "or name another column in --data.time_column."
        )
    context.note(f"Left out {counted(timeless.sum(), 'row')} with no time, first in {where}.")
    return cells[~timeless]


def _likeliest(dates: list[str], cells: pd.DataFrame, context: Context) -> str:
    """Choose among date columns: the first complete, well-named one that is not much coarser."""
    # T1001, T1002 and so on could be years, but not beside real dates.
    dates = [n for n in dates if says_time(n) or not _is_one_number(cells[n])] or dates
    if len(dates) == 1:
        return dates[0]
    distinct = {name: cells[name].iloc[:200_000].nunique() for name in dates}
    blanks = {name: _is_blank(cells[name], context).sum() for name in dates}
    usable = [n for n in dates if blanks[n] <= _most_timeless(cells) and distinct[n] > 1]
    dates = [name for name in usable if not _holds_clock(cells[name])] or dates
    distinct = {name: distinct[name] for name in dates}
    fine = [name for name in dates if 2 * distinct[name] > max(distinct.values())] or dates
    fine = [name for name in fine if not _holds_clock(cells[name])] or dates
    best = max(fine, key=lambda name: (name == "ds", -blanks[name], says_date(name)))
    if rivals := [x for x in fine if x != best != "ds" and blanks[x] == blanks[best]]:
        context.note(
            f"The rows are dated by {best!r}, not by {listing(rivals)}. To choose another column, "
            "name it in --data.time_column."
        )
    return best


def _is_one_number(column: pd.Series) -> bool:
    return all(re.fullmatch(r"\D?\d{4}", str(cell).strip()) for cell in spread(column))


def _holds_clock(column: pd.Series) -> bool:
    texts = [str(cell).split("-")[0].strip() for cell in spread(column)]
    clocks = [text for text in texts if text and not text.isdigit() and read_clock(text)]
    return column.dtype.kind == "m" or (column.dtype.kind == "O" and 2 * len(clocks) > len(texts))


def _time_of_day(date: str, free: list[str], cells: pd.DataFrame) -> list[str]:
    """The columns that give the time within each date, unless the dates have their own."""
    days = spread(cells[date])
    if any(":" in text and "00:00" not in text for text in map(str, days)) or (
        days.dtype.kind == "M" and (days.dt.time != time.min)[days.notna()].any()
    ):
        return []
    others = [name for name in free if name != date]
    neighbours = others[max(0, free.index(date) - 1) :][:2]
    repeats = not cells[date].iloc[:100_000].is_unique
    for name in others:
        is_likely = says_clock(name) or (repeats and (says_time(name) or name in neighbours))
        if is_likely and _holds_clock(cells[name]):
            return [name]
    parts = {calendar_part(name): name for name in reversed(others)}
    if "hour" in parts and within(cells[parts["hour"]], 2400):
        return [parts[part] for part in ("hour", "minute", "second") if part in parts]
    named = [name for name in neighbours if repeats and says_date(name)]
    return [name for name in named if within(cells[name], 2400)][:1]


def _counts_time(name: str, cells: pd.DataFrame, anywhere: bool = False) -> bool:
    """Whether a column of numbers is a clock, rather than a measurement with a like name.

    One with no such name must be the first, unless dates are sought `anywhere`.
    """
    is_hinted = says_time(name)
    if cells.shape[1] == 1 or not (is_hinted or anywhere or name == cells.columns[0]):
        return False
    if (form := format_of(cells[name])) is None:
        return cells[name].dtype.kind == "m"
    if name == "ds" or (is_hinted and form not in ("steps", "excel", "%Y")):
        return True
    if not is_hinted and (form == "steps" or says_id(name)):
        return False
    if anywhere and not form.startswith(("%Y%m", "%Y.", "epoch")):
        return False
    values = as_numbers(cells[name])
    distinct = np.unique(values[np.isfinite(values)])
    gaps = np.diff(distinct)
    if len(gaps) < 2:
        return says_date(name) or says_step(name)
    even = (abs(gaps / np.median(gaps) - 1) < 0.1).mean()
    if form in ("excel", "%Y") and says_date(name) and name.lower() != "time":
        return True
    if form.startswith(("%Y%m", "%Y.")):
        return bool(even > 0.5)
    if even < (0.7 if is_hinted else 0.99):
        return False
    if len(distinct) >= 0.9 * len(values):
        rises = np.diff(values) > 0
        return is_hinted or bool(rises.all() or not rises.any())
    # Repeated steps need an id beside them: 0 to 23 over and over is an hour of the day.
    ids = [n for n in cells if n != name and (cells[n].dtype.kind == "O" or says_id(n))]
    is_dated = is_hinted or form.startswith("epoch")
    return is_dated and bool(ids) and bool(cells.duplicated([name, *ids]).mean() < 0.1)


def _is_meant_for_dates(name: str, cells: pd.DataFrame, context: Context) -> bool:
    column = cells[name]
    if context.options.time_format is not None:
        return says_time(name) or (name == cells.columns[0] and not any(map(says_time, cells)))
    texts = [str(cell) for cell in spread(column)]
    has_digits = bool(texts) and all(any(map(str.isdigit, text)) for text in texts)
    is_text = column.dtype.kind == "O" and format_of(column) is None and not _holds_clock(column)
    return says_time(name) and has_digits and is_text
