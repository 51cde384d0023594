"""A window's own level and scale."""

from typing import NamedTuple, Self

import torch
from torch import Tensor

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec

_FLAT, _SCALE_IF_FLAT = 1e-6, 0.3


class Units(NamedTuple):
    """Each [batch, 1, targets]."""

    level: Tensor
    """The mean of the last season."""
    scale: Tensor
    """The mean absolute deviation of the observed look-back."""

    @classmethod
    def of(cls, batch: Batch, spec: DataSpec) -> Self:
        """The units of each target of each window."""
        past, seen = (x[..., : spec.n_targets] for x in (batch.past, batch.observed))
        weight = seen / seen.sum(1, keepdim=True).clamp(min=1)
        scale = ((past - (past * weight).sum(1, keepdim=True)).abs() * weight).sum(1, keepdim=True)
        level = past[:, -spec.season_length :].mean(1, keepdim=True)
        return cls(level, torch.where(scale > _FLAT * (1 + level.abs()), scale, _SCALE_IF_FLAT))


def is_dead(values: Tensor, observed: Tensor) -> Tensor:
    """[..., time] -> [..., 1]: whether most of a series has been one value. It teaches nothing."""
    is_after_last_change = (values != values[..., -1:]).flip(-1).cumsum(-1).flip(-1) == 0
    return 2 * (is_after_last_change & observed).sum(-1, keepdim=True) > observed.sum(
        -1, keepdim=True
    )


def recent_rows(spec: DataSpec) -> int:
    """The rows of the covariates' past that are read: far enough back to lead any step."""
    return min(max(spec.season_length, 2 * spec.horizon, 8), 64, spec.lookback)


def per_target(shared: Tensor, spec: DataSpec) -> Tensor:
    """[batch, ...] -> [batch, targets, features]"""
    return shared.flatten(1)[:, None].expand(-1, spec.n_targets, -1)
