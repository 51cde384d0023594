"""The classical decomposition of ragged series, and the strength of their season."""

import numpy as np

from zoo.models.statistical.aligned import Aligned, fold

_CYCLES_EACH_WAY = 5


def seasonal_indices(rows: Aligned, m: int, multiplicative: np.ndarray) -> np.ndarray:
    """[series, m]: each phase's mean ratio to the moving average, less 1; or its difference."""
    trend, valid = _moving_average(rows, m)
    rest = (rows.values - trend) / np.where(multiplicative[:, None] & valid, trend, 1)
    indices = fold(rest * valid, m).sum(1) / fold(valid, m).sum(1).clip(1)
    centre = indices.mean(1, keepdims=True)
    return (indices - centre) / (1 + centre * multiplicative[:, None])


def seasonal_strength(rows: Aligned, m: int) -> np.ndarray:
    """[series]: the share of the detrended variance that a slowly changing season explains.

    It is the measure of Wang, Smith and Hyndman (2006), with moving averages in place of STL.
    """
    from scipy.ndimage import correlate1d

    trend, valid = _moving_average(rows, m)
    rest, weight = fold((rows.values - trend) * valid, m), fold(valid, m).astype(float)
    lags = np.arange(-_CYCLES_EACH_WAY, _CYCLES_EACH_WAY + 1)
    tricube = (1 - abs(lags / (_CYCLES_EACH_WAY + 1)) ** 3) ** 3
    total, count = (correlate1d(x, tricube, axis=1, mode="constant") for x in (rest, weight))
    mean = rest.sum((1, 2), keepdims=True) / weight.sum((1, 2), keepdims=True)
    left, whole = (((rest - x) ** 2 * weight).sum((1, 2)) for x in (total / count.clip(1e-9), mean))
    return 1 - left / whole


def _moving_average(rows: Aligned, m: int) -> tuple[np.ndarray, np.ndarray]:
    """The centred mean over one season, and the observed rows at which it is whole."""
    half, first = m // 2, rows.values[:, :1]
    total = np.pad(rows.values - first, ((0, 0), (half + 1, half))).cumsum(1)
    sums = total[:, m:] - total[:, :-m]
    trend = first + (sums if m % 2 else (sums[:, 1:] + sums[:, :-1]) / 2) / m
    time = np.arange(trend.shape[1])
    return trend, rows.observed & (time >= half) & (time < rows.length[:, None] - half)
