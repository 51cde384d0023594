"""What the zeros of a series mean: that it is closed, or that its demand is rare."""

import torch
from torch import Tensor

from zoo.layers.series import masked

_SPARSE = 0.05, 0.15  # of the rows; holidays and sunrises make fewer
_CLOSED_EVIDENCE = 9.0  # in nats


def closed_rows(is_zero: Tensor, seen: Tensor, known: Tensor) -> Tensor:
    """[series, time + horizon]: where a covariate has a value at which the series was always 0."""
    rows, seen, is_zero = seen.shape[1], seen[:, None], is_zero[:, None]
    both = torch.cat([known, -known], 1)
    lowest = both == both[..., :rows].where(seen, torch.inf).amin(2, keepdim=True)
    then = lowest[..., :rows] & seen
    count, others = then.sum(2, keepdim=True), seen & ~then
    always = (then & is_zero).sum(2, keepdim=True) == count
    by_chance = ((others & is_zero).sum(2, keepdim=True) + 1) / (others.sum(2, keepdim=True) + 1)
    # A stock-out or a late launch is one event, however many rows it lasts.
    spells = masked.starts(then).sum(2, keepdim=True)
    is_sure = (by_chance < 0.5) & (-spells * by_chance.log() > _CLOSED_EVIDENCE)
    return (lowest & always & is_sure).any(1)


def sparseness(is_zero: Tensor, weight: Tensor, period: int) -> Tensor:
    """[series, 1], from 0 to 1: how often one season has a 0 where the one before had none."""
    differs = is_zero[:, period:] ^ is_zero[:, :-period]
    both = weight[:, period:] * weight[:, :-period]
    low, high = _SPARSE
    return ((masked.mean(differs, both) - low) / (high - low)).clamp(0, 1)
