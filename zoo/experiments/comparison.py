"""Whether two models' errors differ by more than chance."""

import math
from typing import NamedTuple

import numpy as np


class Comparison(NamedTuple):
    """The mean difference in loss, its standard error, and the two-sided p-value."""

    difference: float
    standard_error: float
    p_value: float


def diebold_mariano(one: np.ndarray, other: np.ndarray, horizon: int) -> Comparison:
    """Test two sequences of window losses for equal means (Diebold and Mariano, 1995).

    Windows closer than the horizon share targets, so the variance is Newey and West's, with
    Bartlett weights out to twice the horizon. That leaves few independent blocks at a long
    horizon, so the statistic is referred to Student's t with as many degrees of freedom.
    """
    difference, n = one - other, len(one)
    centred = difference - difference.mean()
    lags = _lags(n, horizon)
    covariances = np.array([centred[k:] @ centred[: n - k] for k in range(lags + 1)]) / n
    weights = 1 - np.arange(1, lags + 1) / (lags + 1)
    error = math.sqrt(max(covariances[0] + 2 * weights @ covariances[1:], 0) / n)
    return Comparison(
        float(difference.mean()),
        error,
        _p_value(difference.mean(), [(error**2, _freedom(n, horizon))]),
    )


def with_seeds(test: Comparison, windows: int, horizon: int, *sides: np.ndarray) -> float:
    """The p-value once the spread between seeds is counted too, as in Welch's test.

    Args:
        test: Of the windows' losses, each averaged over the seeds.
        windows, horizon: Of that test.
        sides: Each model's mean loss with each seed.
    """
    parts = [(x.var(ddof=1) / len(x), len(x) - 1.0) for x in sides if len(x) > 1]
    return _p_value(test.difference, [(test.standard_error**2, _freedom(windows, horizon)), *parts])


def _lags(windows: int, horizon: int) -> int:
    return min(max(2 * horizon, math.ceil(windows ** (1 / 3))), windows - 1)


def _freedom(windows: int, horizon: int) -> float:
    return max(windows / (_lags(windows, horizon) + 1) - 1, 1)


def _p_value(difference: float, parts: list[tuple[float, float]]) -> float:
    """From the parts of the difference's variance, each with its degrees of freedom."""
    from scipy.stats import t

    if not (variance := sum(x for x, _ in parts)) > 0:
        return math.nan
    freedom = variance**2 / sum(x**2 / count for x, count in parts)
    return float(2 * t.sf(abs(difference) / math.sqrt(variance), freedom))
