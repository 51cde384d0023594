"""Kinds of series with one plain course: steady, growing, fading, or on sale for a season."""

import numpy as np

from zoo.data.synthetic.clocked import Clock
from zoo.tables.frequency import YEAR_DAYS


def steady(d: Clock) -> np.ndarray:
    """A level that hardly moves."""
    return _observed(d, np.ones(d.shape), d.log_uniform(0.01, 0.5), d.chance(0.6))


def ramp(d: Clock) -> np.ndarray:
    """A line, as of a disk that fills. One that falls through 0 may stop there."""
    time = _bent_time(d)
    rising = d.log_uniform(0.01, 3) + time
    falling = (d.uniform(0.45, 1.3) + d.log_uniform(0.1, 5) * d.chance(0.3)) - time
    line = np.where(d.chance(0.6), rising, falling)
    noise = d.log_uniform(0.0003, 0.08)
    wobble = d.shocks() + d.log_uniform(0.2, 3) * d.chance(0.3) * d.weather(d.chance(0.3))
    values = line + noise * (wobble + d.log_uniform(0.5, 8) * d.chance(0.4) * d.season(d.period))
    values = np.where(d.chance(0.4), values.clip(0), values)
    return np.where(d.chance(0.8), values, _observed(d, line.clip(0), noise, d.chance(0.6)))


def compounding(d: Clock) -> np.ndarray:
    """Growth or decay by a steady percentage, at times from or to a level above 0."""
    total = np.minimum(d.log_uniform(0.7, 8), d.log_uniform(0.1, 0.3) * len(d.time))
    level = np.exp(np.where(d.chance(0.65), total, -total) * (_bent_time(d) - 0.5))
    level += d.log_uniform(0.05, 2) * d.chance(0.2)
    return _observed(d, level, d.log_uniform(0.002, 0.15), d.chance(0.2))


def saturating(d: Clock) -> np.ndarray:
    """A share that levels off, or the life of a product that then fades."""
    time = _bent_time(d)
    since = (time - d.uniform(-0.1, 0.55)) * d.log_uniform(5, 40)
    forms = (
        1 / (1 + np.exp(-since)),
        np.exp(-np.exp(-since / 1.5)),
        -np.expm1(-time * d.log_uniform(2, 15)),
    )
    share = np.choose(d.rng.choice(3, d.one, p=[0.5, 0.2, 0.3]), forms)
    fading = np.exp(-d.log_uniform(2, 20) * (time - d.uniform(0.2, 0.7)).clip(0) * d.chance(0.15))
    share = np.where(d.chance(0.15), 1 + d.log_uniform(0.01, 1) - share, share * fading)
    noise = d.log_uniform(0.001, 0.08)
    added = share + noise * d.shocks()
    added = np.where(
        d.chance(0.6), added.clip(0, np.maximum(share.max(1, keepdims=True), 1)), added
    )
    return np.where(d.chance(0.6), added, _observed(d, share, noise, d.chance(0.4)))


def in_season(d: Clock) -> np.ndarray:
    """A product that sells in one part of each year, and little or nothing in the rest."""
    days = d.days + d.uniform(0, YEAR_DAYS)
    year = (days // YEAR_DAYS - days[:, :1] // YEAR_DAYS).astype(np.int64).clip(0, len(d.time) - 1)
    late, size = (np.take_along_axis(d.white(), year, 1) for _ in range(2))
    away = abs(days % YEAR_DAYS - YEAR_DAYS / 2 - d.log_uniform(1, 12) * d.chance(0.35) * late)
    half = np.maximum(d.log_uniform(10, 130), 0.55 / d.per_day)
    edge = np.where(d.chance(0.5), 0.01, half * d.log_uniform(0.05, 1))
    level = ((half - away) / edge + 0.5).clip(0, 1) * np.exp(d.log_uniform(0.01, 0.4) * size)
    level += d.log_uniform(0.005, 0.3) * d.chance(0.35)
    return _observed(d, level, d.log_uniform(0.02, 0.3), d.chance(0.75))


def on_the_shelf(d: Clock) -> np.ndarray:
    """A shop's item: its level swings, drifts and fades, and it is out of stock for spells."""
    swings = d.log_uniform(0.05, 0.5) * d.wander(d.log_uniform(8, 300))
    swings += d.log_uniform(0.03, 0.4) * d.wander(d.log_uniform(1, 8))
    swings += d.log_uniform(0.05, 0.3) * d.season(d.period)
    pace = d.log_uniform(0.005, 0.05) * d.chance(0.7)
    fading = (0.5 * pace**2 + d.log_uniform(0.0003, 0.004) * d.chance(0.4)) * d.time
    drift = pace * d.white().cumsum(1) - fading
    swings += drift - drift.mean(1, keepdims=True)
    offers = d.events(d.log_uniform(0.02, 0.2) * d.chance(0.3)) * d.rng.exponential(size=d.shape)
    spells = d.swell(d.log_uniform(3, 60) * np.minimum(d.per_day, 1))
    is_out = d.chance(0.75 * np.minimum(d.per_day, 1) ** 0.3) & (spells > d.uniform(0.5, 1.8))
    rate = d.log_uniform(0.1, 25) / np.minimum(d.per_day, 1) ** 0.8 * np.exp(swings.clip(-6, 3))
    rate *= (1 + d.log_uniform(0.5, 4) * offers) * ~is_out
    shape = d.log_uniform(1, 30) * np.sqrt(1 + rate.mean(1, keepdims=True) / 4)
    return d.rng.poisson(rate * d.rng.gamma(shape, 1 / shape, d.shape))


def _bent_time(d: Clock) -> np.ndarray:
    """From 0 to about 1. In half of the series its pace wanders, or changes once."""
    rows = len(d.time)
    pace = 1 + d.log_uniform(0.03, 0.8) * d.chance(0.45) * d.wander(rows * d.log_uniform(0.02, 1))
    pace += d.normal(-0.5, 0.7) * d.chance(0.15) * (d.time > d.uniform(0, rows))
    return pace.cumsum(1) / rows


def _observed(d: Clock, level: np.ndarray, noise: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """A level of about 1, perhaps with a season, measured with some noise or as counts."""
    season = d.log_uniform(0.03, 0.5) * d.chance(0.45) * d.season(d.period)
    drift = d.log_uniform(0.1, 1.5) * d.chance(0.35) * d.wander(d.log_uniform(2, 200))
    level = level.clip(0, 1e6) * np.exp((season + noise * drift).clip(-4, 4))
    shape = np.where(d.chance(0.5), 1e4, d.log_uniform(1, 100))
    rate = level * d.log_uniform(0.5, 500) * d.rng.gamma(shape, 1 / shape, d.shape)
    return np.where(counted, d.rng.poisson(rate), level * np.exp(noise * d.shocks()))
