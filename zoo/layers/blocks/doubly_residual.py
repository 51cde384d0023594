"""Blocks, stacks and bases of N-BEATS (Oreshkin et al., 2020) and N-HiTS (Challu et al., 2023)."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from zoo.layers.basic.dropout import Dropout
from zoo.layers.basic.linear import Linear


class BasisBlock(nn.Module):
    """A ReLU network with two heads: what it explains of the look-back, and what follows from that.

    Args:
        lookback: Rows in the input.
        widths: The widths of the network's layers.
        dropout: The dropout rate after each.
        backcast: The last width -> [batch, lookback]
        forecast: The last width -> [batch, horizon]
        pooling: The network reads only the maximum of each run of this many rows.
    """

    def __init__(
        self,
        lookback: int,
        widths: Sequence[int],
        dropout: float,
        backcast: nn.Module,
        forecast: nn.Module,
        pooling: int = 1,
    ) -> None:
        super().__init__()
        self.pooling, self.network = pooling, nn.Sequential()
        for pair in pairwise([-(-lookback // pooling), *widths]):
            self.network.extend([Linear(*pair), nn.ReLU(inplace=True), Dropout(dropout)])
        self.backcast: nn.Module | None = backcast
        self.forecast = forecast

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """[batch, lookback] -> what is left of it, and [batch, horizon]"""
        hidden = self.network(self._pool(x) if self.pooling > 1 else x)
        return x if self.backcast is None else x - self.backcast(hidden), self.forecast(hidden)

    def _pool(self, x: Tensor) -> Tensor:
        """The runs are counted back from the last row, so a short one is the oldest."""
        if missing := -x.shape[1] % self.pooling:
            x = pad(x[:, None], (missing, 0), mode="replicate")[:, 0]
        return x.unflatten(1, (-1, self.pooling)).max(-1).values


class Stack(nn.Module):
    """Blocks in a row: each reads what the one before left, and their forecasts add up.

    Args:
        blocks: The blocks.
        repeats: How often they are run, with the same weights.
    """

    def __init__(self, blocks: Sequence[BasisBlock], repeats: int = 1) -> None:
        super().__init__()
        self.blocks, self.repeats = nn.ModuleList(blocks), repeats

    def drop_last_backcast(self) -> None:
        """For the last stack, whose remainder nothing reads."""
        if self.repeats == 1:
            self.blocks[-1].backcast = None  # type: ignore[assignment]

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """As a block's."""
        forecasts = []
        for block in list(self.blocks) * self.repeats:
            x, forecast = block(x)
            forecasts.append(forecast)
        return x, sum(forecasts[1:], forecasts[0])


def polynomials(degree: int, length: int) -> Tensor:
    """[degree + 1, length]: 1, t, t²... for t from 0 to below 1."""
    return (torch.arange(length) / length) ** torch.arange(degree + 1)[:, None]


def harmonics(period: int, steps: Tensor) -> Tensor:
    """[period - 1, steps]: cosines and sines that span what repeats with no mean."""
    turns = torch.arange(1, period // 2 + 1)[:, None] * steps % period / period
    angles = 2 * torch.pi * turns
    return torch.cat([angles.cos(), angles[: (period - 1) // 2].sin()])


def hats(spacing: int, length: int) -> Tensor:
    """[⌈length / spacing⌉, length]: linear interpolation between evenly spread knots."""
    knots = -(-length // spacing)
    distance = torch.linspace(0, knots - 1, length) - torch.arange(knots)[:, None]
    return (1 - distance.abs()).clamp(min=0)


class Expansion(nn.Module):
    """A linear map to the coefficients of a basis, and the curve that they stand for.

    Args:
        inputs: The width of the input.
        basis: [coefficients, steps]
    """

    basis: Tensor

    def __init__(self, inputs: int, basis: Tensor) -> None:
        super().__init__()
        self.coefficients = nn.Linear(inputs, len(basis))
        self.register_buffer("basis", basis, persistent=False)

    def forward(self, x: Tensor) -> Tensor:
        """[batch, inputs] -> [batch, steps]"""
        return self.coefficients(x) @ self.basis
