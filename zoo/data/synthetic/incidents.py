"""What may befall a series shortly before its origin, which is when a forecast is hardest."""

from collections.abc import Callable

import numpy as np

from zoo.data.synthetic.draws import Draws

# An incident shows best, and so teaches most, in a series whose changes are mostly noise.
_CALM, _CALM_ROWS, _MORE_OFTEN = 0.75, 256, 3.5

Incident = Callable[[Draws, np.ndarray, int], np.ndarray]


def with_incidents(
    rng: np.random.Generator, values: np.ndarray, origin: int, year: np.ndarray
) -> np.ndarray:
    """[series, time], in which some have met with one of `INCIDENTS`. `year` is as in `Draws`."""
    past = np.nan_to_num(values[:, max(origin - _CALM_ROWS, 0) : origin])
    is_calm = abs(np.diff(past)).mean(1) > _CALM * past.std(1)
    chance = rng.random(len(values)) / np.where(is_calm, _MORE_OFTEN, 1)
    kind = np.searchsorted(np.cumsum(list(INCIDENTS.values())), chance)
    for number, incident in enumerate(INCIDENTS):
        if len(some := np.flatnonzero(kind == number)):
            ones = np.ones((len(some), 1))
            found = incident(
                Draws(rng, ones, year[some], values.shape[1]), np.nan_to_num(values[some]), origin
            )
            values[some] = found + 0 * values[some]  # gaps stay gaps
    return values


def jump(d: Draws, x: np.ndarray, origin: int) -> np.ndarray:
    """A spike, a spell or a new level. Earlier jumps, if any, lasted about as long."""
    size = d.uniform(0, 1)
    # The larger a jump, the more likely it is a mere spike.
    is_shift, is_spike = d.chance(0.3 * 0.25**size), d.chance(0.45 + 0.45 * size)
    lasts = np.where(is_shift, 4 * len(d.time), np.where(is_spike, 1, d.log_uniform(1, 14)))
    has_repeated, active = d.chance(0.35), np.zeros(d.shape)
    age = np.where(is_shift, d.log_uniform(1, 80), d.log_uniform(1, 2 * lasts))
    for number in range(4):
        start = d.uniform(0, origin) if number else origin - age.astype(np.int64)
        rows = np.where(lasts > 1, lasts * np.exp(d.normal(0, 0.4)), 1)
        spell = (d.time >= start) & (d.time < start + rows)
        direction = np.where(is_shift & d.chance(0.5) & (number > 0), -1, 1)
        active += (
            spell * direction * (has_repeated & d.chance(0.8) | (number == 0)) * d.uniform(0.7, 1.3)
        )
    usual = abs(np.diff(x[:, :origin])).mean(1, keepdims=True)
    added = x + active * usual * 4 * 30**size * np.where(d.chance(0.7), 1, -1)
    scaled = x * np.exp(active * 0.3 * 10**size * np.where(d.chance(0.65), 1, -1))
    added = np.where((x >= 0).all(1, keepdims=True), added.clip(0), added)
    return np.where(d.chance(0.5) & ((x == 0).mean(1, keepdims=True) < 0.5), added, scaled)


def stop(d: Draws, x: np.ndarray, origin: int) -> np.ndarray:
    """A stock-out, or the end of a product's life. One that has had stock-outs rarely ends."""
    longest = np.minimum(1.5 + d.year / 12, min(30, 2 + origin / 8))  # about a month
    usual, has_repeated = d.log_uniform(np.minimum(2, longest / 2), longest), d.chance(0.45)
    start = origin - d.log_uniform(1, np.minimum(5 + 0.7 * d.year, min(250, origin / 2))).astype(
        np.int64
    )
    is_out = np.zeros(d.shape, bool)
    for _ in range(9):  # they go on after the origin
        first, rows = d.uniform(0, 1.5 * origin), usual * np.exp(d.normal(0, 0.4))
        is_out |= has_repeated & d.chance(0.6) & (d.time >= first) & (d.time < first + rows)
    is_end = d.chance(np.where(has_repeated, 0.07, 0.4))
    rows = usual * np.exp(d.normal(0, 0.4))
    # Half of the stock-outs are under way at the origin.
    start = np.where(~is_end & d.chance(0.4), origin - np.ceil(rows * d.uniform(0, 1)), start)
    return x * ~(is_out | (d.time >= start) & (is_end | (d.time < start + rows)))


def launch(d: Draws, x: np.ndarray, origin: int) -> np.ndarray:
    """Zeros, and then sales that start at their level, build up to it, or open with a rush."""
    since = d.time - origin + d.log_uniform(1, min(150, origin / 2)).astype(np.int64)
    start = np.where(
        d.chance(0.55), 0, np.where(d.chance(0.6), -d.uniform(0.4, 1), d.uniform(0.3, 1.5))
    )
    return x * (since >= 0) * (1 + start * np.exp(-(since.clip(0) + 1) / d.log_uniform(2, 30)))


def unrest(d: Draws, x: np.ndarray, origin: int) -> np.ndarray:
    """The noise grows, and mostly stays so."""
    since = d.time - origin + d.log_uniform(4, max(origin / 2, 5))
    lasts = np.where(d.chance(0.75), np.inf, d.log_uniform(10, 200))
    usual = abs(np.diff(x[:, :origin])).mean(1, keepdims=True)
    rough = x + usual * d.log_uniform(1.5, 15) * d.white() * ((since >= 0) & (since < lasts))
    return np.where((x >= 0).all(1, keepdims=True), rough.clip(0), rough)


INCIDENTS: dict[Incident, float] = {jump: 0.025, stop: 0.025, launch: 0.025, unrest: 0.018}
"""Each with its share of the series."""
