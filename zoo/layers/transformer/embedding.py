"""From rows of a window to tokens."""

from typing import Literal

import torch
from torch import Tensor, nn

from zoo.layers.basic.convolution import CircularConvolution
from zoo.layers.basic.dropout import Dropout

Position = bool | Literal["sinusoidal", "learned", "rotary"]
"""True is sinusoidal, and False is none."""


def sinusoids(length: int, d_model: int) -> Tensor:
    """[length, d_model]: the fixed position embedding of Vaswani et al. (2017)."""
    angles = torch.arange(length)[:, None] / 10_000 ** (torch.arange(0, d_model, 2) / d_model)
    return torch.stack([angles.sin(), angles.cos()], dim=-1).flatten(1)[:, :d_model]


class TokenEmbedding(CircularConvolution):
    """Informer's value embedding: a circular convolution, with He initialisation."""

    def reset_parameters(self) -> None:
        nn.init.kaiming_normal_(self.weight)


class Embedding(nn.Module):
    """Value + position + a linear map of the calendar and other known features, then dropout.

    Args:
        value: The value embedding: [batch, length, channels] -> [batch, length, d_model].
        length: Steps in the sequence.
        n_known: Features that are known at every step.
        d_model: The width of a token.
        position: What to add for a step's position. Rotary ones act in the attention instead.
        dropout: The dropout rate.
    """

    position: Tensor | None

    def __init__(
        self,
        value: nn.Module,
        length: int,
        n_known: int,
        d_model: int,
        position: Position,
        dropout: float,
    ) -> None:
        super().__init__()
        self.value, self.dropout = value, Dropout(dropout)
        self.known = nn.Linear(n_known, d_model, bias=False) if n_known else None
        if position == "learned":
            self.position = nn.Parameter(0.02 * torch.randn(length, d_model))
        else:
            table = sinusoids(length, d_model) if position in (True, "sinusoidal") else None
            self.register_buffer("position", table, persistent=False)

    def forward(self, values: Tensor, known: Tensor) -> Tensor:
        """[batch, length, channels] and [batch, length, n_known] -> [batch, length, d_model]"""
        tokens = self.value(values)
        if self.position is not None:
            tokens = self.position + tokens
        if self.known is not None:
            tokens = tokens + self.known(known)
        return self.dropout(tokens)


class TimeNorm(nn.GroupNorm):
    """Affine instance norm of [batch, channels, time]. Unlike torch's, it takes a single step."""

    def __init__(self, channels: int) -> None:
        super().__init__(channels, channels)

    def forward(self, input: Tensor) -> Tensor:
        return torch.group_norm(input, self.num_groups, self.weight, self.bias, self.eps)


class ConvStem(nn.Module):
    """Convformer's value embedding: a pointwise projection, plus convolutions for local shapes.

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
