"""Finding a late launch, outliers and level shifts in series, and taking them out.

The thresholds are far beyond ordinary noise: these are what any reader of a plot would point at.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

_FAR = 8.0  # usual steps, where a usual step is the upper quartile of a series' changes
_REACH = 7  # rows on each side that count as a row's neighbours
_FEWEST_CHANGES, _FEWEST_CYCLES, _FEWEST_ROWS_FOR_A_SHIFT = 8, 4, 24
MOST_SHIFTS = 3
"""With more, jumping is the series' nature."""


class Repair(NamedTuple):
    """Series without their anomalies, and where those were. Most are [series, time]."""

    values: np.ndarray
    observed: np.ndarray
    """False also before a launch."""
    outliers: np.ndarray
    shifts: np.ndarray
    """The jump into each row; 0 where there is none."""
    jumps: np.ndarray
    """[series]: how many shifts were found, whether or not they were taken out."""


def repair(
    values: np.ndarray,
    observed: np.ndarray,
    zero: np.ndarray,
    eventful: np.ndarray,
    periods: Sequence[int],
    steady: np.ndarray,
) -> Repair:
    """Hide the zeros before a launch, replace outliers, and move the past to the present level.

    Args:
        values: [series, time], with gaps filled from the past.
        observed: [series, time]
        zero: [series, 1], the value that stands for 0.
        eventful: [series, time], where a covariate may explain an odd value.
        periods: The lags at which a peak may recur, the season first.
        steady: [series]. The others have only their outliers replaced.
    """
    values, observed = _from_the_launch(values, observed, is_zero(values, zero), steady)
    changes, step = _changes(values, observed, zero, periods[0])
    outliers, shifts = np.zeros_like(observed), np.zeros_like(values)
    count = np.zeros(len(values))
    if len(rows := np.flatnonzero((abs(changes) > _FAR * step).any(1))):
        changes, step, free = changes[rows], step[rows], observed[rows] & ~eventful[rows]
        path = changes.cumsum(1)
        excess = _excess(path, step, observed[rows], free, periods)
        jumps = _jumps(path - excess, step, observed[rows], free)
        count[rows] = (jumps != 0).sum(1)
        jumps *= (steady & (count <= MOST_SHIFTS))[rows, None]
        values[rows] += (
            jumps.sum(1, keepdims=True) - jumps.cumsum(1) - _carried(excess, observed[rows])
        )
        outliers[rows], shifts[rows] = excess != 0, jumps
    return Repair(values, observed, outliers, shifts, count)


def is_zero(values: Any, zero: Any) -> Any:
    """Which standardised values, in an array or a tensor, were 0, as far as float32 tells."""
    return abs(values - zero) <= 4e-7 * abs(zero)


def _from_the_launch(
    values: np.ndarray, observed: np.ndarray, zeros: np.ndarray, steady: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Leading zeros are no data if chance would not give so many at the later rate of zeros."""
    first = (observed & ~zeros).argmax(1)[:, None]
    before = np.arange(values.shape[1]) < first
    run, later = (observed & before).sum(1), observed & ~before
    rate = ((later & zeros).sum(1) + 0.5) / (later.sum(1) + 1)
    hidden = before & (steady & (later.sum(1) >= 3) & (rate**run < 1e-4) & (rate < 0.5))[:, None]
    return np.where(hidden, np.take_along_axis(values, first, 1), values), observed & ~hidden


def _changes(
    values: np.ndarray, observed: np.ndarray, zero: np.ndarray, season: int
) -> tuple[np.ndarray, np.ndarray]:
    """The change into each row, less a clear season's; and the usual step, [series, 1]."""
    begun = np.maximum.accumulate(observed, 1)
    counted = observed & np.pad(begun, ((0, 0), (1, 0)))[:, :-1]
    changes = np.diff(values, prepend=values[:, :1]) * counted
    step = _upper_quartile(changes)
    if (scarce := np.isnan(step[:, 0])).any():  # a tenth of the level stands in, if there is one
        level = _quantile(abs(values - zero)[scarce], observed[scarce], 0.5)
        step[scarce] = np.where(level > 4e-7 * abs(zero[scarce]), level / 10, np.inf)
    time = values.shape[1]
    if season > 1 and time >= _FEWEST_CYCLES * season:
        folded, known = (
            x[:, time % season :].reshape(len(x), -1, season).swapaxes(1, 2)
            for x in (changes, counted)
        )
        usual = _quantile(folded, known, 0.5)[..., 0]
        profile = (usual - usual.mean(1, keepdims=True)).cumsum(1)
        adjusted = _carried(values - profile[:, (np.arange(time) - time) % season], observed)
        rest = np.diff(adjusted, prepend=adjusted[:, :1])
        smaller = _upper_quartile(rest)
        clear = (smaller < 0.7 * step) & (counted.sum(1, keepdims=True) >= _FEWEST_CYCLES * season)
        changes, step = np.where(clear, rest, changes), np.where(clear, smaller, step)
    return changes, step


def _excess(
    path: np.ndarray,
    step: np.ndarray,
    observed: np.ndarray,
    free: np.ndarray,
    periods: Sequence[int],
) -> np.ndarray:
    """How far each outlier lies from its neighbours' median. Up to three may lie together."""
    time, excess = path.shape[1], np.zeros_like(path)
    steep = np.pad(abs(np.diff(path)) > _FAR * step / 2, ((0, 0), (3, 3)))
    row, at = np.nonzero(free & np.any([steep[:, i : i + time] for i in range(6)], 0))

    def departure(at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        width = min(2 * _REACH + 1, time)
        near = row[:, None], (at - _REACH).clip(0, time - width)[:, None] + np.arange(width)
        low, middle, high = (
            _quantile(path[near], observed[near], p)[:, 0] for p in (0.25, 0.5, 0.75)
        )
        return path[row, at] - middle, high - low

    size, spread = departure(at)
    odd = (abs(size) > _FAR * np.maximum(spread, step[row, 0])) & (observed.sum(1)[row] >= 5)
    row, at, size = row[odd], at[odd], size[odd]
    recurs = np.zeros(len(row), dtype=bool)
    for other in (at + sign * lag for lag in periods if lag > 3 for sign in (-1, 1)):
        recurs |= (
            (other >= 0) & (other < time) & (departure(other.clip(0, time - 1))[0] / size > 1 / 4)
        )
    excess[row, at] = size * ~recurs
    # Two odd values or more that reach the end are rather a new level.
    last = np.logical_and.accumulate(((excess != 0) | ~observed)[:, ::-1], 1)[:, ::-1] & observed
    agree = abs((np.sign(excess) * last).sum(1, keepdims=True)) > 1
    return excess * ~(last & agree)


def _jumps(
    path: np.ndarray, step: np.ndarray, observed: np.ndarray, free: np.ndarray
) -> np.ndarray:
    """The changes that dwarf all others near them and last, between the medians on each side."""
    time, jumps = path.shape[1], np.zeros_like(path)
    changes = np.diff(path, prepend=path[:, :1])
    enough = observed.sum(1, keepdims=True) >= _FEWEST_ROWS_FOR_A_SHIFT
    row, at = np.nonzero(
        (abs(changes) > _FAR * step) & free & enough & (np.arange(time) < time - 1)
    )
    offsets = np.arange(-_REACH, _REACH)
    near = row[:, None], (at[:, None] + offsets).clip(0, time - 1)
    inside = near[1] == at[:, None] + offsets
    level = path[near] - offsets * _quantile(changes, observed, 0.5)[row]
    before, after = (_quantile(level, inside & x, 0.5)[:, 0] for x in (offsets < 0, offsets >= 0))
    alone = abs(changes[row, at]) > 3 * abs(changes[near] * inside * (offsets != 0)).max(1)
    lasts = abs((after - before) / changes[row, at] - 1) < 1 / 3
    jumps[row, at] = (after - before) * (alone & lasts)
    return jumps


def _carried(x: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """With each gap filled by the value before it, and the padding by the first."""
    if observed.all():
        return x
    latest = np.maximum.accumulate(observed * np.arange(x.shape[1]), 1)
    return np.take_along_axis(x, np.maximum(latest, observed.argmax(1)[:, None]), 1)


def _upper_quartile(changes: np.ndarray) -> np.ndarray:
    """[series, 1], of the sizes of the changes that are not 0; NaN if there are too few."""
    moved = abs(changes) > 1e-6
    size = _quantile(abs(changes), moved, 0.75)
    return np.where(moved.sum(1, keepdims=True) >= _FEWEST_CHANGES, size, np.nan)


def _quantile(x: np.ndarray, counted: np.ndarray, probability: float) -> np.ndarray:
    """[..., time] -> [..., 1]: the nearest of the counted values, or 0 if there is none."""
    count = counted.sum(-1, keepdims=True)
    rank = ((count - 1).clip(0) * probability).round().astype(int)
    ordered = np.sort(np.where(counted, x, np.inf), -1)
    return np.where(count > 0, np.take_along_axis(ordered, rank, -1), 0)
