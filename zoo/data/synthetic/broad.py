"""ZeroShot's mixture: tiny-1's kinds and the clocked ones, from five minutes to a year."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from zoo.data.synthetic import clocked, courses, processes
from zoo.data.synthetic.clocked import Clock
from zoo.data.synthetic.draws import Draws
from zoo.data.synthetic.incidents import with_incidents
from zoo.data.synthetic.stream import Size, mean_scaled
from zoo.data.synthetic.tiny import as_measured, with_gaps
from zoo.tables.frequency import YEAR_DAYS


class Frequency(NamedTuple):
    """A kind of step."""

    per_day: float
    season: float
    longer_season: float
    pace: float
    """The rows that count as one year of a trend's growth."""
    usual_length: float
    weight: float


_FREQUENCIES = np.array(
    [
        Frequency(1 / YEAR_DAYS, 1, 1, 1, 35, 2.5),
        Frequency(4 / YEAR_DAYS, 4, 1, 4, 70, 2.0),
        Frequency(12 / YEAR_DAYS, 12, 1, 12, 170, 3.0),
        Frequency(1 / 7, YEAR_DAYS / 7, 1, 52, 300, 1.7),
        Frequency(1, 7, YEAR_DAYS, 365, 700, 2.6),
        Frequency(1, 5, YEAR_DAYS * 5 / 7, 260, 900, 0.4),
        Frequency(1, 1, 1, 100, 300, 0.5),
        Frequency(4, 4, 28, 700, 800, 0.15),
        Frequency(8, 8, 56, 1000, 1000, 0.15),
        Frequency(24, 24, 168, 1500, 1800, 3.0),
        Frequency(48, 48, 336, 3000, 3500, 0.5),
        Frequency(96, 96, 672, 6000, 6000, 0.8),
        Frequency(144, 144, 1008, 9000, 7000, 0.7),
        Frequency(288, 288, 2016, 18000, 9000, 0.7),
        Frequency(1440, 1440, 10080, 50000, 9000, 0.2),
    ]
)
KINDS: dict[Callable[[Any], np.ndarray], tuple[float, ...]] = {
    # The shares among yearly and quarterly, monthly, weekly, daily, and faster series.
    processes.structural: (60, 52, 27, 16, 7),
    processes.sarima: (19, 14, 9, 6, 4),
    processes.counts: (6, 10, 5, 8, 3),
    processes.rare_demand: (2, 4, 3, 4, 0.5),
    processes.adoption: (0, 0, 2, 7, 0.5),
    processes.market: (4, 4, 7, 8, 3),
    processes.waves: (3, 2, 2, 2, 1),
    processes.economy: (5, 9, 5, 2, 0),
    clocked.activity: (0, 2, 28, 27, 42),
    clocked.nature: (1, 4, 9, 13, 24),
    clocked.bursts: (0, 1, 4, 6, 4),
    clocked.switching: (0, 0, 1, 2, 5),
    clocked.cycles: (1, 1, 2, 3, 7),
    courses.steady: (1, 3, 7, 12, 3),
    courses.on_the_shelf: (0, 3, 9, 18, 1),
    courses.ramp: (2, 2.5, 2.5, 3, 4),
    courses.compounding: (2, 4, 2.5, 2.5, 1),
    courses.saturating: (1.5, 2.5, 2, 2.5, 1),
    courses.in_season: (0, 2.5, 5, 9, 0),
}
_SPEEDS = 0.02, 0.1, 0.5, 1.5  # rows a day, between those five
_SERIES = {16: 0.5, 32: 1.5, 64: 1.75, 512: 1.0, 2048: 1.0, 4096: 0.4, 8192: 0.3}
"""A batch's series over the batch size, by the look-back."""
_SHORTEST, _MOST_WINDOWS = 16, 8
_UNDATED = 0.08  # the share of faster series that come with no dates


def sizes(batch_size: int, lookback: int, horizon: int, lengths: int) -> list[Size]:
    """A round's batches. No horizon is longer than its look-back."""
    lookbacks = [lookback >> i for i in range(lengths)]
    shares = np.interp(np.log(lookbacks), np.log(list(_SERIES)), list(_SERIES.values()))
    return [
        Size(max(round(batch_size * share), 1), rows, min(horizon, rows))
        for rows, share in zip(lookbacks, shares, strict=True)
    ]


def draw(rng: np.random.Generator, size: Size) -> tuple[np.ndarray, np.ndarray]:
    """Windows whose histories fill from half of the look-back to all of it, with their periods.

    A long series costs more to make than to learn from, so it gives several windows.
    """
    rows, windows = size.lookback + size.horizon, np.clip(size.lookback // 128, 1, _MOST_WINDOWS)
    spare = size.lookback // 2 * (windows > 1)
    values, periods, year = generate(rng, -(-size.series // windows), rows + spare, size.lookback)
    which = np.arange(size.series) % len(values)
    starts = rng.integers(0, spare + 1, size.series)
    starts = _at_a_seasons_start(rng, values[which], periods[which], starts, size.lookback, spare)
    values = sliding_window_view(values, rows, 1)[which, starts]
    values = with_incidents(rng, values, size.lookback, year[which])
    most = size.lookback - 2 if size.lookback <= _SHORTEST else size.lookback // 2
    cut = rng.integers(0, most, size.series) * (rng.random(size.series) < 0.8)
    values[np.arange(rows) < cut[:, None]] = np.nan
    return mean_scaled(values, size.lookback, largest=1e5), periods[which]


def _at_a_seasons_start(
    rng: np.random.Generator,
    values: np.ndarray,
    periods: np.ndarray,
    starts: np.ndarray,
    lookback: int,
    spare: int,
) -> np.ndarray:
    """Move some windows, so that their origin lies a year after sales began.

    Few would by chance, but that is when a planner asks. The choice rests on the past alone.
    """
    year = periods.max(1).round().astype(np.int64)
    is_wanted = (year > 24) & (year < lookback) & (rng.random(len(year)) < 0.6)
    for series in np.flatnonzero(is_wanted):
        sales = np.flatnonzero(values[series] > 0)
        found = sales[1:][np.diff(sales) > year[series] / 3] + year[series] - lookback
        found += rng.integers(-year[series] // 50, 2, len(found))
        if len(found := found[(found >= 0) & (found <= spare)]):
            starts[series] = rng.choice(found)
    return starts


def generate(
    rng: np.random.Generator, count: int, length: int, history: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """[count, length] of values with NaN, [count, 2] of calendar periods, and each one's `pace`.

    The frequencies are those that are usual for a `history` of so many rows.
    """
    every = Frequency(*_FREQUENCIES.T)
    weight = every.weight * np.exp(-0.5 * (np.log(history / every.usual_length) / 1.0) ** 2)
    rows = _FREQUENCIES[rng.choice(len(weight), count, p=weight / weight.sum())]
    per_day, season, longer, pace, *_ = rows.T[..., None]
    period = season.round().astype(np.int64)

    shares = np.array(list(KINDS.values())).T[np.searchsorted(_SPEEDS, per_day[:, 0])].cumsum(1)
    kind = (rng.random((count, 1)) * shares[:, -1:] > shares).sum(1)
    values = np.empty((count, length))
    for number, process in enumerate(KINDS):
        if (own := kind == number).any():
            values[own] = process(Clock(Draws(rng, period[own], pace[own], length), per_day[own]))
    d = Draws(rng, period, pace, length)
    undated = d.chance(_UNDATED) & (per_day > _SPEEDS[1])
    season = np.where(undated & d.chance(0.6), 1, season)
    calendar = np.hstack([season, np.where(undated, 1, longer)])
    return with_gaps(d, _with_faults(d, as_measured(d, values))), calendar, pace


def _with_faults(d: Draws, values: np.ndarray) -> np.ndarray:
    """Wild values and marks such as 9999, a sensor that is out or stuck, and a large offset."""
    spread, rows = values.std(1, keepdims=True), len(d.time)
    wild = d.events(d.log_uniform(0.5, 5) / rows * d.chance(0.06))
    wild |= np.roll(wild, 1, 1) & d.chance(0.3)
    size = spread * d.log_uniform(4, 3000) * np.where(d.chance(0.7), 1, -1)
    values = values + wild * size
    values = np.where(d.chance(0.02) & (d.time < d.uniform(0, rows / 3)), 0, values)  # a launch
    start = d.uniform(0, rows).astype(np.int64)
    out = d.chance(0.08 * (d.year > 52)) & (d.time >= start)
    out &= d.time < start + d.log_uniform(2, 2 + rows / 8)
    values = np.where(out, np.take_along_axis(values, start, 1) * d.chance(0.4), values)
    return values + spread * d.log_uniform(10, 1000) * d.chance(0.05)
