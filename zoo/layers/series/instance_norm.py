"""Reversible instance normalisation."""

from typing import NamedTuple

import torch
from torch import Tensor, nn


class Moments(NamedTuple):
    """A window's mean and deviation, each [batch, 1, channels]."""

    mean: Tensor
    std: Tensor


class InstanceNorm(nn.Module):
    """Standardise each window by its own look-back, and undo it on the forecast (Kim et al., 2022).

    Args:
        channels: With a count, each channel also gets a learned gain and bias.
    """

    def __init__(self, channels: int = 0) -> None:
        super().__init__()
        self.gain = nn.Parameter(torch.ones(channels)) if channels else None
        self.bias = nn.Parameter(torch.zeros(channels)) if channels else None

    def measure(self, past: Tensor) -> Moments:
        """The moments of [batch, time, channels]."""
        mean = past.mean(1, keepdim=True)
        return Moments(mean, ((past - mean).square().mean(1, keepdim=True) + 1e-5).sqrt())

    def forward(self, x: Tensor, moments: Moments) -> Tensor:
        """Normalise [batch, time, n], which holds the first n channels."""
        n = x.shape[-1]
        x = (x - moments.mean[..., :n]) / moments.std[..., :n]
        if self.gain is not None and self.bias is not None:
            x = x * self.gain[:n] + self.bias[:n]
        return x

    def restore(self, y: Tensor, moments: Moments) -> Tensor:
        """The inverse of `forward`."""
        n = y.shape[-1]
        if self.gain is not None and self.bias is not None:
            y = (y - self.bias[:n]) / self.gain[:n]
        return y * moments.std[..., :n] + moments.mean[..., :n]


class Reversion(nn.Module):
    """Let the level that a forecast is restored to sink towards zero, the training mean.

    Instance normalisation hides a window's level from the model, so it cannot learn that an unusual
    level will pass. Step h keeps 1 - share·(1 - exp(-h / lookback)) of it.
    """

    kept: Tensor

    def __init__(self, share: float, lookback: int, horizon: int) -> None:
        super().__init__()
        steps = torch.arange(1, horizon + 1)[:, None]
        self.register_buffer("kept", 1 + share * torch.expm1(-steps / lookback), persistent=False)

    def forward(self, moments: Moments) -> Moments:
        """The look-back's moments -> the horizon's, whose mean is [batch, horizon, channels]."""
        return Moments(moments.mean * self.kept, moments.std)
