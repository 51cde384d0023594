"""The forecast of one young series, from its peers and the few values that it has.

The series is taken to be like one of the peers, at about that peer's level or at any other. Each
reading gets a probability, from the attributes and from the series' own values, and the forecast is
the mixture of them all.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, expit, ndtri

from zoo.core.cold_start.shares import shares_of
from zoo.core.cold_start.traits import (
    NOISE_SHARES,
    Traits,
    mean_of,
    memory_of,
    noise_and_drift,
    recent_mean,
    without_season,
)
from zoo.core.intervals.grid import MASSES

_DRAWS = 1024
_PRIOR_ROWS = 6  # of its own, that a peer's noise is worth
_UNLIKE = 0.005  # the density of a level unlike any peer's: one series in 20, over ten e-folds
_LAUNCH_SHARE = 0.1  # of the series with zeros before their first sale; the others sell rarely
_SMOOTHING = 0.5  # of the spread of the peers' levels, as in Silverman's rule for several modes
_FAR_BELOW = 10.0  # times less than a peer's size
_ROUNDING = 0.5  # of a sum of counts; without it, a first 0 would point only to the rarest sellers


class Own(NamedTuple):
    """What a series shows of itself."""

    values: np.ndarray
    """From its first that is not 0."""
    steps: np.ndarray
    """Of those values, on the clock of `Batch.step`."""
    zeros: float
    """The zeros before them, times the probability that it was on sale then."""

    @classmethod
    def of(cls, values: np.ndarray, next_step: int) -> "Own":
        """From its rows so far, with NaN."""
        rows = np.flatnonzero(~np.isnan(values))
        sales = int(np.count_nonzero(values[rows]))
        zeros = int((values[rows] != 0).argmax()) if sales else 0
        rows, counted = rows[zeros:], float(zeros)
        if zeros and sales > 1:  # how likely are they, if it sold as often as it has since?
            gaps = len(rows) - sales + 1
            chance = betaln(sales - 1, gaps + zeros) - betaln(sales - 1, gaps)
            counted *= expit(chance - np.log(_LAUNCH_SHARE / zeros))
        return cls(values[rows], next_step - len(values) + rows, counted)

    @property
    def age(self) -> float:
        """The number of values that count."""
        return len(self.values) + self.zeros


class _Readings(NamedTuple):
    """Each is [2 × peers]: at the peer's level, and then at any."""

    probability: np.ndarray
    level: np.ndarray
    doubt: np.ndarray
    """The variance of the level."""
    size: np.ndarray
    noise: np.ndarray
    """The factor on the peer's noise."""
    drift: np.ndarray


def stand_in(own: Own, peers: Traits, weights: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """[steps, SCORES]: the quantiles of the forecast.

    Args:
        own: The series.
        peers: From the lowest level to the highest.
        weights: [peers], how like the series each is by its attributes. They add up to 1.
        steps: Those to forecast.
    """
    peers = peers._replace(
        is_amount=peers.is_amount & (own.values >= 0).all(),
        is_count=peers.is_count & (own.values % 1 == 0).all(),
    )
    found, (place, for_level, for_noise, for_rounding) = _readings(own, peers, weights), _draws()
    drawn = found.probability.cumsum().searchsorted(place)
    peer, (_, level, doubt, size, factor, drift) = drawn % len(weights), (x[drawn] for x in found)
    is_amount, season = peers.is_amount[peer], peers.season[peer].T[steps % peers.season.shape[1]]

    doubt = doubt + drift * size**2 * np.arange(1, len(steps) + 1)[:, None]
    spread = np.log1p(doubt / np.where(level > 0, level, np.inf) ** 2)  # of a log-normal level
    amount = level * np.exp(np.sqrt(spread) * for_level - spread / 2) * (1 + season)
    other = level + np.sqrt(doubt) * for_level + size * season
    noise = peers.noise[peer, (for_noise * NOISE_SHARES).astype(int)] * factor
    values = np.where(is_amount, amount * (1 + noise), other + size * noise)
    values = np.where(peers.is_count[peer], np.floor(values + for_rounding), values)
    return shares_of(values, 1.0, MASSES.numpy())


def _readings(own: Own, peers: Traits, weights: np.ndarray) -> _Readings:
    noise, apart = peers.noise.var(1).clip(1e-12), _bandwidth(peers, weights) * peers.size**2
    if not len(own.values):
        return _Readings(weights, peers.level, apart, peers.size, np.ones_like(noise), peers.drift)
    size, share = abs(own.values).sum() / own.age, len(own.values) / own.age
    season = peers.season[:, own.steps % peers.season.shape[1]]
    plain = without_season(own.values, season, size, peers.is_amount[:, None])
    usual = np.where(peers.is_amount, mean_of(plain), size)
    trust = (len(own.values) - 1) / (len(own.values) - 1 + _PRIOR_ROWS) * (usual > 0)
    shown = (x / np.where(usual > 0, usual, 1) ** 2 for x in noise_and_drift(plain))
    pooled, drift = (x + trust * (y - x) for x, y in zip((noise, peers.drift), shown, strict=True))
    mean, worth = recent_mean(plain, memory_of(pooled, drift))
    mean, worth = mean * share, (worth / share).clip(1e-6)
    error = pooled / worth + drift * worth / 3  # of the mean, as a variance in units of the size

    surprise = (apart + error * peers.size**2).clip(1e-300)
    gain, miss = apart / surprise, mean - peers.level
    surprise += peers.is_count * (_ROUNDING / own.age) ** 2
    unlike = _UNLIKE / size if size else 1e-300
    like = weights * _density(miss, np.sqrt(surprise))
    if size:  # an amount's density falls towards 0, or one huge, noisy peer would set the mean
        like *= np.where(peers.is_amount, _FAR_BELOW * size / peers.size.clip(size), 1).clip(max=1)
    chance = np.append(like, weights * unlike)
    own_size = np.where(peers.is_amount, mean, size)
    return _Readings(
        chance / chance.sum(),
        np.append(peers.level + gain * miss, mean),
        np.append(apart * (1 - gain), error.clip(max=1) * own_size**2),
        np.append(peers.size + gain * (own_size - peers.size), own_size),
        np.tile(np.sqrt(pooled / noise), 2),
        np.tile(drift, 2),
    )


def _density(miss: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Student's t with four degrees of freedom, so that one odd row rules no peer out."""
    return 0.375 * np.hypot(1, miss / (2 * scale)) ** -5 / scale


def _bandwidth(peers: Traits, weights: np.ndarray) -> float:
    """The relative variance of a level around its peer's. Few peers leave much doubt."""
    count, logs = 1 / (weights @ weights), np.log(peers.size.clip(1e-300))
    spread = min(weights @ np.square(logs - weights @ logs), 1)
    return _SMOOTHING * spread / count**0.4 + 1 / (count + 1) ** 2


@cache
def _draws() -> tuple[np.ndarray, ...]:
    """Evenly spread points with no pattern between them. Only the second is normal."""
    number = np.arange(_DRAWS) + 0.5
    level, noise, rounding = (number * np.sqrt(prime) % 1 for prime in (2, 3, 5))
    return number / _DRAWS, ndtri(level), noise, rounding
