"""Arithmetic on the steps of a frequency, for many stamps at once."""

import re

import numpy as np
import pandas as pd
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

DAY = pd.Timedelta(days=1)
YEAR_DAYS = 365.2425
_EPOCH = np.datetime64("1970-01-01")
_MONTHS = {"M": 1, "Q": 3, "Y": 12}
_PER_YEAR = {"SMS": 24, "SME": 24, "WOM": 12, "LWOM": 12, "CBMS": 12, "CBME": 12, "REQ": 4}


def season_length(freq: str | None) -> int:
    """Steps in the season that data of this frequency usually has; 1 where there is none."""
    if freq is None:
        return 1
    offset = to_offset(freq)
    seasons: list[float]
    if months := months_in(offset):
        seasons = [12 / months]
    elif (step := duration(offset)) is not None:
        if step > DAY:
            return round(364 * DAY / step) if step.days % 7 == 0 or step.days > 7 else 1
        cycles = ["1D", "7D"] if step >= pd.Timedelta("1min") else ["1s", "1min", "1h"]
        seasons = [pd.Timedelta(cycle) / step for cycle in cycles]
    elif isinstance(offset, offsets.BusinessHour):
        seasons = [8 / offset.n]
    elif isinstance(offset, offsets.BusinessDay):
        seasons = [5 / offset.n]
    else:
        seasons = [_PER_YEAR.get(_stem(offset), 1) / offset.n]
    return next((int(steps) for steps in seasons if steps > 1 and steps.is_integer()), 1)


def calendar_periods(freq: str | None, season: int) -> tuple[float, float]:
    """The main season and the next longer one of the calendar, in rows; 1 where there is none.

    They are the day and the week, or the week and the year. A year of weeks has a fraction.
    """
    if freq is None:
        return season, 1
    offset, usual = to_offset(freq), season_length(freq)
    if isinstance(offset, offsets.BusinessDay | offsets.BusinessHour):
        longer = [
            5 * usual if isinstance(offset, offsets.BusinessHour) else YEAR_DAYS * 5 / 7 / offset.n
        ]
    elif (step := duration(offset)) is not None:
        longer = [days * DAY / step for days in (1 / 24, 1, 7, YEAR_DAYS)]
    else:
        longer = []
    main = next((x for x in longer if abs(x - season) < 0.005 * x), season)
    if season == 1:
        return 1, 1
    if 1 < usual < main / 1.5:  # a longer season that the user declared leaves the usual one in
        return usual, main
    return main, next((x for x in (usual, *longer) if x > 1.5 * main), 1)


def step_length(freq: str) -> pd.Timedelta:
    """The usual distance between two rows."""
    return pd.Series(pd.date_range("2001-01-01", periods=6, freq=freq, unit="us")).diff().median()


def future_times(last: pd.Index, freq: str | None, horizon: int) -> pd.Index:
    """The `horizon` stamps that follow each of the `last` stamps, series after series."""
    return advance(last.repeat(horizon), np.tile(np.arange(1, horizon + 1), len(last)), freq)


def advance(times: pd.Index, steps: np.ndarray, freq: str | None) -> pd.Index:
    """Move each stamp by its own number of steps.

    Steps shorter than a day are elapsed time. Longer ones follow the calendar and keep the time
    of day, so that midnight stays midnight when the clocks change.
    """
    if freq is None:
        return times + steps
    offset = to_offset(freq)
    if is_elapsed(offset):
        return times + steps * _in_microseconds(pd.Timedelta(offset))
    wall = _wall_clock(times)
    days = wall.astype("M8[D]")
    if months := months_in(offset):
        moved = _add_months(days, steps * months, _stem(offset)) + (wall - days)
    elif (step := duration(offset)) is not None:
        moved = wall + steps * np.timedelta64(step.days, "D")
    elif isinstance(offset, offsets.BusinessDay):
        moved = np.busday_offset(days, steps * offset.n, roll="backward") + (wall - days)
    elif isinstance(offset, offsets.BusinessHour):
        day, hour = np.divmod(_business_hours(wall) + steps * offset.n, 8)
        moved = np.busday_offset(_EPOCH, day) + (hour + 9).astype("m8[h]")
        moved = moved + (wall - wall.astype("M8[h]"))
    else:
        dates = _dates_of(offset, days, beyond=int(steps.max(initial=0)))
        moved = dates[np.searchsorted(dates, days, "right") - 1 + steps * offset.n] + (wall - days)
    return localized(moved, times)


def on_own_day(
    times: pd.Index, counts: np.ndarray, known: pd.Index, starts: np.ndarray, freq: str | None
) -> pd.Index:
    """Put monthly times back on the 29th or 30th, if they were counted from the end of February.

    Args:
        times: `counts[i]` of them for each series `i`.
        counts: See `times`.
        known: Times that show each series' day. Those of series `i` begin at `starts[i]`.
        starts: See `known`.
        freq: Any frequency; only the starts of months, quarters and years keep a day.
    """
    if freq is None or not re.fullmatch("[MQY]S", _stem(to_offset(freq))):
        return times
    own = np.maximum.reduceat(known.day.to_numpy(), starts).repeat(counts)
    late = np.minimum(own, times.days_in_month.to_numpy()) - times.day.to_numpy()
    return localized(_wall_clock(times) + late.astype("m8[D]"), times) if late.any() else times


def localized(wall: np.ndarray, like: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Wall-clock times in the zone of `like`; a time that happens twice is the first."""
    index = pd.DatetimeIndex(wall, name=like.name).as_unit(like.unit)
    return index.tz_localize(like.tz, np.ones(len(index), bool), nonexistent="shift_forward")


def step_numbers(times: pd.Index, freq: str | None) -> np.ndarray:
    """Each stamp's place on an absolute clock of the frequency: consecutive rows differ by 1."""
    if freq is None:
        return np.asarray(times, dtype=np.int64)
    offset = to_offset(freq)
    if is_elapsed(offset):
        utc = times if times.tz is None else times.tz_convert(None)
        return (utc.to_numpy() - _EPOCH) // _in_microseconds(pd.Timedelta(offset))
    wall = _wall_clock(times)
    days = wall.astype("M8[D]")
    if months := months_in(offset):
        return recast(days, "M").astype(np.int64) // months
    if (step := duration(offset)) is not None:
        return days.astype(np.int64) // step.days
    if isinstance(offset, offsets.BusinessDay):
        return np.busday_count(_EPOCH, np.busday_offset(days, 0, roll="backward")) // offset.n
    if isinstance(offset, offsets.BusinessHour):
        return _business_hours(wall) // offset.n
    return (np.searchsorted(_dates_of(offset, days), days, "right") - 1) // offset.n


def period_bounds(labels: pd.DatetimeIndex, freq: str) -> tuple[np.ndarray, np.ndarray] | None:
    """On the wall clock, where the period of each stamp begins and where the next one does.

    As in pandas, weeks and the ends of months go by their last day, and the rest by their start.
    None for the rare frequencies, such as half months.
    """
    offset, wall = to_offset(freq), _wall_clock(labels).astype("M8[us]")
    days, one_day = wall.astype("M8[D]"), np.timedelta64(1, "D")
    if months := months_in(offset):
        before = (months - 1) * _stem(offset).endswith("E")
        start = days.astype("M8[M]") - np.timedelta64(before, "M")
        end = start + np.timedelta64(months, "M")
    elif (step := duration(offset)) is not None:
        length = _in_microseconds(step)
        start = wall if is_elapsed(offset) else days
        start = start + one_day - length if isinstance(offset, offsets.Week) else start
        end = start + length
    elif isinstance(offset, offsets.BusinessDay):
        start, end = days, days + one_day
    else:
        return None
    return start.astype("M8[us]"), end.astype("M8[us]")


def recast(dates: np.ndarray, unit: str) -> np.ndarray:
    """Days as months ("M"), or months as days ("D"). That is slow, so each is converted once."""
    numbers = dates.view(np.int64)
    if not dates.size or int(numbers.max()) - int(low := numbers.min()) >= dates.size:
        return dates.astype(f"M8[{unit}]")
    table = np.arange(low, numbers.max() + 1).view(dates.dtype).astype(f"M8[{unit}]")
    return table.take(numbers - low)


def month_ends(months: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last day of each month."""
    following = recast(months + np.timedelta64(1, "M"), "D")
    return recast(months, "D"), following - np.timedelta64(1, "D")


def is_elapsed(offset: offsets.BaseOffset) -> bool:
    """Whether a step is a fixed stretch of time, whatever the calendar and the clocks do."""
    return isinstance(offset, offsets.Tick) and not isinstance(offset, offsets.Day)


def duration(offset: offsets.BaseOffset) -> pd.Timedelta | None:
    """The length of a step, where all steps are equally long on the wall clock."""
    if isinstance(offset, offsets.Day | offsets.Week):
        return DAY * offset.n * (7 if isinstance(offset, offsets.Week) else 1)
    return pd.Timedelta(offset) if is_elapsed(offset) else None


def months_in(offset: offsets.BaseOffset) -> int:
    """Months in a step of months, quarters or years; 0 for any other step."""
    stem = _stem(offset).removeprefix("B")
    return _MONTHS.get(stem[0], 0) * offset.n if stem[1:] in ("S", "E") else 0


def _stem(offset: offsets.BaseOffset) -> str:
    return offset.rule_code.split("-")[0]


def _in_microseconds(step: pd.Timedelta) -> np.timedelta64:
    """pandas 2 counts it in nanoseconds, which would confine a sum to the years 1677 to 2262."""
    return step.as_unit("us").to_timedelta64()


def _wall_clock(times: pd.DatetimeIndex) -> np.ndarray:
    return times.tz_localize(None).to_numpy()


def _add_months(days: np.ndarray, count: np.ndarray, stem: str) -> np.ndarray:
    month = recast(days, "M")
    first, last = month_ends(month + count.astype("m8[M]"))
    if stem.endswith("E"):
        return np.busday_offset(last, 0, roll="backward") if stem.startswith("B") else last
    if stem.startswith("B"):
        return np.busday_offset(first, 0, roll="forward")
    return np.minimum(first + (days - recast(month, "D")), last)  # mid-month stamps keep their day


def _business_hours(wall: np.ndarray) -> np.ndarray:
    """Hours since the epoch, counting only nine to five on weekdays."""
    days = wall.astype("M8[D]")
    return np.busday_count(_EPOCH, days) * 8 + (wall - days) // np.timedelta64(1, "h") - 9


def _dates_of(offset: offsets.BaseOffset, days: np.ndarray, beyond: int = 0) -> np.ndarray:
    """Every date of a rare offset, such as half months, from a fixed start to past the days."""
    start = min(np.datetime64("1899-01-01"), days.min() - np.timedelta64(400, "D"))
    end = pd.Timestamp(days.max()) + offset * (beyond + 1)
    return pd.date_range(start, end, freq=offset.base, unit="us").to_numpy().astype("M8[D]")
