"""The random parts of which synthetic series are made, for many series at once."""

import numpy as np
from scipy.signal import lfilter

Amount = float | np.ndarray

_LONG = 200  # rows, beyond which a filter for each series is faster than a scan of all


class Draws:
    """Parameters, each [series, 1], and processes, each [series, length].

    Args:
        rng: The source of all that is random.
        period: [series, 1], each series' season in rows.
        year: [series, 1], the rows in a year, which set the pace of a trend.
        length: Rows in a series.
    """

    def __init__(
        self, rng: np.random.Generator, period: np.ndarray, year: np.ndarray, length: int
    ) -> None:
        self.rng, self.period, self.year, self.time = rng, period, year, np.arange(length)
        self.one, self.shape = period.shape, (len(period), length)

    def chance(self, probability: Amount) -> np.ndarray:
        return self.rng.random(self.one) < probability

    def uniform(self, low: Amount, high: Amount) -> np.ndarray:
        return low + (high - low) * self.rng.random(self.one)

    def log_uniform(self, low: Amount, high: Amount) -> np.ndarray:
        return np.exp(self.uniform(np.log(low), np.log(high)))

    def normal(self, mean: Amount = 0.0, deviation: Amount = 1.0) -> np.ndarray:
        return mean + deviation * self.rng.standard_normal(self.one)

    def white(self) -> np.ndarray:
        """Gaussian white noise."""
        return self.rng.standard_normal(self.shape)

    def shocks(self) -> np.ndarray:
        """White noise whose tails are heavier, in some series much heavier, than a Gaussian's."""
        weight = self.uniform(0, 0.8) ** 2
        return self.white() * np.exp(weight * self.white() - weight**2)

    def events(self, rate: Amount) -> np.ndarray:
        """True at random rows."""
        return self.rng.random(self.shape) < rate

    def wander(self, memory: Amount) -> np.ndarray:
        """A stationary AR(1) process of variance 1, which forgets over `memory` rows."""
        pole, noise = np.exp(-1 / memory), self.shocks()
        noise[:, 1:] *= np.sqrt(1 - pole**2)
        return recur(noise, pole)

    def swell(self, memory: Amount) -> np.ndarray:
        """Like `wander`, but smooth."""
        pole, x = np.exp(-1 / memory), self.wander(memory)
        x[:, 1:] *= 1 - pole
        return recur(x, pole) * np.sqrt(1 + pole**2)

    def cycle(self, wavelength: Amount, memory: Amount) -> np.ndarray:
        """An AR(2)-like oscillation of variance 1, which loses its phase over `memory` rows."""
        radius, noise = np.exp(-1 / memory), self.white() + 1j * self.white()
        noise[:, 1:] *= np.sqrt(1 - radius**2)
        return recur(noise, radius * np.exp(2j * np.pi / wavelength)).real

    def season(self, period: np.ndarray) -> np.ndarray:
        """A fixed pattern of variance 1 or so: smooth or jagged, and in some series peaked."""
        harmonic = np.arange(1, 13)[:, None]
        is_resolved = 2 * harmonic[:, 0] <= period
        weight = harmonic[:, 0] ** -self.uniform(0, 2.2 + (period >= 24)) * is_resolved
        size = weight * self.rng.standard_normal(weight.shape)
        offset = self.rng.random(weight.shape)
        phase = np.arange(min(period.max(), len(self.time))) / period
        angle = (2 * np.pi * (harmonic * phase[:, None] + offset[..., None])).astype(np.float32)
        pattern = (size[..., None] * np.cos(angle)).sum(1)
        pattern /= np.sqrt(np.square(size).sum(1, keepdims=True) / 2) + 1e-9
        pattern += self.log_uniform(0.01, 0.4) * self.rng.standard_normal(pattern.shape)
        bend = self.normal(0, 0.6) * self.chance(0.4) + 1e-3
        pattern = np.expm1(bend * pattern) / bend / (1 + bend**2)
        return np.take_along_axis(pattern, self.time % period, 1) * (period > 1)

    def seasonal_wander(self, cycles: Amount) -> np.ndarray:
        """A pattern of variance 1 that is slowly replaced, over so many cycles."""
        pole = np.exp(-1 / cycles)
        noise = self.white() * np.where(self.time < self.period, 1, np.sqrt(1 - pole**2))
        return recur(noise, pole, self.period) * (self.period > 1)


def delay(x: np.ndarray, lag: int | np.ndarray) -> np.ndarray:
    """Each row moved later by its lag, with zeros in front."""
    source = np.arange(x.shape[1]) - np.broadcast_to(lag, (len(x), 1))
    return np.take_along_axis(x, source.clip(0), 1) * (source >= 0)


def recur(x: np.ndarray, pole: Amount, lag: np.ndarray | None = None) -> np.ndarray:
    """y[t] = x[t] + pole * y[t - lag] in each row, by a parallel prefix scan. No lag means 1."""
    if lag is None and x.shape[1] > _LONG:
        poles = np.broadcast_to(pole, (len(x), 1))[:, 0]
        return np.stack([lfilter([1], [1, -p], row) for p, row in zip(poles, x, strict=True)])
    y, reach = x.copy(), 1
    while reach * (1 if lag is None else lag.min()) < x.shape[1]:
        if lag is None:
            y[:, reach:] += pole * y[:, :-reach]
        else:
            y += pole * delay(y, lag * reach)
        pole, reach = pole * pole * (np.abs(pole) > 1e-6), 2 * reach
    return y
