"""Fixed curves along time, of which a network gives only the coefficients."""

import torch
from torch import Tensor, nn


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
