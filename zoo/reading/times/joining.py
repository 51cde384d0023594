"""A time that is split over several columns."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from zoo.reading.context import Context
from zoo.reading.names import calendar_part
from zoo.reading.times.date_column import read_clocks, unreadable_time, with_offsets
from zoo.reading.times.dates import full_year, read_month, read_quarter
from zoo.reading.times.stamps import as_numbers, holds_dates, read_stamps
from zoo.support.errors import ZooError

_USUAL = ("year", "month", "day", "hour", "minute", "second")
_RANGES = {
    **{"year": (0, 9999), "quarter": (1, 4), "month": (1, 12), "week": (1, 53), "day": (1, 31)},
    **{"day_of_year": (1, 366), "hour": (0, 24), "minute": (0, 59), "second": (0, 60)},
}
_PERIODS = (24, 48, 96, 144, 288)  # of a day
_CLOCK = {"hour": "m8[h]", "minute": "m8[m]", "second": "m8[s]"}


def join_time(cells: pd.DataFrame, context: Context) -> pd.Index:
    """A date and a time of day, or a year, a month and so on, in that order."""
    columns = [cells[name] for name in cells]
    if " " in (context.options.time_format or ""):
        texts = [column.astype(str) for column in columns]
        return read_stamps(texts[0].str.cat(texts[1:], sep=" "), context)
    if holds_dates(columns[1]) and not holds_dates(columns[0]) and len(columns) == 2:
        columns.reverse()
    if not holds_dates(columns[0]) and not (as_numbers(columns[0]) > 9999).any():
        return _from_parts(columns, context)
    excerpt = context.excerpt and replace(context.excerpt, offsets=None)  # those are the clock's
    days = read_stamps(columns[0], replace(context, excerpt=excerpt))
    if not isinstance(days, pd.DatetimeIndex) or len(columns) > len(_CLOCK) + 1:
        raise _not_a_time(columns)
    wall = days.tz_localize(None).normalize().to_numpy()
    if len(columns) > 2:
        for column, part in zip(columns[1:], _CLOCK, strict=False):
            wall = wall + _whole(column, part, context).astype(_CLOCK[part])
        return pd.DatetimeIndex(wall)
    times, offsets = _time_of_day(columns[1], context)
    return with_offsets(wall + times, offsets, columns[1], context)


def _not_a_time(columns: list[pd.Series]) -> ZooError:
    return ZooError(
        f"Columns {[column.name for column in columns]} do not make a time. Give "
        "--data.time_column a date and a time of day, or a year, a month and so on in that order."
    )


def _time_of_day(column: pd.Series, context: Context) -> tuple[np.ndarray, np.ndarray]:
    """(times since midnight, UTC offsets) from 18:30, 18.30, 1830, 18, a period or a fraction."""
    no_offsets = np.full(len(column), "NaT", "m8[us]")
    if column.dtype.kind == "m":
        return column.to_numpy("m8[us]"), no_offsets
    codes, cells = pd.factorize(column)
    numbers = as_numbers(pd.Series(cells))
    texts = [str(cell).strip() for cell in cells]
    is_dotted = all(re.fullmatch(r"\d\d?\.[0-5]\d", text) for text in texts)
    if np.isnan(numbers).any() or (is_dotted and numbers.max() >= 1):
        # An interval such as 18:00-19:00 goes by its start, unless that is an offset.
        is_interval = len({text[-5:] for text in texts if re.search(r"- ?\d\d?:\d\d$", text)}) > 2
        texts = [text.split("-")[0].strip() if is_interval else text for text in texts]
        return read_clocks(np.array(texts, object), codes, column, context)
    if numbers.max() < 1:
        seconds = numbers * 86_400
    elif 24 < numbers.max() <= len(numbers) and not (numbers % 1).any():  # numbered periods
        count = min(_PERIODS, key=lambda each: abs(each - len(numbers)))
        seconds = (numbers - numbers.min()) * 86_400 / count
    elif numbers.max() < 100:
        seconds = np.where(numbers <= 24, numbers * 3600, np.nan)
    else:
        hours, minutes = np.divmod(numbers, 100)
        seconds = np.where((numbers <= 2400) & (minutes < 60), hours * 3600 + minutes * 60, np.nan)
    if (bad := ~(seconds >= 0)[codes]).any():
        raise unreadable_time(column, bad, context)
    return seconds.round().astype("m8[s]")[codes], no_offsets


def _whole(column: pd.Series, part: str, context: Context) -> np.ndarray:
    if column.dtype.kind == "O":
        codes, cells = pd.factorize(column)
        texts = [re.sub(r"^[QWM](?=\d)", "", str(cell).strip(), flags=re.I) for cell in cells]
        read = read_quarter if part == "quarter" else read_month
        values = as_numbers(pd.Series([read(text) or text for text in texts]))[codes]
    else:
        values = as_numbers(column)
    low, high = _RANGES[part]
    if (bad := ~((values >= low) & (values <= high) & (values % 1 == 0))).any():
        raise unreadable_time(column, bad, context, f" ({part.replace('_', ' ')})")
    return values.astype(np.int64)


def _part_of_year(values: np.ndarray, years: np.ndarray) -> str:
    """What a nameless column beside the year counts, by how far it goes."""
    highest = np.nanmax(values, initial=0)
    if highest == 4 and len(np.unique(years)) > 1:
        return "quarter"
    if (values > 12).mean() < 0.25:  # a stray 13 is a mistyped month
        return "month"
    return "week" if highest <= 53 else "day_of_year"


def _from_parts(columns: list[pd.Series], context: Context) -> pd.DatetimeIndex:
    named = [calendar_part(str(column.name)) or "" for column in columns]
    if "" in named or len(set(named)) < len(named):
        named = list(_USUAL[: len(columns)])
        if len(columns) == 2:
            is_quarter = read_quarter(str(columns[1].iloc[0]))
            numbers = as_numbers(columns[1].astype(str).str.lstrip("QWM"))
            counted = _part_of_year(numbers, as_numbers(columns[0]))
            named[1] = "quarter" if is_quarter else counted
    if "year" not in named or len(named) < len(columns):
        raise _not_a_time(columns)
    if "day" in named and "month" not in named:
        named[named.index("day")] = "day_of_year"
    parts = dict(zip(named, columns, strict=True))
    clock = np.zeros(len(columns[0]), "m8[us]")
    if "hour" in parts and "minute" not in parts:
        clock = clock + _time_of_day(parts.pop("hour"), context)[0]
    value = {part: _whole(column, part, context) for part, column in parts.items()}
    year = np.where(value["year"] < 100, full_year(value["year"]), value["year"])
    month = value.get("month", 3 * value.get("quarter", np.int64(1)) - 2)
    first = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = first.astype("M8[D]")
    if "day" in value or "day_of_year" in value:
        part, unit = ("day", "M8[M]") if "day" in value else ("day_of_year", "M8[Y]")
        days = days + (value[part] - 1).astype("m8[D]")
        if (bad := days.astype(unit) != first.astype(unit)).any():
            raise unreadable_time(parts[part], bad, context, " (there is no such day)")
    elif "week" in value:  # the first ISO week is the one with 4 January in it
        fourth = first.astype("M8[Y]").astype("M8[D]") + np.timedelta64(3, "D")
        monday = np.busday_offset(fourth, 0, roll="backward", weekmask="Mon")
        days = monday + (7 * (value["week"] - 1)).astype("m8[D]")
    for part in _CLOCK.keys() & value.keys():
        clock = clock + value[part].astype(_CLOCK[part])
    return pd.DatetimeIndex(days + clock)
