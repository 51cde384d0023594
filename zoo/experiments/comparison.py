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
    from scipy.stats import t

    difference, n = one - other, len(one)
    centred = difference - difference.mean()
    lags = min(max(2 * horizon, math.ceil(n ** (1 / 3))), n - 1)
    covariances = np.array([centred[k:] @ centred[: n - k] for k in range(lags + 1)]) / n
    weights = 1 - np.arange(1, lags + 1) / (lags + 1)
    error = math.sqrt(max(covariances[0] + 2 * weights @ covariances[1:], 0) / n)
    if not error > 0:
        return Comparison(float(difference.mean()), error, math.nan)
    p_value = 2 * t.sf(abs(difference.mean()) / error, max(n / (lags + 1) - 1, 1))
    return Comparison(float(difference.mean()), error, float(p_value))
