"""tiny-1's mixture: series of every kind and frequency, some with gaps or rounding."""

import numpy as np

from zoo.data.synthetic import processes
from zoo.data.synthetic.draws import Draws
from zoo.data.synthetic.stream import Size, mean_scaled

_KINDS = {  # the shares among monthly and slower series, and among faster ones
    processes.structural: (0.60, 0.46),
    processes.sarima: (0.19, 0.18),
    processes.counts: (0.13, 0.13),
    processes.adoption: (0.0, 0.07),
    processes.market: (0.04, 0.09),
    processes.waves: (0.04, 0.07),
}
_ANY = 0  # stands for a period drawn at random
_FREQUENCIES = np.array(
    [  # period, rows in a year, usual length, weight
        (1, 1, 35, 2.5),
        (4, 4, 70, 2.0),
        (12, 12, 150, 3.0),
        (52, 52, 300, 0.7),
        (7, 365, 400, 1.5),
        (5, 260, 500, 0.4),
        (1, 100, 300, 0.4),
        (24, 1500, 800, 1.5),
        (48, 3000, 1500, 0.4),
        (96, 6000, 2000, 0.5),
        (144, 9000, 2500, 0.3),
        (_ANY, 100, 300, 0.5),
    ]
)


def generate(rng: np.random.Generator, count: int, length: int) -> tuple[np.ndarray, np.ndarray]:
    """[count, length] of values, NaN where one is missing, and [count] of their periods."""
    periods, years, usual, weight = _FREQUENCIES.T
    weight = weight * np.exp(-0.5 * (np.log(length / usual) / 0.9) ** 2)
    which = rng.choice(len(weight), (count, 1), p=weight / weight.sum())
    at_random = np.exp(rng.uniform(np.log(2), np.log(max(length / 3, 3)), (count, 1)))
    period = np.where(periods[which] == _ANY, at_random, periods[which]).astype(np.int64)

    slow, fast = (rng.choice(len(x), count, p=x) for x in zip(*_KINDS.values(), strict=True))
    kind = np.where(years[which[:, 0]] <= 12, slow, fast)
    values = np.empty((count, length))
    for number, process in enumerate(_KINDS):
        if (rows := kind == number).any():
            values[rows] = process(Draws(rng, period[rows], years[which][rows], length))
    d = Draws(rng, period, years[which], length)
    return with_gaps(d, as_measured(d, values)), period[:, 0]


def as_measured(d: Draws, values: np.ndarray) -> np.ndarray:
    """Some series rest on a floor of 0, as sunshine does; some are rounded, and a few negative."""
    middle, spread = np.median(values, 1, keepdims=True), values.std(1, keepdims=True) + 1e-9
    floored = (values - middle + d.uniform(-0.2, 1) * spread).clip(0)
    values = np.where(d.chance(0.06 * (d.year > 12)), floored, values)
    grain = abs(np.diff(values)).mean(1, keepdims=True) * d.log_uniform(0.3, 3) + 1e-9
    values = np.where(d.chance(0.04), (values / grain).round() * grain, values)
    return values * np.where(d.chance(0.03), -1, 1)


def with_gaps(d: Draws, values: np.ndarray) -> np.ndarray:
    """Scattered rows, one long gap, or the same part of every cycle, as when a shop is closed."""
    scattered = d.events(d.log_uniform(0.005, 0.3) * d.chance(0.1))
    since = d.time - d.uniform(0, len(d.time))
    gap = d.chance(0.06) & (since >= 0) & (since < d.log_uniform(2, 2 + len(d.time) / 5))
    phase = (d.time + (d.uniform(0, 1) * d.period).astype(int)) % d.period
    closed = d.chance(0.08 * (d.year > 100)) & (phase + 1 <= d.uniform(0.15, 0.6) * d.period)
    values = np.where(closed, np.where(d.chance(0.5), np.nan, 0), values)
    return np.where(scattered | gap, np.nan, values)


def sizes(batch_size: int, lookback: int, horizon: int, lengths: int) -> list[Size]:
    """A round's batches: each is half as long as the one before, and has twice the series."""
    return [Size(batch_size << i, lookback >> i, max(horizon >> i, 1)) for i in range(lengths)]


def draw(rng: np.random.Generator, size: Size) -> tuple[np.ndarray, np.ndarray]:
    """As `generate`, with up to a quarter of each history cut off and the rest of mean size 1."""
    values, period = generate(rng, size.series, size.lookback + size.horizon)
    cut = rng.integers(0, min(size.lookback // 4, 16) + 1, (size.series, 1))
    values[np.arange(values.shape[1]) < cut] = np.nan
    return mean_scaled(values, size.lookback, largest=1e3), period[:, None]
