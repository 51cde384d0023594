"""Levenberg-Marquardt with bounds (Moré, 1978), on many small, independent problems at once.

Every likelihood here is a sum of squares. Derivatives are finite differences, computed as
further columns of the batch, so a step of a recursion costs the same few array operations for one
series as for a thousand.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Residuals = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""(points [variables, columns, n], the numbers of their problems [n]) -> [rows, columns, n]"""

LEAST_VARIANCE = 1e-12  # of float32 rounding; a constant series has no likelihood without it
_DELTA = 1e-6
_COLUMNS_AT_ONCE, _CELLS_AT_ONCE = 4096, 1 << 22


class Problems(NamedTuple):
    """A row for each problem. Those of one series are rivals: other models, or other starts."""

    start: np.ndarray
    """[problems, variables]"""
    lower: np.ndarray
    upper: np.ndarray
    """Equal bounds fix a variable."""
    series: np.ndarray
    observations: np.ndarray
    terms: np.ndarray
    """The number of parameters in the AICc, besides the variance."""


class Solution(NamedTuple):
    """A row for each problem."""

    point: np.ndarray
    variance: np.ndarray
    aicc: np.ndarray
    """Less a constant. Infinite where the fit failed, or has too few observations."""
    converged: np.ndarray


def minimize(
    residuals: Residuals, problems: Problems, rows: int, tolerance: float = 1e-2, rounds: int = 60
) -> Solution:
    """Minimise each problem's sum of squares, and drop those that are far behind a rival.

    Args:
        residuals: Of some of the problems.
        problems: What to solve.
        rows: The size of one column's work, which bounds the memory.
        tolerance: Stop when a step promises to lower the AICc by less than this.
        rounds: The most steps.
    """
    start, lower, upper, series, count, terms = problems
    point, free = start.clip(lower, upper), upper > lower
    # Each problem's free variables are moved to the front, so that no column is spent on others.
    size = free.sum(1)
    order = np.argsort(~free, axis=1, kind="stable")[:, : size.max(initial=1)]
    x, low, high = (np.take_along_axis(each, order, 1) for each in (point, lower, upper))
    n, k = x.shape
    at_once = max(min(_COLUMNS_AT_ONCE, _CELLS_AT_ONCE // rows) // (k + 1), 1)

    def evaluate(trial: np.ndarray, which: np.ndarray) -> np.ndarray:
        """[n, 1 + k, 1 + k]: the products of the residuals and their derivatives."""
        products = np.zeros((len(which), 1 + k, 1 + k))
        for part in np.array_split(np.arange(len(which)), -(-len(which) // at_once)):
            some, each = which[part], np.arange(len(part))
            used = size[some].max()
            points = point[some].T[:, None].repeat(1 + used, 1)
            points[order[some].T, :, each] = trial[part].T[..., None]
            deltas = _DELTA * (high > low)[some, :used].T if used else 0
            points[order[some, :used].T, 1 + np.arange(used)[:, None], each] += deltas
            found = residuals(points, some)
            found[:, 1:] -= found[:, :1]
            found = np.ascontiguousarray(found.T)
            products[part, : 1 + used, : 1 + used] = found @ found.mT
        products[:, 1:] /= _DELTA
        products[..., 1:] /= _DELTA
        products[:, 0, 0] += LEAST_VARIANCE * count[which]
        return products

    penalty = np.where(count > terms + 2, 2 * (terms + 1) * count / (count - terms - 2), np.inf)
    products, trial = np.full((n, 1 + k, 1 + k), np.inf), x.copy()
    damping, promised, running = np.full(n, 0.03), np.zeros(n), np.isfinite(penalty)
    aicc, best = np.full(n, np.inf), np.full(series.max(initial=0) + 1, np.inf)
    for turn in range(rounds):
        if not len(which := np.flatnonzero(running)):
            break
        new = evaluate(trial[which], which)
        gained = products[which, 0, 0] - new[:, 0, 0]
        better = (gained > 0) & np.isfinite(new).all((1, 2))
        # Nielsen's rule: the damping follows the actual gain over the predicted one.
        kept = np.maximum(1 - (2 * gained / promised[which] - 1) ** 3, 0.2)
        damping[which] *= np.where(better, kept, 6)
        x[which[better]], products[which[better]] = trial[which[better]], new[better]
        squares = products[which, 0, 0]
        aicc[which] = count[which] * np.log(squares / count[which]) + penalty[which]
        np.minimum.at(best, series[which], aicc[which])

        running[which] = np.isfinite(squares)
        which, squares = which[running[which]], squares[running[which]]
        room = low[which] - x[which], high[which] - x[which]
        step, promised[which], hoped = _step(products[which], damping[which], *room)
        trial[which] = (x[which] + step).clip(low[which], high[which])
        hoped *= count[which] / squares
        slack = 2 * hoped + count[which] * 0.3 * 0.6**turn
        running[which] = (hoped > tolerance) & (aicc[which] - slack <= best[series[which]])
    np.put_along_axis(point, order, x, 1)
    return Solution(point, products[:, 0, 0] / count, aicc, ~running)


def ranks(series: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Each problem's place among those of its series, from 0 for the lowest score."""
    order = np.lexsort((score, series))
    return (np.arange(len(order)) - series[order].searchsorted(series[order]))[order.argsort()]


def winners(series: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The problem with the lowest score of each series, in the order of the series."""
    first = np.flatnonzero(ranks(series, score) == 0)
    return first[series[first].argsort()]


def _step(
    products: np.ndarray, damping: np.ndarray, down: np.ndarray, up: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A step within its bounds, the fall in the squares that it promises, and that without them."""
    slope, gram = products[:, 1:, 0], products[:, 1:, 1:]
    identity = np.eye(slope.shape[1])
    diagonal = gram.diagonal(axis1=1, axis2=2) + 1e-6 * products[:, 0, :1]
    damped = gram + identity * (damping[:, None].clip(1e-9) * diagonal)[:, None]

    def solve(rows: np.ndarray | slice, held: np.ndarray, at: np.ndarray) -> np.ndarray:
        matrix = np.where(held[..., None], identity, damped[rows])
        return np.linalg.solve(matrix, np.where(held, at, -slope[rows])[..., None])[..., 0]

    def fall(step: np.ndarray) -> np.ndarray:
        return -(step * (2 * slope + (gram @ step[..., None])[..., 0])).sum(1)

    held = ((down > -1e-9) & (slope >= 0)) | ((up < 1e-9) & (slope <= 0))
    step = solve(slice(None), held, np.zeros_like(slope))
    hoped, inside = fall(step), step.clip(down, up)
    # Variables that met a bound stay on it, and the others are solved for again.
    stopped = abs(inside - step) > 1e-12
    rows = np.flatnonzero(stopped.any(1))
    inside[rows] = solve(rows, (held | stopped)[rows], inside[rows]).clip(down[rows], up[rows])
    return inside, fall(inside).clip(1e-300), hoped
