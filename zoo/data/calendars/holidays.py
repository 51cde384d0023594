"""Public holidays, and the days around them, as known-future covariates.

Each holiday is one column of text with a row's position relative to it, such as "1 day before". The
columns come from the dates alone, so nobody has to supply them for the future. One more column
marks any holiday, since a history has few of each, and may have none of the next one.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from zoo.data.calendars.holiday_dates import WORKING_WEEKEND, Calendar, calendar_of, current_name
from zoo.data.spec import DataSpec
from zoo.support.errors import ZooError, listing
from zoo.support.spelling import get_logger
from zoo.tables.frequency import months_in, period_bounds, step_length
from zoo.tables.table import Table

log = get_logger(__name__)

_PREFIX = "holiday: "
ANY_HOLIDAY = _PREFIX + "any"
# Steps from the holiday, nearest first: a row belongs only to the nearest holiday.
_DAYS = {
    "on the day": 0,
    "1 day before": -1,
    "1 day after": 1,
    "2 days before": -2,
    "2 days after": 2,
}
_WEEKS = {"in the step": 0, "1 step before": -1}
_MONTHS = {"in the step": 0}
DISTANCES = _DAYS | _WEEKS
"""The steps from its holiday that each category stands for."""
_DAY, _YEAR = np.timedelta64(1, "D"), np.timedelta64(366, "D")
_YEARS_AHEAD = 10  # whose dates a checkpoint keeps
_NO_DATE = (
    "The holidays library has no date for %s %s, so none is marked. If a newer release of it has "
    "one, install that and fit the model again."
)


def choose_holidays(
    table: Table, targets: Sequence[str], place: str | None, declared: Mapping[str, Any]
) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """The columns for the holidays that the history covers: (their categories, their dates)."""
    if place is None:
        return {}, {}
    if table.freq is None:
        raise ZooError(
            "--data.holidays needs dates, and none were found. Name them in --data.time_column."
        )
    if str(table.frame.index.tz) == "UTC" and step_length(table.freq) < pd.Timedelta(days=1):
        log.warning(
            "The times are in UTC, so a holiday begins at midnight there. If %s keeps another "
            "time, name its zone in --data.timezone.",
            place,
        )
    times = table.frame.index[table.frame[list(targets)].notna().any(axis=1)].unique()
    end, last = np.datetime64(times.max().date()), int(times.year.max())
    calendar = calendar_of(place, int(times.year.min()) - 1, last + _YEARS_AHEAD)
    # Only a holiday that will never come again is left out.
    coming = [name for name, dates in calendar.items() if dates[-1] >= end - _YEAR]
    if not any(calendar[name][-1] > end for name in coming):
        raise ZooError(f"--data.holidays knows no holiday of {place} after {end}. Leave it out.")
    if months := months_in(to_offset(table.freq)):
        coming = [name for name in coming if _is_movable(place, name, last, months)]
    marks = _marks(times, table.freq, {name: calendar[name] for name in coming}, declared)

    chosen, patterns = defaultdict(list), set()
    is_hourly = step_length(table.freq) < pd.Timedelta(days=1)
    for name, categories in marks.items():
        # Within a day, the days around each single holiday would cost far more than they tell.
        for category, rows in islice(categories.items(), 1 if is_hourly else None):
            # Two days that always share a week cannot be told apart.
            if rows.any() and (pattern := rows.tobytes()) not in patterns:
                patterns.add(pattern)
                chosen[name].append(category)
    soon = [x for x in coming if ((calendar[x] > end) & (calendar[x] <= end + _YEAR)).any()]
    if not coming:
        log.warning("No holiday of %s moves between steps this long, so none is used.", place)
    elif unseen := [name for name in soon if not next(iter(marks[name].values())).any()]:
        log.warning(
            "The history has no value on %s, so each counts only as a holiday like any other.",
            listing(unseen),
        )
    if ended := [name for name in chosen if calendar[name][-1] <= end]:
        log.warning(_NO_DATE, listing(ended), f"after {end}")
    columns = {_PREFIX + name: categories for name, categories in chosen.items()}
    if coming and not months:
        columns[ANY_HOLIDAY] = [x for x in marks[coming[0]] if abs(DISTANCES[x]) <= 1]
    return columns, {_PREFIX + name: calendar[name].astype(str).tolist() for name in chosen}


def with_holidays(table: Table, spec: DataSpec) -> Table:
    """The table with the model's holiday columns."""
    if not (spec.holidays and spec.holiday_columns and table.freq):
        return table
    codes, times = pd.factorize(table.frame.index)
    first, last = int(times.year.min()) - 1, int(times.year.max()) + 1
    known, calendar, lost = calendar_of(spec.holidays, first, last), {}, []
    for column in (x for x in spec.holiday_columns if x != ANY_HOLIDAY):
        name, stored = column.removeprefix(_PREFIX), spec.holiday_dates.get(column, [])
        today = current_name(spec.holidays, name, stored)
        calendar[name] = known.get(today, np.array(stored, "M8[D]"))
        if not (calendar[name] >= np.datetime64(f"{first:04}")).any():
            lost.append(name)
    if lost:
        log.warning(_NO_DATE, listing(lost), "around these years")
    found, columns = _marks(times, table.freq, calendar, spec.declared), {}
    if ANY_HOLIDAY in spec.holiday_columns:
        dates = [days for name, days in ({**known} | calendar).items() if name != WORKING_WEEKEND]
        merged = {
            ANY_HOLIDAY.removeprefix(_PREFIX): np.unique(
                np.concatenate([np.array([], "M8[D]"), *dates])
            )
        }
        found |= _marks(times, table.freq, merged, spec.declared)
    for name, marks in found.items():
        rows = np.stack(list(marks.values()))
        category = np.where(rows.any(0), rows.argmax(0), -1)
        columns[_PREFIX + name] = pd.Categorical.from_codes(category[codes], list(marks))
    return replace(table, frame=table.frame.assign(**columns))


def _marks(
    times: pd.DatetimeIndex, freq: str, calendar: Calendar, declared: Mapping[str, Any]
) -> dict[str, dict[str, np.ndarray]]:
    """For each holiday and category, which of the times it holds for."""
    start, end, around = _days_covered(times, freq, declared.get("freq"))
    marks: dict[str, dict[str, np.ndarray]] = {name: {} for name in calendar}
    is_free = np.ones(len(times), bool)
    for category, steps in around.items():
        shift = steps * (end - start)
        for name, dates in calendar.items():
            holds = dates.searchsorted(end - shift) > dates.searchsorted(start - shift)
            # A working Saturday has no eve, and may itself be the eve of a holiday.
            marks[name][category] = holds & (steps == 0 if name == WORKING_WEEKEND else is_free)
        for name in marks.keys() - {WORKING_WEEKEND}:
            is_free &= ~marks[name][category]
    return marks


def _days_covered(
    times: pd.DatetimeIndex, freq: str, declared: str | None
) -> tuple[np.ndarray, np.ndarray, dict[str, int]]:
    """(each row's first day, the day after its last, the steps around a holiday that count)"""
    days, offset = times.tz_localize(None).to_numpy().astype("M8[D]"), to_offset(freq)
    if step_length(freq) < pd.Timedelta(days=2):
        return days, days + _DAY, _DAYS
    if (bounds := period_bounds(times, freq)) is None:
        raise ZooError(f"--data.holidays cannot be placed in steps of frequency {freq}.")
    start, end = (bound.astype("M8[D]") for bound in bounds)
    # A week goes by its last day, unless it came dated by Mondays or was merged as 7D.
    by_first_day = "w" not in declared.lower() if declared else freq.endswith("MON")
    if isinstance(offset, offsets.Week) and by_first_day:
        start, end = days, days + (end - start)
    return start, end, _MONTHS if months_in(offset) else _WEEKS


def _is_movable(place: str, name: str, year: int, months: int) -> bool:
    """Whether a holiday falls in other steps in other years; if not, it is part of the season."""
    dates = calendar_of(place, year - 20, year + 1, observed=False).get(name, np.array([], "M8[D]"))
    return len(np.unique(dates.astype("M8[M]").astype(np.int64) % 12 // months)) > 1
