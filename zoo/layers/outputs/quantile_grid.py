"""The quantiles that the pretrained networks and Auto give."""

from typing import NamedTuple

import torch
from torch import Tensor

PROBABILITIES = (0.025, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.975)
MEDIAN = PROBABILITIES.index(0.5)
NORMAL_SCORES = torch.special.ndtri(torch.tensor(PROBABILITIES))
_EDGES = torch.tensor([-PROBABILITIES[0], *PROBABILITIES, 2 - PROBABILITIES[-1]])
MASSES = (_EDGES[2:] - _EDGES[:-2]) / 2
"""The probability that lies nearer to each quantile than to any other."""


class Forecast(NamedTuple):
    """The distribution of each step."""

    mean: Tensor
    """[..., horizon]"""
    quantiles: Tensor
    """[..., horizon, probabilities]"""


def gaussian_ladder() -> Tensor:
    """[quantiles, gaps]: what a gap adds to a quantile. Gaps of 1 give a Gaussian's quantiles."""
    above = torch.arange(len(PROBABILITIES))[:, None] > torch.arange(len(PROBABILITIES) - 1)
    widths = torch.tensor(NORMAL_SCORES.tolist()).diff()
    return (above.float() - above[MEDIAN].float()) * widths
