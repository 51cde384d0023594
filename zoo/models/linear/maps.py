"""The map along time that the linear networks are made of."""

import torch
from torch import Tensor, nn
from torch.nn.functional import linear

from zoo.data.spec import DataSpec


def phase_mean(spec: DataSpec, season_length: int) -> Tensor:
    """[horizon, lookback]: the weights that forecast each step by the mean of its phase.

    Without a whole season to go on, they repeat the last value.
    """
    if not 1 < season_length <= spec.lookback:
        return tail_mean(spec, 1)
    lag = torch.arange(spec.horizon)[:, None] - torch.arange(-spec.lookback, 0)
    same_phase = lag % season_length == 0
    return same_phase / same_phase.sum(1, keepdim=True)


def tail_mean(spec: DataSpec, rows: int) -> Tensor:
    """[horizon, lookback]: the weights that forecast every step by the mean of the last rows."""
    weight = torch.zeros(spec.horizon, spec.lookback)
    weight[:, -rows:] = 1 / min(rows, spec.lookback)
    return weight


class TimeMap(nn.Module):
    """An affine map from each channel's look-back to its horizon.

    Args:
        start: [horizon, lookback], the first weights. A simple forecast in place of random ones
            lets a short file, which gives only a few steps of training, end with a sound model.
        channels: With a count, each channel has a map of its own.
    """

    def __init__(self, start: Tensor, channels: int = 0) -> None:
        super().__init__()
        self.weight = nn.Parameter(start.repeat(channels, 1, 1) if channels else start.clone())
        self.bias = nn.Parameter(torch.zeros(self.weight.shape[:-1]))

    def forward(self, x: Tensor) -> Tensor:
        """[batch, lookback, channels] -> [batch, horizon, channels]"""
        if self.weight.dim() == 3:
            return torch.einsum("blc,chl->bhc", x, self.weight) + self.bias.T
        return linear(x.mT.contiguous(), self.weight, self.bias).mT
