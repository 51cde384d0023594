"""Keeping sample paths within their limits without moving their totals."""

import numpy as np

_ITERATIONS = 3
_LEAST_SHARE = 0.1  # of its mean above the floor that a series keeps, so that its paths still vary


def clip_keeping_mean(values: np.ndarray, low: np.ndarray, high: float) -> None:
    """Bring [series, paths] within the limits, in place.

    Cutting a series' paths at the floor raises their mean, and over many series with many zeros
    that lifts a total's whole interval above its forecast. So the paths are first moved down by
    the shift that keeps their mean. A ceiling is the mirror image.
    """
    _lift(values, low)
    if np.isfinite(high):
        values *= -1
        _lift(values, np.full_like(low, -high))
        values *= -1


def _lift(values: np.ndarray, low: np.ndarray) -> None:
    """Newton's method finds nearly all of the shift, and a factor does the rest."""
    rows = np.flatnonzero(values.min(1) < low[:, 0])
    heights = np.subtract(values, low, out=np.empty(values.shape, np.float32))[rows]
    uncut = heights.sum(1)
    heights.clip(0, out=heights)
    wanted = np.maximum(uncut, _LEAST_SHARE * heights.sum(1))
    for _ in range(_ITERATIONS):
        step = (heights.sum(1) - wanted) / (heights > 0).sum(1).clip(1)
        heights -= step.clip(0).astype(np.float32)[:, None]
        heights.clip(0, out=heights)
    heights *= (wanted / heights.sum(1).clip(np.finfo(np.float32).tiny))[:, None]
    values[rows] = low[rows] + heights
