"""Running a PatchDecoder's network on whole series."""

import numpy as np
import torch

from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.layers.basic.precision import full_precision
from zoo.layers.outputs.quantile_grid import PROBABILITIES
from zoo.layers.patches.network import PatchNetwork
from zoo.layers.patches.patching import PatchSeries

_ROWS_AT_ONCE = 1 << 14  # few enough for the network's work on them to stay in a CPU's cache


def patch_quantiles(network: PatchNetwork, histories: Histories, spec: DataSpec) -> np.ndarray:
    """[series, horizon, quantiles]. Series of like length go together, to save on padding."""
    stride = network.sizes.stride
    quantiles = np.empty((len(histories.values), spec.horizon, len(PROBABILITIES)))
    lengths = -(-histories.length.clip(1) // stride) * stride
    for length in np.unique(lengths):
        alike = np.flatnonzero(lengths == length)
        batches = -(-len(alike) * (length + spec.horizon) // _ROWS_AT_ONCE)
        for rows in np.array_split(alike, min(batches, len(alike))):
            values, observed = (x[rows, -length:] for x in (histories.values, histories.observed))
            last = values[:, -1:]  # taken out in float64, so that a high level costs no digits
            moved, zero = (torch.from_numpy(x).float() for x in (values - last, -last[:, 0]))
            period = torch.full((len(rows),), spec.season_length)
            series = PatchSeries(moved, torch.from_numpy(observed), zero, period)
            with full_precision(moved):
                found = network(series, spec.horizon)
            quantiles[rows] = found.numpy() + last[..., None]
    return quantiles
