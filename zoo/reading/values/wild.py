"""Values that are too large to be measurements, such as 1e12 in a series near 100."""

import numpy as np

# One wild value is 10,000 times as large as all the others. Real peaks come again, so two must be
# a million times as large, three 100 million times, and so on.
_GAP_OF_ONE, _FURTHER_FOR_EACH = 1e4, 100.0
_WIDEST_GAP = 1e15  # float64 has no more digits, so any number of such values is wild
_FEWEST_OTHERS = 5  # that are not 0; fewer do not show how large the series' values can be
_LEAST_SIZE = 1.0  # of the others, which may be what rounding has left of 0


def wild_rows(values: np.ndarray, starts: np.ndarray, largest: np.ndarray) -> np.ndarray:
    """The rows of one column that are wild in their series.

    Every model would learn from such a value, and float32 would lose the digits of the others.

    Args:
        values: The column.
        starts: The first row of each series.
        largest: The size of each series' largest value.
    """
    found = [np.empty(0, np.int64)]
    if not (largest > _GAP_OF_ONE * _LEAST_SIZE).any():
        return found[0]
    sizes, bounds = np.abs(values), np.append(starts, len(values))
    is_small = sizes * _GAP_OF_ONE < largest.repeat(np.diff(bounds))
    small, present = (np.add.reduceat(x, starts, dtype=int) for x in (is_small, ~np.isnan(sizes)))
    for series in np.flatnonzero((2 * small > present) & (largest > _GAP_OF_ONE * _LEAST_SIZE)):
        own = sizes[bounds[series] : bounds[series + 1]]
        rest = np.sort(own[~np.isnan(own)])[::-1]
        while count := _count_wild(rest):
            rest = rest[count:]
        found.append(bounds[series] + np.flatnonzero(own > rest[0]))
    return np.concatenate(found)


def _count_wild(sizes: np.ndarray) -> int:
    """How many of these descending sizes, fewer than half, lie beyond a gap that is wide enough."""
    counts = np.arange(1, (len(sizes) + 1) // 2)
    digits = np.log10(_GAP_OF_ONE) + (counts - 1) * np.log10(_FURTHER_FOR_EACH)
    digits[np.count_nonzero(sizes) - counts < _FEWEST_OTHERS] = np.inf
    gaps = 10 ** np.minimum(digits, np.log10(_WIDEST_GAP))
    is_gap = sizes[counts - 1] / gaps > np.maximum(sizes[counts], _LEAST_SIZE)
    return int(counts[is_gap].max(initial=0))
