"""Leaving out the odd working Saturday, which would make a closed day of the week an open one."""

import numpy as np
import pandas as pd

from zoo.reading.context import Context, counted
from zoo.reading.structure.rows import Rows
from zoo.reading.times.cadence import DAY, find_frequency, gaps_between
from zoo.support.errors import SeriesError

_BUSINESS = ("B", "bh")
_RARE = 0.03  # of the days with rows; one Saturday a month is 4%, and is a part of the pattern
_RARE_FOR_A_MODEL = 0.1  # if it was fitted to weekdays, since its new history may be short
_RARELY_OPEN, _MOSTLY_OPEN = 0.05, 0.9  # of the weeks
_LATEST = 15  # days, in which two at weekends may be the start of a new pattern
_LATELY = 56  # days, in which two on a closed day of the week mean that it has opened
_THURSDAY, _SATURDAY = 3, 5  # day 0 of the clock is a Thursday


def without_rare_days(rows: Rows, context: Context) -> Rows:
    """The sorted rows, less the few on days of the week that are otherwise closed."""
    options = context.options
    is_summed = options.duplicates == "sum" or context.has_events  # a total must lose no row
    if options.freq or is_summed or not isinstance(rows.times, pd.DatetimeIndex):
        return rows
    rows = _without_rare_weekends(rows, context)
    return rows if context.is_plan else _without_rare_openings(rows, context)


def _without_rare_openings(rows: Rows, context: Context) -> Rows:
    """For any other working week, such as Sunday to Thursday. Each series is judged alone."""
    days = rows.times.tz_localize(None).asi8 // DAY
    slots, count = 7 * rows.series + days % 7, int(rows.series.max()) + 1
    is_start = np.diff(rows.series, prepend=-1) != 0
    is_new_day = is_start | (np.diff(days, prepend=0) != 0)
    first, last = days[is_start], days[np.roll(is_start, -1)]
    weeks = np.maximum(last - first, 1)[:, None] / 7
    share = np.bincount(slots[is_new_day], minlength=7 * count).reshape(count, 7) / weeks
    is_rare = (share <= _RARELY_OPEN) & ((share >= _MOSTLY_OPEN).sum(1, keepdims=True) >= 4)
    is_recent = is_new_day & (last[rows.series] - days < _LATELY)
    is_rare = is_rare.ravel() & (np.bincount(slots[is_recent], minlength=7 * count) < 2)
    if not (is_odd := is_rare[slots]).any():
        return rows
    _note_left_out(rows, is_odd, "on days of the week that are otherwise closed", context)
    return Rows(*(each[~is_odd] for each in rows))


def _without_rare_weekends(rows: Rows, context: Context) -> Rows:
    """Less the rows at weekends, if the rest are on a grid of weekdays."""
    before = context.remembered.get("freq")
    if before and before not in _BUSINESS:
        return rows
    days = rows.times.tz_localize(None).asi8 // DAY
    is_weekend = (days + _THURSDAY) % 7 >= _SATURDAY
    if is_weekend.any() and context.excerpt and context.excerpt.freq in _BUSINESS:
        return _on_settled_weekdays(rows, is_weekend, context)
    if not 0 < is_weekend.mean() <= _RARE_FOR_A_MODEL:
        return rows
    odd = (np.unique(days) + _THURSDAY) % 7 >= _SATURDAY
    is_rare = odd.mean() <= _RARE and odd[-_LATEST:].sum() < 2
    rest = Rows(*(each[~is_weekend] for each in rows))
    if (
        not (is_rare or (before and odd.mean() <= _RARE_FOR_A_MODEL))
        or len(np.unique(rest.series)) <= rows.series.max()
        or not len(gaps_between(rest.clock, rest.series))
        or find_frequency(rest.times, rest.series) not in _BUSINESS
    ):
        return rows
    _note_left_out(rows, is_weekend, "at weekends", context)
    return rest


def _on_settled_weekdays(rows: Rows, is_weekend: np.ndarray, context: Context) -> Rows:
    """The whole source is on weekdays, however common weekends are among these few series."""
    rest = Rows(*(each[~is_weekend] for each in rows))
    if (is_lost := ~np.isin(rows.series, rest.series)).any():
        cause = "The data is on weekdays, but a series has rows only at weekends"
        raise SeriesError(f"{cause}. Set --data.freq to D.", cause, lines=rows.lines[is_lost])
    _note_left_out(rows, is_weekend, "at weekends", context)
    return rest


def _note_left_out(rows: Rows, is_odd: np.ndarray, when: str, context: Context) -> None:
    first = int(is_odd.argmax())
    context.note(
        f"Only {counted(is_odd.sum(), 'row')} {'is' if is_odd.sum() == 1 else 'are'} {when}, and "
        f"{'was' if is_odd.sum() == 1 else 'were'} left out, first "
        f"{context.place(rows.lines[first])} ({rows.times[first].date()}). To keep every day of "
        "the week, set --data.freq to D, or to h for hours."
    )
