"""A weighted sample as a table of quantiles that has the same mean."""

import numpy as np
import torch


def shares_of(values: np.ndarray, weights: np.ndarray | float, shares: np.ndarray) -> np.ndarray:
    """[rows, values] -> [rows, shares]: the mean of each share of the sorted values.

    Args:
        values: Any of them may be NaN, and is then passed over.
        weights: Of the values, in any unit.
        shares: They add up to 1.
    """
    order = values.argsort(1)
    masses = np.take_along_axis(np.where(np.isnan(values), 0, weights), order, 1)
    masses = masses / masses.sum(1, keepdims=True).clip(1e-300)
    ordered = np.nan_to_num(np.take_along_axis(values, order, 1))
    lowest, reached = ordered[:, :1], masses.cumsum(1)
    ordered = ordered - lowest  # or a high level would take the digits of the small shares
    edges = np.tile(np.append(0, shares.cumsum()), (len(values), 1))
    place = torch.searchsorted(torch.from_numpy(reached), torch.from_numpy(edges)).numpy()
    columns = (ordered * masses).cumsum(1), reached, ordered
    sums, ends, last = (np.take_along_axis(x, place.clip(max=x.shape[1] - 1), 1) for x in columns)
    return lowest + np.diff(sums - (ends - edges) * last) / shares
