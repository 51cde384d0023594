"""Convformer's value embedding."""

import torch
from torch import Tensor, nn


class TimeNorm(nn.GroupNorm):
    """Affine instance norm of [batch, channels, time]. Unlike torch's, it takes a single step."""

    def __init__(self, channels: int) -> None:
        super().__init__(channels, channels)

    def forward(self, input: Tensor) -> Tensor:
        return torch.group_norm(input, self.num_groups, self.weight, self.bias, self.eps)


class ConvStem(nn.Module):
    """A pointwise projection, plus a convolutional branch that picks out local shapes.

    Args:
        in_channels: Channels of the input.
        d_model: The width of a token.
    """

    def __init__(self, in_channels: int, d_model: int) -> None:
        super().__init__()
        self.pointwise = nn.Linear(in_channels, d_model)
        self.local = nn.Sequential(  # each norm would cancel a bias
            nn.Conv1d(in_channels, d_model, 5, padding=2, bias=False),
            TimeNorm(d_model),
            nn.GELU(),
            nn.Conv1d(d_model, d_model, 3, padding=1, groups=d_model, bias=False),
            TimeNorm(d_model),
            nn.GELU(),
        )

    def forward(self, x: Tensor) -> Tensor:
        """[batch, time, in_channels] -> [batch, time, d_model]"""
        return self.pointwise(x) + self.local(x.mT).mT
