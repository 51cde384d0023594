"""Attributing an outcome to its inputs (Shapley, 1953)."""

from collections.abc import Callable
from itertools import combinations
from math import comb

import numpy as np


def shapley_values(gain: Callable[[frozenset[int]], np.ndarray], count: int) -> np.ndarray:
    """[count, ...]: each input's share of what all gain over none. Every subset is tried.

    A share is the mean change that an input makes, over the orders in which they could be added.
    """
    shares = np.zeros(())
    for size in range(1, count + 1):
        for subset in map(frozenset, combinations(range(count), size)):
            weights = [
                1 / comb(count - 1, size - 1) if i in subset else -1 / comb(count - 1, size)
                for i in range(count)
            ]
            shares = shares + np.multiply.outer(weights, gain(subset)) / count
    return shares
