"""Keeping sample paths above a floor without raising their totals."""

import numpy as np

_ITERATIONS = 3
_LEAST_SHARE = 0.5  # of its mean above the floor that a series keeps, so that it keeps an interval


def clip_keeping_mean(values: np.ndarray, low: np.ndarray, high: float) -> None:
    """Bring [series, paths] within the limits, in place.

    Cutting a series' paths at the floor raises their mean, and over many series with many zeros
    that lifts a total's whole interval above its forecast. So the paths are first moved down by
    the shift that keeps their mean. Newton's method finds that shift.
    """
    rows = np.flatnonzero(values.min(1) < low[:, 0])
    heights = np.subtract(values, low, out=np.empty(values.shape, np.float32))[rows]
    wanted = np.maximum(heights.mean(1), _LEAST_SHARE * heights.clip(0).mean(1))
    shift = np.zeros(len(values))
    for _ in range(_ITERATIONS):
        heights.clip(0, out=heights)
        step = (heights.sum(1) - wanted * values.shape[1]) / (heights > 0).sum(1).clip(1)
        heights -= step.clip(0).astype(np.float32)[:, None]
        shift[rows] += step.clip(0)
    values -= shift[:, None]
    values.clip(low, high, out=values)
