"""A series' recent rows in a few numbers: level, season, noise and drift."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from zoo.core.cold_start.shares import shares_of
from zoo.metrics.interpolation import lower_quantile

NOISE_SHARES = 32
"""A series' noise is kept as the means of so many equal shares of its sorted errors."""
_CLOSED = 0.1  # of the level: a lower phase of the season says nothing about the noise
_UNKNOWN_NOISE = 0.3  # of the level, for a series with no peer at all
_USUAL, _WILD = 0.9, 4  # a value is cut at so many times that quantile of the distances
_CHANCE = 2.0  # standard errors by which a level must move before it counts as drifting


class Traits(NamedTuple):
    """Of some series. The season, the noise and the drift are in units of `size`."""

    level: np.ndarray
    size: np.ndarray
    """The level of a series that is never negative, and otherwise its mean absolute value."""
    is_amount: np.ndarray
    """Whether it is never negative, so that its noise follows its level and its season."""
    is_count: np.ndarray
    """Whether it has only whole numbers."""
    season: np.ndarray
    """[series, season], by the phase of `Batch.step`."""
    noise: np.ndarray
    """[series, NOISE_SHARES]"""
    drift: np.ndarray
    """The variance of the level's move in one step."""

    @classmethod
    def of(cls, values: np.ndarray, next_step: np.ndarray, season: int) -> "Traits":
        """From [series, rows] of values with NaN, and [series], the step that follows them."""
        is_whole, values = (values % 1 > 0).sum(1) == 0, _without_outliers(values)
        is_amount, usual = (values < 0).sum(1) == 0, mean_of(abs(values))
        cycles = values[:, values.shape[1] % season :].reshape(len(values), -1, season)
        shape = _shape(cycles) / np.where(usual > 0, usual, 1)[:, None]
        shape = np.where(is_amount[:, None], shape.clip(-1), shape)
        each = shape[:, np.arange(-values.shape[1], 0) % season]
        plain = without_season(values, each, usual[:, None], is_amount[:, None])
        noise, drift = noise_and_drift(plain)
        level = recent_mean(plain, memory_of(noise, drift))[0]
        size = np.where(is_amount, level, usual)
        # Sizes are relative to the mean, since a level near 0 would make them huge.
        usual = np.where(usual > 0, usual, 1)
        errors = shares_of(
            plain - mean_of(plain)[:, None], 1.0, np.full(NOISE_SHARES, 1 / NOISE_SHARES)
        )
        errors *= (np.sqrt(noise / errors.var(1).clip(noise / 4 + 1e-300)) / usual)[:, None]
        shape = np.take_along_axis(shape, (np.arange(season) - next_step[:, None]) % season, 1)
        kinds = is_amount, is_amount & is_whole
        return cls(
            level,
            size,
            *kinds,
            shape.astype(np.float32),
            errors.astype(np.float32),
            drift / usual**2,
        )

    @classmethod
    def unknown(cls, season: int) -> "Traits":
        """One series of which nothing is known, not even its level."""
        noise = _UNKNOWN_NOISE * ndtri((np.arange(NOISE_SHARES) + 0.5) / NOISE_SHARES)
        zero, yes = np.zeros(1), np.ones(1, bool)
        return cls(zero, zero, yes, yes, np.zeros((1, season)), noise[None], zero)

    def take(self, series: np.ndarray) -> "Traits":
        """Those of some series."""
        return Traits(*(x[series] for x in self))

    @property
    def memory(self) -> np.ndarray:
        """[series]: `memory_of` each."""
        return memory_of(self.noise.var(1), self.drift)


def without_season(
    values: np.ndarray, season: np.ndarray, size: np.ndarray, is_amount: np.ndarray
) -> np.ndarray:
    """Amounts are divided by their season, and are NaN where it is nearly 0."""
    factor = np.where(1 + season > _CLOSED, 1 + season, np.nan)
    return np.where(is_amount, values / factor, values - size * season)


def noise_and_drift(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each [series]: the variances of a random walk's noise, and of its steps.

    Neighbours differ by the noise. Any scatter beyond that, and beyond chance, is drift.
    """
    count = np.isfinite(values).sum(1).clip(2)
    whole = mean_of(np.square(values - mean_of(values)[:, None])) * count / (count - 1)
    near = mean_of(np.square(np.diff(values))) / 2
    moved = (whole - np.where(near > 0, near, whole) * (1 + _CHANCE / np.sqrt(count))).clip(0)
    return whole - moved, 6 * moved / count


def memory_of(noise: np.ndarray, drift: np.ndarray) -> np.ndarray:
    """The number of last rows whose mean tells the level best."""
    return np.sqrt(3 * (noise + 1e-290) / (drift + 1e-12 * noise + 1e-300)).clip(1)


def recent_mean(values: np.ndarray, memory: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each [series]: an exponential mean of about `memory` values, and how many it is worth."""
    seen = np.isfinite(values)
    later = seen.sum(1, keepdims=True) - seen.cumsum(1)
    weights = seen * (1 - 2 / (memory[:, None] + 1)) ** later
    weights /= weights.sum(1, keepdims=True).clip(1e-300)
    worth = seen.any(1) / np.square(weights).sum(1).clip(1e-300)
    return (weights * np.nan_to_num(values)).sum(1), worth


def mean_of(values: np.ndarray, axis: int = 1) -> np.ndarray:
    """Passing over NaN; 0 where there is no value."""
    return np.nansum(values, axis) / np.isfinite(values).sum(axis).clip(1)


def _without_outliers(values: np.ndarray) -> np.ndarray:
    """Cut to a distance from the median. Distances of 0 do not count, so rare sales are kept."""
    middle = lower_quantile(values, 0.5, 1)
    distances = np.where(values == middle, np.nan, abs(values - middle))
    most = _WILD * np.nan_to_num(lower_quantile(distances, _USUAL, 1))
    return values.clip(middle - most, middle + most)


def _shape(cycles: np.ndarray) -> np.ndarray:
    """[series, cycles, season] -> [series, season], shrunk as far as the cycles disagree."""
    cycles = cycles - mean_of(cycles, 2)[..., None]
    shape, counts = mean_of(cycles), np.isfinite(cycles).sum(1)
    scatter = np.nansum(np.square(cycles - shape[:, None]), 1)
    doubt = mean_of(scatter / np.where(counts > 1, counts * (counts - 1), np.nan))
    trust = (1 - doubt / np.square(shape).mean(1).clip(1e-300)).clip(0) * (counts > 1).any(1)
    return shape * trust[:, None]
