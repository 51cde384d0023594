"""Dense blocks, among them those of TiDE (Das et al., 2023) and TSMixer (Chen et al., 2023)."""

import torch
from torch import Tensor, nn

from zoo.layers.basic.dropout import Dropout
from zoo.layers.basic.linear import Linear


def perceptron(inputs: int, hidden: int, outputs: int) -> nn.Module:
    """Two linear maps around a GELU."""
    return nn.Sequential(Linear(inputs, hidden), nn.GELU(), Linear(hidden, outputs))


class ResidualBlock(nn.Module):
    """LayerNorm(Wx + dropout(W₂ ReLU(W₁x))). A lone output has no norm, which would erase it."""

    def __init__(self, inputs: int, hidden: int, outputs: int, dropout: float, norm: bool) -> None:
        super().__init__()
        self.network = nn.Sequential(
            Linear(inputs, hidden), nn.ReLU(), Linear(hidden, outputs), Dropout(dropout)
        )
        self.skip = Linear(inputs, outputs)
        self.norm = nn.LayerNorm(outputs) if norm and outputs > 1 else nn.Identity()

    def forward(self, x: Tensor) -> Tensor:
        """[..., inputs] -> [..., outputs]"""
        return self.norm(self.skip(x) + self.network(x))


class TimeMixing(nn.Module):
    """x + one dense layer along time, which the features share, after a norm over both axes."""

    def __init__(self, length: int, features: int, dropout: float) -> None:
        super().__init__()
        self.norm = nn.LayerNorm([length, features])
        self.network = nn.Sequential(Linear(length, length), nn.ReLU(), Dropout(dropout))

    def forward(self, x: Tensor) -> Tensor:
        """[batch, length, features] -> the same."""
        return x + self.network(self.norm(x).mT.contiguous()).mT


class FeatureMixing(nn.Module):
    """x + two dense layers across the features, which the steps share, after a norm over both axes.

    Args:
        length: Steps in the sequence.
        sizes: The features of the input and of the result. If they differ, x is projected.
        hidden: The width between the two layers.
        dropout: The dropout rate after each.
        n_static: Static features. They are mixed among themselves, and join those of each step.
    """

    def __init__(
        self, length: int, sizes: tuple[int, int], hidden: int, dropout: float, n_static: int = 0
    ) -> None:
        super().__init__()
        inputs, outputs = sizes
        self.static = FeatureMixing(1, (n_static, outputs), hidden, dropout) if n_static else None
        inputs += outputs if n_static else 0
        self.norm = nn.LayerNorm([length, inputs])
        self.network = nn.Sequential(
            *(Linear(inputs, hidden), nn.ReLU(), Dropout(dropout)),
            *(Linear(hidden, outputs), Dropout(dropout)),
        )
        self.skip = nn.Identity() if inputs == outputs else Linear(inputs, outputs)

    def forward(self, x: Tensor, static: Tensor | None = None) -> Tensor:
        """[batch, length, inputs] and [batch, 1, n_static] -> [batch, length, outputs]"""
        if self.static is not None:
            x = torch.cat([x, self.static(static).expand(-1, x.shape[1], -1)], dim=-1)
        return self.skip(x) + self.network(self.norm(x))
