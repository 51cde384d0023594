"""Moving sorted stamps onto the grid of a frequency."""

import calendar

import numpy as np
import pandas as pd
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from zoo.reading.times.cadence import (
    DAY,
    gaps_between,
    keeps_its_day,
    share_on_grid,
    usual_gap,
)
from zoo.reading.times.clock import HOUR, SECOND
from zoo.tables.frequency import (
    advance,
    duration,
    is_elapsed,
    localized,
    month_ends,
    months_in,
    recast,
)

# Fixed, since `calendar` would name them in the user's language.
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def snap(
    times: pd.DatetimeIndex, series: np.ndarray, freq: str, binned: bool = False
) -> pd.DatetimeIndex:
    """The stamps on the grid. A series that is on it already keeps its own phase.

    With `binned`, no stamp is taken for a late or early tick of the clock.
    """
    offset = to_offset(freq)
    wall = times.tz_localize(None).asi8
    if is_elapsed(offset):
        zone = wall[0] - times.asi8[0]  # so that bins of several hours begin at local midnight
        clock = times.asi8 + zone
        moved = _to_step(clock, series, offset.nanos // 1000, offset, binned)
        return times if moved is clock else times + (moved - clock).astype("m8[us]")
    if (step := duration(offset)) is not None:
        moved = _to_step(wall, series, step.days * DAY, offset, binned)
        return times if moved is wall else localized(moved.astype("M8[us]"), times)
    if isinstance(offset, offsets.BusinessHour):
        return advance(
            times if _is_steady(wall % HOUR, series) else times - (wall % HOUR).astype("m8[us]"),
            np.zeros(len(times), int),
            freq,
        )
    wall = (
        _to_step(wall, series, DAY, offsets.Day(), binned)
        if isinstance(offset, offsets.BusinessDay)
        else wall
    )
    days = (wall // DAY).astype("M8[D]")
    if months_in(offset):
        days = _to_months(days, series, offset)
    time_of_day = wall % DAY if _is_steady(wall % DAY, series) else np.zeros_like(wall)
    dated = localized(days + time_of_day.astype("m8[us]"), times)
    return advance(dated, np.zeros(len(times), int), freq)


def canonical(freq: str, stamp: pd.Timestamp) -> str:
    """The one spelling of a frequency, with the weekday or month that the stamp shows."""
    offset = to_offset(freq)
    if months := months_in(offset):
        stem = offset.rule_code.split("-")[0]
        business, edge = "B" * stem.startswith("B"), stem[-1]
        if months % 12 == 0:
            freq = f"{months // 12}{business}Y{edge}-{_MONTHS[stamp.month - 1]}"
        elif months % 3 == 0:
            month = (stamp.month - 1) % 3 + 9 * (edge == "E")
            freq = f"{months // 3}{business}Q{edge}-{_MONTHS[month]}"
    elif (step := duration(offset)) is not None and step % pd.Timedelta(days=7) == pd.Timedelta(0):
        freq = f"{step.days // 7}W-{_WEEKDAYS[stamp.weekday()]}"
    return to_offset(freq).freqstr


def _is_steady(values: np.ndarray, series: np.ndarray) -> bool:
    """Whether the values are constant within each series."""
    return not ((values[1:] != values[:-1]) & (series[1:] == series[:-1])).any()


def _to_step(
    clock: np.ndarray, series: np.ndarray, step: int, offset: offsets.BaseOffset, binned: bool
) -> np.ndarray:
    """To the nearest step for a jittery clock; into the step that holds it for finer data."""
    phases = clock % step
    if _is_steady(phases, series):
        return clock
    gaps = gaps_between(clock, series)
    if binned or usual_gap(gaps) < 0.75 * step or share_on_grid(gaps, step) < 0.7:
        if not isinstance(offset, offsets.Week):
            return clock - phases
        days, anchor = clock // DAY, (offset.weekday or 0) - calendar.THURSDAY  # day 0 is one
        return (days + (anchor - days) % (step // DAY)) * DAY  # a week goes by its last day
    values, counts = np.unique(phases, return_counts=True)
    centre = label = int(values[counts.argmax()])
    if counts.max() <= len(clock) / 2:
        turn = np.angle(np.exp(2j * np.pi * phases / step).mean()) / (2 * np.pi)
        centre = int((turn + (turn < -0.1)) * step)
        grain = next(
            size for size in (DAY, 60 * SECOND, SECOND, 1000, 1) if size * 10 <= step or size == 1
        )
        if step >= DAY:
            label = (centre + DAY // 10) // DAY * DAY
        else:
            label = 0 if abs(turn) <= 0.1 else round(centre / grain) * grain
    return (clock - centre + step // 2) // step * step + label


def _to_months(days: np.ndarray, series: np.ndarray, offset: offsets.BaseOffset) -> np.ndarray:
    """A day in the right month; `advance` then finds the month's end or business day."""
    count, months = months_in(offset), recast(days, "M")
    number, day = months.astype(np.int64), days - recast(months, "D")
    if not _is_steady(number % count, series):
        is_end = offset.rule_code.split("-")[0].endswith("E")
        anchor = getattr(offset, "startingMonth", getattr(offset, "month", 0 if is_end else 1)) - 1
        number = (
            number + (anchor - number) % count if is_end else number - (number - anchor) % count
        )
    first, last = month_ends(number.astype("M8[M]"))
    return np.minimum(first + day, last) if day.any() and keeps_its_day(days, series) else first
