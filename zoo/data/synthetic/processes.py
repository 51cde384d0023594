"""The kinds of series. Each function gives [series, length]."""

import numpy as np

from zoo.data.synthetic.draws import Draws, delay, recur


def structural(d: Draws) -> np.ndarray:
    """A trend that mostly grows, times a season that changes slowly, times noise."""
    trend, swings = _trend(d), _season(d) + _noise(d)
    bend = d.uniform(0.01, 1.0)  # a Box-Cox power: from exponential growth to linear
    level = np.exp(np.where(trend > 0, np.log1p(bend * abs(trend)) / bend, trend).clip(-12, 12))
    return np.where(d.chance(0.8), level * np.exp(swings.clip(-6, 6)), level + swings)


def sarima(d: Draws) -> np.ndarray:
    """Stable poles and zeros, and an order of integration of up to two and one seasonal."""
    seasonal, x = d.period > 1, d.shocks()
    x = x + d.uniform(-0.9, 0.6) * d.chance(0.7) * delay(x, 1)
    x = x + d.uniform(-0.95, 0.1) * seasonal * delay(x, d.period)
    x = recur(x, d.uniform(-0.6, 0.95) * d.chance(0.7))
    root = d.uniform(0.2, 0.95) * d.chance(0.3) * np.exp(1j * d.uniform(0, np.pi))
    x = recur(x.astype(complex), root).real
    x = recur(x, np.where(d.chance(0.6), 1.0, d.uniform(0, 1)) * seasonal, d.period)
    spread = x[:, :24].std(1, keepdims=True)
    pole = np.where(d.chance(0.6), 1.0, d.uniform(0, 1))
    x = recur(x + spread * d.normal(0.4, 0.6) / np.sqrt(d.year), pole)
    x = np.where(d.chance(0.1) & ~seasonal, recur(x, d.uniform(0.7, 1)), x)
    x = x + spread * d.log_uniform(0.5, 8) * d.chance(0.7) * d.season(d.period)
    return x + x[:, :48].std(1, keepdims=True) * d.log_uniform(2, 40) * d.chance(0.85)


def counts(d: Draws) -> np.ndarray:
    """Poisson or negative binomial demand, from mostly zeros to hundreds."""
    drift = d.log_uniform(0.05, 1.2) * d.wander(d.log_uniform(5, 200))
    rate = np.where(d.chance(0.4), d.log_uniform(0.05, 2), d.log_uniform(1, 200)) * np.exp(
        (drift + _season(d) * d.chance(0.6)).clip(-6, 4)
    )
    shape = d.log_uniform(0.5, 200) * np.sqrt(1 + rate.mean(1, keepdims=True))
    demand = d.rng.poisson(rate * d.rng.gamma(shape, 1 / shape, d.shape))
    begun = d.time >= d.chance(0.15) * d.uniform(0, 0.6 * len(d.time))
    ended = d.chance(0.08) & (d.time > d.uniform(0, len(d.time)))
    return demand * (begun & ~ended) * np.where(d.chance(0.15), d.log_uniform(1, 20).round(), 1)


def rare_demand(d: Draws) -> np.ndarray:
    """Mostly zeros, with orders of a few sizes, as of spare parts."""
    drift = d.uniform(-0.5, 1).clip(0) * d.wander(d.log_uniform(8, 300))
    chance = d.log_uniform(0.006, 0.4) * np.exp(drift)
    sizes = 1 + d.rng.poisson(d.log_uniform(0.05, 8) * d.rng.exponential(size=d.shape))
    return d.events(chance.clip(0, 0.7)) * sizes


def adoption(d: Draws) -> np.ndarray:
    """Waves that rise and fade, as of an epidemic or a product, and mostly their running total."""
    onset, pace = d.uniform(-0.3, 0.6) * len(d.time), d.log_uniform(3, 30)
    since = (d.time - onset) / pace
    wave = -np.logaddexp(-2 * since, d.log_uniform(0.03, 1.5) * since)
    slope = d.log_uniform(0.05, 0.6) / pace * d.wander(d.log_uniform(8, 60))
    swings = d.log_uniform(0.05, 0.7) * (d.shocks() + d.chance(0.5) * d.season(d.period))
    rate = d.log_uniform(0.1, 3000) * np.exp((wave + slope.cumsum(1) + swings).clip(-20, 6))
    new = d.rng.poisson(rate)
    return np.where(d.chance(0.8), new.cumsum(1), new)


def market(d: Draws) -> np.ndarray:
    """Random walks with clustered volatility; some revert to a level that switches."""
    volatility = np.exp(d.uniform(0, 0.7) * d.wander(d.log_uniform(10, 200)))
    moves = recur(d.shocks() * volatility, d.uniform(-0.1, 0.5) * d.chance(0.4))
    moves *= d.events(np.where(d.chance(0.12), d.log_uniform(0.02, 0.5), 1))  # a price that sticks
    pull = d.log_uniform(0.005, 0.3) * d.chance(0.35)
    regime = (d.events(d.log_uniform(0.002, 0.05)) * d.white()).cumsum(1) * d.log_uniform(1, 10)
    path = recur(moves + pull * regime, 1 - pull) * d.log_uniform(0.02, 0.3) / np.sqrt(d.year)
    return np.where(d.chance(0.8), np.exp(path.clip(-8, 8)), path)


def economy(d: Draws) -> np.ndarray:
    """Smooth totals and indices, whose growth persists, and rates that move in runs of steps."""
    calm = np.exp(d.uniform(0, 0.6) * d.wander(d.year * d.log_uniform(1, 20)))
    growth = d.normal(1, 0.8) + d.log_uniform(0.2, 1.5) * d.wander(d.year * d.log_uniform(2, 30))
    growth = growth + d.log_uniform(0.2, 2) * calm * d.wander(d.year * d.log_uniform(0.2, 2))
    slumps = d.events(d.log_uniform(0.05, 0.3) / d.year * d.chance(0.5)) * abs(d.white())
    growth -= d.uniform(1, 4) * recur(slumps, np.exp(-1 / d.year / d.uniform(0.3, 1.5)))
    growth += d.log_uniform(0.05, 1) * np.sqrt(d.year) * calm * d.shocks()
    path = d.log_uniform(0.01, 0.07) * growth.cumsum(1) / d.year
    path += d.log_uniform(0.002, 0.1) * d.chance(0.35) * d.season(d.period)
    path += d.log_uniform(0.0002, 0.02) * d.chance(0.5) * d.shocks()

    pushes = d.wander(d.year * d.log_uniform(0.15, 1.5)) * calm + d.log_uniform(0.1, 1) * d.shocks()
    pushes *= abs(pushes) > d.uniform(0, 1) * d.chance(0.5)
    rate = recur(pushes / d.year, np.exp(-1 / d.year / d.log_uniform(2, 30))) + d.uniform(1, 5)
    return np.where(d.chance(0.75), np.exp(path.clip(-10, 10)), np.logaddexp(0, 4 * rate))


def waves(d: Draws) -> np.ndarray:
    """Lines, seasons and cycles of any wavelength, some with hardly any noise."""
    line = d.normal() * d.chance(0.6) * d.time / d.log_uniform(5, 200)
    wavelength = d.log_uniform(3, 80)
    cycle = d.cycle(wavelength, wavelength * d.log_uniform(1, 300)) * d.chance(0.4)
    x = line + cycle + d.season(d.period) * d.chance(0.8) + d.log_uniform(0.003, 1) * d.white()
    return x + d.log_uniform(1, 30) * d.chance(0.6)


def _trend(d: Draws) -> np.ndarray:
    """A logarithm: lasting growth, spells of faster and slower growth, a walk, and shifts."""
    growth = d.normal(0.9, 1.0) * d.log_uniform(0.015, 0.1) * d.chance(0.85)
    spells = d.log_uniform(0.008, 0.1) * d.wander(d.year * d.log_uniform(0.5, 15))
    turns = d.events(d.log_uniform(0.03, 0.5) / d.year * d.chance(0.5)) * d.white()
    spells += d.log_uniform(0.02, 0.15) * recur(turns, np.exp(-1 / d.year / d.log_uniform(1, 20)))
    volatility = np.exp(d.uniform(0, 0.7) * d.wander(d.log_uniform(4, 60)))
    walk = d.log_uniform(0.008, 0.15) * d.shocks() * volatility / np.sqrt(d.year)
    shifts = d.events(d.log_uniform(0.003, 0.05) * d.chance(0.45)) * d.white()
    kept = np.where(d.chance(0.6), 1, d.uniform(0.3, 0.95))  # of a shift, from row to row
    shifts = d.log_uniform(0.03, 0.4) * recur(shifts, kept)
    calm = np.where(d.chance(0.25 * (d.year > 12)), d.log_uniform(0.05, 1), 1)
    return ((growth + spells) / d.year + calm * walk).cumsum(1) + shifts


def _season(d: Draws) -> np.ndarray:
    """The main season, and the week that modulates a day or the year that modulates a week."""
    pattern = d.season(d.period) * np.exp(
        d.uniform(0, 0.4) * d.wander(d.period * d.log_uniform(np.where(d.year > 365, 0.5, 3), 30))
    )
    change = d.seasonal_wander(d.log_uniform(2, 30))
    pole = np.exp(-1 / (0.01 + d.period * d.uniform(0, 0.15)))  # neighbouring phases move together
    change = recur(change * np.sqrt(1 - pole**2), pole)
    pattern += d.log_uniform(0.05, 1.0) * change
    within_a_day, daily = d.period % 24 == 0, np.isin(d.period, (5, 7))
    weekend = (d.time + d.uniform(0, 7) * d.period) // d.period % 7 < 2
    week = weekend * (d.normal(0, 1) - d.uniform(0, 1) * pattern) * d.chance(0.6)
    year = (
        np.sin(2 * np.pi * (d.time / d.year + d.uniform(0, 1))) * d.uniform(0, 1.5) * d.chance(0.5)
    )
    strength = d.log_uniform(0.025, 0.7) * np.where(within_a_day, 1.5, d.chance(0.8))
    return strength * (pattern + within_a_day * week + daily * year)


def _noise(d: Draws) -> np.ndarray:
    """White and correlated noise of changing size, and spikes."""
    size = d.log_uniform(np.where(d.year > 365, 0.001, 0.006), 0.35) * np.where(d.year == 1, 0.3, 1)
    size = size * np.exp(d.uniform(0, 0.5) * d.wander(d.log_uniform(10, 200)))
    slow = d.log_uniform(0.2, 2.5) * d.chance(0.6) * d.wander(d.log_uniform(1, 10 + d.year**0.5))
    spikes = d.events(d.log_uniform(0.003, 0.05) * d.chance(0.25)) * d.white() * d.uniform(3, 8)
    return size * (d.shocks() + slow + spikes)
