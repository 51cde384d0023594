"""Statistics of series with gaps. Time is the last axis, and `weight` is 0 in a gap."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

TINY = 1e-12
"""Stands for a denominator of 0."""


def mean(x: Tensor, weight: Tensor) -> Tensor:
    """[..., time] -> [..., 1]; 0 where there is no value."""
    return (x * weight).sum(-1, keepdim=True) / weight.sum(-1, keepdim=True).clamp(min=TINY)


def correlation(x: Tensor, y: Tensor, weight: Tensor) -> Tensor:
    """Of series whose means are 0: [..., time] -> [..., 1]."""
    return 2 * mean(x * y, weight) / mean(x * x + y * y, weight).clamp(min=TINY)


def quantiles(x: Tensor, weight: Tensor, probabilities: Tensor) -> Tensor:
    """[..., samples] -> [..., probabilities], of the samples with any weight; 0 with none."""
    present = weight.bool()
    ordered = ascending(x.where(present, torch.inf))
    count = present.sum(-1, keepdim=True, dtype=torch.int32)
    place = (count - 1).clamp(min=0) * probabilities
    below, above = (ordered.gather(-1, i.long()) for i in (place.floor(), place.ceil()))
    return below.lerp(above, place.frac()).where(count > 0, 0)


def ascending(x: Tensor) -> Tensor:
    """Sorted along the last axis. NumPy's vectorised sort is many times as fast on a CPU."""
    return torch.from_numpy(np.sort(x.detach().numpy())) if x.is_cpu else x.sort().values


def starts(events: Tensor) -> Tensor:
    """[..., time]: the first row of each run of events."""
    return events & ~pad(events, (1, -1))


def running_sum(x: Tensor) -> Tensor:
    """[..., time] -> [..., time + 1], from 0: the sum of rows a to b is `[b] - [a]`."""
    return pad(x.cumsum(-1), (1, 0))


def at(x: Tensor, rows: Tensor) -> Tensor:
    """[series, time] at [series or 1, ...] -> [series, ...]. Rows beyond the ends are the ends."""
    flat = rows.clamp(0, x.shape[1] - 1).flatten(1)
    found = x.index_select(1, flat[0]) if len(rows) == 1 else x.gather(1, flat)
    return found.view(len(x), *rows.shape[1:])


def last_rows(x: Tensor, rows: int) -> Tensor:
    """[..., time] -> [..., rows], with zeros in front of a shorter series."""
    return pad(x, (rows - x.shape[-1], 0))


def ages(like: Tensor) -> Tensor:
    """[time]: the rows from each to the last."""
    return torch.arange(like.shape[-1] - 1, -1, -1, device=like.device)


def fading(age: Tensor, memory: Tensor | float) -> Tensor:
    """exp(-age / memory), kept clear of subnormal numbers, which are slow."""
    return (-age / memory).clamp(min=-20).exp()
