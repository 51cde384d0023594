"""Windows taken apart into one example for each target."""

from typing import NamedTuple

import torch
from torch import Tensor

from zoo.data.windowing.sampling import spread_evenly
from zoo.data.windowing.windows import Windows

_AT_ONCE = 2048  # bounds the index temporaries


class Examples(NamedTuple):
    """Single-channel windows."""

    past: Tensor
    """[examples, lookback]"""
    target: Tensor
    """[examples, horizon]"""
    mask: Tensor
    """[examples, horizon]: False where the target is missing."""


def draw_examples(windows: Windows, most: int) -> Examples:
    """Every pair of a window and a target, or an even sample of `most` of them.

    Pairs are cut one by one, so that a table of many channels is sampled at many times.
    """
    panel, lookback = windows.require().panel, windows.lookback
    n_targets, steps = panel.spec.n_targets, torch.arange(-lookback, windows.horizon)
    pairs = spread_evenly(len(windows) * n_targets, most)
    values = torch.empty(len(pairs), len(steps))
    mask = torch.empty(len(pairs), windows.horizon, dtype=torch.bool)
    for start in range(0, len(pairs), _AT_ONCE):
        block = slice(start, start + _AT_ONCE)
        origin = windows.origins[pairs[block] // n_targets, None]
        first = panel.bounds[torch.searchsorted(panel.bounds, origin) - 1]
        cells = (origin + steps).maximum(first) * panel.values.shape[1]
        cells += pairs[block, None] % n_targets
        values[block], mask[block] = (
            panel.values.take(cells),
            panel.observed.take(cells[:, lookback:]),
        )
    return Examples(values[:, :lookback], values[:, lookback:], mask)
