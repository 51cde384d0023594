"""Finding the frequency of sorted stamps."""

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from zoo.reading.times.clock import HOUR, SECOND
from zoo.support.errors import ZooError
from zoo.tables.frequency import month_ends, recast

DAY = 24 * HOUR
MONTH = 30.436875 * DAY
_ROUND_STEPS = np.array(
    [n * 1000 for n in (1, 2, 5, 10, 20, 25, 40, 50, 100, 200, 250, 500)]
    + [n * unit for unit in (SECOND, 60 * SECOND) for n in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)]
    + [n * HOUR for n in (1, 2, 3, 4, 6, 8, 12, 24, 48, 7 * 24, 14 * 24)]
)
_THE_31ST = np.timedelta64(30, "D")  # after the 1st
_OLD_SPELLINGS = {"H": "h", "T": "min", "S": "s", "L": "ms", "M": "ME", "Q": "QE", "Y": "YE"}
_OLD_SPELLINGS |= {"A": "YE", "AS": "YS", "BM": "BME", "BH": "bh", "d": "D", "w": "W", "b": "B"}


def declared_frequency(spelling: str) -> str:
    """The frequency as pandas now spells it."""
    unit, dash, anchor = spelling.lstrip("0123456789").partition("-")
    count = spelling.removesuffix(unit + dash + anchor)
    try:
        offset = to_offset(count + _OLD_SPELLINGS.get(unit, unit) + dash + anchor)
        if offset.n > 0 and offset.rule_code != "ns":
            is_fixed = isinstance(offset, pd.offsets.Tick) and offset.rule_code != "D"
            return step_name(offset.nanos // 1000) if is_fixed else offset.freqstr
    except (ValueError, OverflowError):
        pass
    raise ZooError(
        f"--data.freq {spelling!r} is not a frequency. Give a pandas offset such as 10s, 15min, "
        "h, D, B (weekdays), W, MS (month starts), ME (month ends), QS or YS."
    )


def step_name(step: int) -> str:
    """The frequency of a step in microseconds."""
    units = {"D": DAY, "h": HOUR, "min": 60 * SECOND, "s": SECOND, "ms": 1000, "us": 1}
    unit = next(unit for unit, size in units.items() if step % size == 0)
    return to_offset(f"{step // units[unit]}{unit}").freqstr


def gaps_between(clock: np.ndarray, series: np.ndarray) -> np.ndarray:
    """The distances between successive different stamps of the same series."""
    gaps = np.diff(clock)
    return gaps[(gaps > 0) & (series[1:] == series[:-1])]


def usual_gap(gaps: np.ndarray) -> int:
    """The median gap, which is always one that occurs."""
    return int(np.quantile(gaps, 0.5, method="lower"))


def share_on_grid(gaps: np.ndarray, step: float) -> float:
    """The share of the gaps that are within a quarter step of one or more whole steps."""
    steps = gaps / step
    return float((abs(steps - np.maximum(steps.round(), 1)) <= 0.25).mean())


def find_frequency(times: pd.DatetimeIndex, series: np.ndarray) -> str | None:
    """The frequency, or None if the stamps are irregular. Some series must have two."""
    wall = times.tz_localize(None)
    gaps = gaps_between(times.asi8, series)
    if (usual := usual_gap(gaps)) > 20 * HOUR and times.tz is not None:
        gaps = gaps_between(wall.asi8, series)
        usual = usual_gap(gaps)
    if usual > 27 * DAY and (monthly := _by_months(wall, series, gaps, usual)):
        return monthly
    if 13 * DAY <= usual <= 17 * DAY and len(gaps) > 2 and (halves := _by_half_months(wall)):
        return halves
    if (step := _fixed_step(gaps, usual)) is None:
        return None
    if step in (DAY, HOUR) and gaps.max() > 2 * DAY:
        centred = wall if step == HOUR else wall + np.timedelta64(10, "m")
        if centred.day_of_week.max() < 5:
            if step == DAY:
                return "B"
            if (wall.hour.min(), wall.hour.max()) == (9, 16):
                return "bh"
    return step_name(step)


def _fixed_step(gaps: np.ndarray, usual: int) -> int | None:
    common = int(np.gcd.reduce(gaps))
    if common == usual:
        return usual
    # A jittery clock, or a regular one with a few readings out of turn.
    centre = gaps[abs(gaps / usual - 1) <= 0.25].mean()
    step = int(_ROUND_STEPS[abs(np.log(_ROUND_STEPS / centre)).argmin()])
    if abs(step / centre - 1) > 0.05:
        grain = max(common, 10 ** max(0, int(np.log10(centre)) - 2))
        step = round(centre / grain) * grain
    is_finer_in_part = 4 * common >= usual and (gaps == common).mean() > 0.05
    if share_on_grid(gaps, step) >= 0.8 and not is_finer_in_part:
        return step
    return common if common % HOUR == 0 or usual <= 4 * common else None


def keeps_its_day(days: np.ndarray, series: np.ndarray) -> bool:
    """Whether each series has one day of the month before the 31st, or February's last for it."""
    first, last = month_ends(recast(days, "M"))
    day, starts = days - first, np.flatnonzero(np.diff(series, prepend=-1))
    own = np.maximum.reduceat(day, starts).repeat(np.diff(starts, append=len(day)))
    return bool((day == np.minimum(own, last - first)).all() and own.max() < _THE_31ST)


def _by_months(
    wall: pd.DatetimeIndex, series: np.ndarray, gaps: np.ndarray, usual: int
) -> str | None:
    months, distinct = round(usual / MONTH), wall.unique()
    day = distinct.day
    is_fixed = day.nunique() > 1 and not distinct.is_month_end.all() and not (gaps % usual).any()
    if (is_fixed and len(gaps) > 2) or share_on_grid(gaps, months * MONTH) < 0.8:
        return None
    dates = distinct.to_numpy("M8[D]")
    first, last = month_ends(recast(dates, "M"))
    if (dates == last).all():
        return f"{months}ME"
    if day.nunique() == 1 and day[0] < 29:
        return f"{months}MS"
    if (dates == np.busday_offset(last, 0, roll="backward")).all():
        return f"{months}BME"
    if (dates == np.busday_offset(first, 0, roll="forward")).all():
        return f"{months}BMS"
    is_end = np.median(wall.day) > 25 and not keeps_its_day(wall.to_numpy("M8[D]"), series)
    return f"{months}ME" if is_end else f"{months}MS"


def _by_half_months(wall: pd.DatetimeIndex) -> str | None:
    if wall.day.isin([1, 15, 16]).all():
        return "SMS"
    return "SME" if ((wall.day == 15) | wall.is_month_end).all() else None
