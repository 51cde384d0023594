"""An even sample, for work whose cost must not grow with the data."""

import numpy as np
import torch
from torch import Tensor


def spread_evenly(count: int, most: int) -> Tensor:
    """A stratified sample of `range(count)`: one number from each of `most` equal stretches.

    A fixed stride would keep meeting the same phase of a season, or the same channel.
    """
    if count <= most:
        return torch.arange(count)
    edges = np.arange(most + 1) * count // most
    return torch.from_numpy(np.random.default_rng(0).integers(edges[:-1], edges[1:]))
