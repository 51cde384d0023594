"""Pretrained."""

import numpy as np
import torch

from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.layers.basic.precision import full_precision
from zoo.layers.patches.horizon_head import PROBABILITIES
from zoo.layers.patches.network import PatchNetwork
from zoo.layers.patches.patching import PatchSeries
from zoo.models.pretrained.bundled import Bundled
from zoo.models.pretrained.weights import TINY_1

_ROWS_AT_ONCE = 1 << 14  # few enough for the network's work on them to stay in a CPU's cache


class Pretrained(Bundled):
    """A small PatchDecoder that ships with zoo, and forecasts with no training.

    It was trained on generated series alone. Each target is forecast from itself.

    Args:
        spec: The data's description.
        weights: The name of bundled weights, or the checkpoint of a PatchDecoder of your own.
    """

    architecture = "PatchDecoder"

    def __init__(self, spec: DataSpec, weights: str = "tiny-1") -> None:
        super().__init__(spec, weights, TINY_1.reach(spec.season_length))

    def estimate(self, train: Windows, val: Windows | None) -> None:
        self.max_rows = self.network.sizes.reach(self.spec.season_length)
        self.reach.fill_(self.max_rows)

    def run(self, histories: Histories) -> np.ndarray:
        return _run(self.network, histories, self.spec)


def _run(network: PatchNetwork, histories: Histories, spec: DataSpec) -> np.ndarray:
    """Series of about the same length go together, so that little padding is worked on."""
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
