"""Attributing an outcome to its inputs (Shapley, 1953)."""

from collections.abc import Callable
from itertools import combinations
from math import comb

import numpy as np

MOST_EXACT = 6
"""With up to this many inputs every subset is tried, which takes up to 64 forecasts."""
_SAMPLED_FORECASTS = 128


def shapley_values(
    outcome: Callable[[frozenset[int]], np.ndarray], count: int
) -> tuple[np.ndarray, np.ndarray]:
    """(the outcome with no input, [count, ...] each input's share of the rest)

    A share is the mean change that an input makes, over the orders in which the inputs could be
    added. With many inputs some orders and their reverses stand for all; the shares still add up.
    """
    base = outcome(frozenset())
    shares = np.zeros((count, *base.shape))
    if count <= MOST_EXACT:
        for size in range(1, count + 1):
            for subset in map(frozenset, combinations(range(count), size)):
                gain = (outcome(subset) - base) / count
                for i in range(count):
                    if i in subset:
                        shares[i] += gain / comb(count - 1, size - 1)
                    else:
                        shares[i] -= gain / comb(count - 1, size)
        return base, shares
    rng = np.random.default_rng(0)
    orders = [rng.permutation(count) for _ in range(max(_SAMPLED_FORECASTS // (2 * count), 1))]
    for order in [*orders, *(x[::-1] for x in orders)]:
        before = base
        for size, i in enumerate(order, 1):
            after = outcome(frozenset(order[:size].tolist()))
            shares[i] += (after - before) / (2 * len(orders))
            before = after
    return base, shares
