"""A column of dates in text: settling the order of day and month, and the UTC offsets."""

import re
from datetime import timedelta, timezone
from itertools import pairwise

import numpy as np
import pandas as pd

from zoo.reading.context import Context
from zoo.reading.excerpt import Offsets
from zoo.reading.times.clock import read_clock, split_clock
from zoo.reading.times.dates import OPEN_ORDER, ORDERS, interval_start, read_date
from zoo.support.errors import SeriesError, ZooError
from zoo.support.spelling import spelled

_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?Z?)?")
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def read_dates(column: pd.Series, context: Context) -> pd.DatetimeIndex:
    """The stamps of a column of text that has no empty cell."""
    if (stamps := _read_iso(column)) is not None:
        if context.excerpt is None:
            return stamps
        offsets = np.full(len(stamps), 0 if stamps.tz else "NaT", "m8[us]")
        return with_offsets(stamps.tz_localize(None).to_numpy(), offsets, column, context)
    # Days and times of day recur, so each is read once however long the file is.
    codes, texts = pd.factorize(column.to_numpy(object))
    if " - " in texts[0]:
        texts = [interval_start(text) for text in texts]
    halves = np.array([half for text in texts for half in split_clock(text.strip())], object)
    (day_codes, days), (clock_codes, clocks) = pd.factorize(halves[::2]), pd.factorize(halves[1::2])
    day_codes, clock_codes = day_codes[codes], clock_codes[codes]

    times, offsets = read_clocks(clocks, clock_codes, column, context)
    _refuse_days_without_year(days, column)
    if len(days) > 2 and all(map(_spans_two_years, days)):
        days = np.array([day[:4] for day in days], object)
    is_open = any(OPEN_ORDER.search(day) for day in days)
    readings = {
        order: np.array([read_date(day, order) for day in days], "M8[D]")[day_codes] + times
        for order in (ORDERS if is_open else ORDERS[:1])
    }
    order = _choose_order(readings, column, context) if is_open else ORDERS[0]
    if (bad := np.isnat(readings[order])).any():
        how = f" when read {_ORDER_NAMES[order]} like the others" if is_open else ""
        raise unreadable_time(column, bad, context, how)
    return with_offsets(readings[order], offsets, column, context)


def read_clocks(
    clocks: np.ndarray, codes: np.ndarray, column: pd.Series, context: Context
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's time of day and UTC offset (NaT for none), from the distinct texts."""
    read = [read_clock(clock) or (None, None) for clock in clocks]
    times, offsets = (np.array(half, "m8[us]")[codes] for half in zip(*read, strict=True))
    if np.isnat(times).any():
        raise unreadable_time(column, np.isnat(times), context)
    return times, offsets


def with_offsets(
    wall: np.ndarray, offsets: np.ndarray, column: pd.Series, context: Context
) -> pd.DatetimeIndex:
    """Stamps from the wall clock and its offsets. If those change, the latest is kept."""
    if context.excerpt and context.excerpt.offsets:
        return _as_settled(wall, offsets, column, context, context.excerpt.offsets)
    absent = np.isnat(offsets)
    if absent.all():
        return pd.DatetimeIndex(wall)
    if absent.any():
        odd = absent if absent.mean() <= 0.5 else ~absent
        raise ZooError(
            f"{context.cell(column, int(odd.argmax()))} differs from the other times in having or "
            "lacking a UTC offset. Give an offset to all or to none."
        )
    utc = wall - offsets
    zone = timezone(timedelta(microseconds=int(offsets[utc.argmax()].astype(np.int64))))
    changes, is_open = (offsets != offsets[0]).any(), context.options.timezone is None
    context.offsets = Offsets(True, zone)
    if context.excerpt and is_open and not changes:
        step = np.gcd.reduce(np.diff(utc).astype("m8[us]").astype(np.int64))
        context.offsets = Offsets(True, zone, max(int(step), 1))
    if changes and is_open:
        on_wall, in_utc = (np.gcd.reduce(np.diff(t).astype(np.int64)) for t in (wall, utc))
        if on_wall > in_utc:  # daily rows at local midnight, say
            context.note("The UTC offset changes, but the rows follow local time, which was kept.")
            context.offsets = Offsets(True)
            return pd.DatetimeIndex(wall)
        context.note(
            f"The UTC offset changes; all times are given in the latest, {zone}. To follow the "
            "local clock, name the zone in --data.timezone."
        )
    return pd.DatetimeIndex(utc).tz_localize("UTC").tz_convert(zone)


def unreadable_time(
    column: pd.Series, bad: np.ndarray, context: Context, how: str = ""
) -> ZooError:
    """The error for the first of the `bad` rows."""
    more = f" (nor are {bad.sum() - 1:,} more)" if bad.sum() > 1 else ""
    return SeriesError(
        f"{context.cell(column, int(bad.argmax()))} is not a date or time{how}{more}. Correct it, "
        "or give the pattern in --data.time_format or another column in --data.time_column "
        "('none' takes the rows in order).",
        f"A cell of {column.name!r} is not a date or time",
        lines=column.index[bad],
    )


def _as_settled(
    wall: np.ndarray, offsets: np.ndarray, column: pd.Series, context: Context, settled: Offsets
) -> pd.DatetimeIndex:
    """As in the sample. A row that cannot be read so is refused, rather than moved."""

    def refuse(bad: np.ndarray, fault: str) -> None:
        if bad.any():
            cause = spelled(f"A cell of {column.name!r} {fault}")
            message = f"{context.cell(column, int(bad.argmax()))} {fault}."
            raise SeriesError(message, cause, lines=column.index[bad])

    refuse(
        np.isnat(offsets) == settled.are_given,
        f"has {'no' if settled.are_given else 'a'} UTC offset, unlike the sampled times",
    )
    if settled.zone is None:
        return pd.DatetimeIndex(wall)
    shifts = (offsets - np.timedelta64(settled.zone.utcoffset(None))).astype(np.int64)
    refuse(
        shifts % settled.step != 0,
        f"has another offset than the sampled times, {settled.zone} (name the zone in "
        "--data.timezone, or write all times without offsets)",
    )
    return pd.DatetimeIndex(wall - offsets).tz_localize("UTC").tz_convert(settled.zone)


def _read_iso(column: pd.Series) -> pd.DatetimeIndex | None:
    """The commonest spelling, for which pandas has a fast parser."""
    if not (_PLAIN_ISO.fullmatch(column.iloc[0]) and _PLAIN_ISO.fullmatch(column.iloc[-1])):
        return None
    codes, distinct = pd.factorize(column)
    texts = distinct.to_numpy(object)
    if min(map(len, texts)) < 8:  # pandas would accept a stray "2024" or "now"
        return None
    try:
        stamps = pd.to_datetime(texts, format="ISO8601", cache=False)
    except ValueError:
        return None
    return stamps[codes] if isinstance(stamps, pd.DatetimeIndex) else None


def _spans_two_years(text: str) -> bool:
    """2009-10 and 2010-11 are financial years if every other date is of that kind too."""
    match = re.fullmatch(r"(\d{4})[-/–](?:\d\d)?(\d\d)", text)
    return bool(match and (int(match[1]) + 1) % 100 == int(match[2]))


def _refuse_days_without_year(days: np.ndarray, column: pd.Series) -> None:
    """Jan-01, Jan-02, Jan-03 would otherwise pass for the Januaries of three years."""
    months = [match[1] for day in days[:40] if (match := re.fullmatch(r"(\D+)\d\d\W*", day))]
    if len(months) > 1 and sum(a == b for a, b in pairwise(months)) >= len(months) / 2:
        raise ZooError(
            f"Dates such as {days[0]!r} in column {column.name!r} seem to have no year. Add it, or "
            "give the pattern in --data.time_format."
        )


def _choose_order(readings: dict[str, np.ndarray], column: pd.Series, context: Context) -> str:
    """Choose day or month first: as declared, else valid, else evenly spaced, else as before."""
    if context.options.time_format == "year_first":
        return "ymd"
    if (declared := context.options.day_first) is not None:
        return "dmy" if declared else "mdy"
    failures = {order: int(np.isnat(stamps).sum()) for order, stamps in readings.items()}
    orders = [order for order in readings if not failures[order]]
    if not orders:
        return min(failures, key=lambda order: failures[order])
    why = None
    if "ymd" in orders and context.remembered.get("time_format") == "year_first":
        orders = ["ymd"]
    if len(orders) > 1:
        fills = {order: _fill(readings[order]) for order in orders}
        best = max(fills.values())
        even = [order for order in orders if best < 0.5 or fills[order] > best / 4]
        orders = [order for order in even if order != "ymd"] or even
        if {"dmy", "mdy"} <= set(fills) or orders == ["ymd"]:
            why = "only that order spaces them evenly"
    example = context.cell(column, int((readings["dmy"] != readings["mdy"]).argmax()))
    if len(orders) > 1:
        if (before := context.remembered.get("day_first")) is not None:
            orders, why = ["dmy" if before else "mdy"], None
        elif (readings["dmy"] == readings["mdy"]).all():
            return "dmy"
        elif re.search(r"\d\.\d\d?\.\d", column.iloc[0].split()[0]):
            orders, why = ["dmy"], "dates with dots usually have that order"
        else:
            raise ZooError(
                f"{example} may have the day or the month first, and no other date settles it. "
                "Set --data.day_first to true or false."
            )
    if why:
        option = "--data.time_format" if orders == ["ymd"] else "--data.day_first"
        context.note(
            f"Dates such as {column.iloc[-1]!r} were read {_ORDER_NAMES[orders[0]]}, since {why}. "
            f"If that is wrong, set {option}."
        )
    if orders == ["ymd"]:
        context.found["time_format"] = "year_first"
    else:
        context.found["day_first"] = orders == ["dmy"]
    return orders[0]


def _fill(stamps: np.ndarray) -> float:
    """The share of their span that the stamps would fill at their usual spacing."""
    gaps = np.diff(np.sort(stamps)).astype(np.int64)
    gaps = gaps[gaps > 0]
    return float(np.quantile(gaps, 0.5, method="lower") / gaps.mean()) if len(gaps) else 1.0
