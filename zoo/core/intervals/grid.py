"""The normal scores at which a step's distribution is tabulated.

A table holds the quantiles at these scores. The distribution is linear in the score between them
and ends with them, so its mean is exactly `table @ MASSES`.
"""

import math

import torch
from torch.nn.functional import pad
from torch.special import ndtr, ndtri

from zoo.layers.outputs.quantile_grid import PROBABILITIES

KNOTS = ndtri(torch.tensor(PROBABILITIES, dtype=torch.float64))
"""The scores of the quantiles that a table keeps exactly."""
END = 3.6
"""The highest score. One value in 3,000 lies beyond it, on either side."""
EDGE = 0.02
"""A score lies this share of a piece away from each knot, so that counts can jump there."""

_BETWEEN = torch.tensor([0, EDGE, 0.5, 1 - EDGE], dtype=torch.float64)
_BEYOND = torch.tensor([0, EDGE / 10, 0.15, 0.35, 0.6, 1], dtype=torch.float64)
_TAIL = KNOTS[-1] + (END - KNOTS[-1]) * _BEYOND

SCORES = torch.cat(
    [-_TAIL[1:].flip(0), KNOTS[:-1, None].lerp(KNOTS[1:, None], _BETWEEN).flatten(), _TAIL]
)


def _masses() -> torch.Tensor:
    below, density = ndtr(SCORES), (-SCORES.square() / 2).exp() / math.sqrt(2 * math.pi)
    to_the_right = (-density.diff() - SCORES[:-1] * below.diff()) / SCORES.diff()
    masses = pad(below.diff() - to_the_right, (0, 1)) + pad(to_the_right, (1, 0))
    masses[[0, -1]] += below[0]
    return masses


MASSES = _masses()
"""The probability that each of `SCORES` stands for."""
