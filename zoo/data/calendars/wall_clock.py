"""Daily patterns that follow the wall clock when it is put forward or back.

A model assumes that every day has as many rows. So it is shown a history in which the clock
never changed, and its steps are then laid on the real times by what the clock shows.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from zoo.tables.frequency import DAY, is_elapsed, step_length, step_numbers
from zoo.tables.table import Table

_MOST_COMPARED = 20


def follows_wall_clock(table: Table, targets: Sequence[str], rows: np.ndarray) -> bool:
    """True for times in a zone, unless their daily pattern follows UTC, as sunshine does."""
    times = table.frame.index
    if not table.freq or not is_elapsed(to_offset(table.freq)) or times.tz is None:
        return False
    if str(times.tz) == "UTC":
        return False
    changes = table.frame[list(targets[:_MOST_COMPARED])].groupby(table.series_of_rows).diff()[rows]
    changes = changes / changes.abs().groupby(table.series_of_rows[rows]).transform("mean")

    def unexplained(clock: pd.DatetimeIndex) -> float:
        slots = [table.series_of_rows[rows], (clock - clock.normalize()).to_numpy()]
        return float(((changes - changes.groupby(slots).transform("mean")) ** 2).sum().sum())

    on_wall, in_utc = times[rows].tz_localize(None), times[rows].tz_convert(None)
    return not unexplained(in_utc) < 0.99 * unexplained(on_wall)


def row_steps(table: Table, freq: str | None, on_wall: bool) -> np.ndarray:
    """Each row's `step_numbers`, which may be counted by the wall clock."""
    times = table.frame.index
    if on_wall and freq:
        return step_numbers(times.tz_localize(None), freq)
    starts = table.bounds[:-1]
    offsets = step_numbers(times[starts], freq) - starts
    return offsets.repeat(table.lengths) + np.arange(len(times))


def without_clock_changes(table: Table, horizon: int) -> Table:
    """Each series, with its last `horizon` rows to come, as if its latest offset always held."""
    series, origins = table.series_of_rows, table.bounds[1:] - horizon
    times = table.frame.index
    if not (shifts := _shifts(times, times[origins - 1], series, table.freq)).any():
        return table
    rows = np.arange(len(series))
    is_past = rows < origins[series]
    first = np.where(is_past, table.bounds[series], origins[series])
    last = np.where(is_past, origins[series], table.bounds[series + 1]) - 1
    return replace(table, frame=table.frame.iloc[np.clip(rows - shifts, first, last)])


def steps_on_the_clock(
    last: pd.Index, coming: pd.Index, freq: str | None, forecast: np.ndarray
) -> np.ndarray:
    """[series, targets, horizon]: the model's step for each real one.

    Args:
        last: Each series' last time.
        coming: The real times that follow, series after series.
        freq: Their frequency.
        forecast: [series, targets, horizon], the model's.
    """
    count, _, horizon = forecast.shape
    shifts = _shifts(coming, last, np.arange(count).repeat(horizon), freq)
    steps = np.broadcast_to(np.arange(horizon) + shifts.reshape(count, 1, horizon), forecast.shape)
    # A clock put forward reaches an hour past the model's horizon. That hour is taken from the day
    # before where the forecast comes round daily, and else from the last step.
    if freq and steps.max() >= horizon >= (day := DAY // step_length(freq)):
        drift = abs(forecast[..., -1] - forecast[..., max(horizon - 1 - day, 0)])
        comes_round = drift < 0.5 * np.ptp(forecast[..., -day:], axis=-1)
        steps = np.where((steps >= horizon) & comes_round[..., None], steps - day, steps)
    return steps.clip(0, horizon - 1)


def _shifts(times: pd.Index, last: pd.Index, series: np.ndarray, freq: str | None) -> np.ndarray:
    """How many steps the clock at each time is ahead of the clock at its series' `last`."""
    if freq is None or times.tz is None or not is_elapsed(to_offset(freq)):
        return np.zeros(len(times), np.int64)
    offset, latest = ((t.tz_localize(None) - t.tz_convert(None)).to_numpy() for t in (times, last))
    return np.trunc((offset - latest[series]) / step_length(freq).to_timedelta64()).astype(np.int64)
