"""Where a history's own course moves the default limits: through 0, or up to a full share."""

import torch
from torch import Tensor

from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.reading.names import says_amount, says_share

_PROBES = 32
_FEWEST_ROWS, _HORIZONS = 12, 4  # over which a decline must have been steady
_STEADY = 0.2  # of the variance, that a line may leave
_FULL = 1.0, 100.0
_NEARLY_FULL, _RESTS = 0.8, 3


def by_course(
    limits: tuple[Tensor, Tensor] | None, spec: DataSpec, scaler: Scaler, batch: Batch
) -> tuple[Tensor, Tensor] | None:
    """The default `limits`, for a model that weighs for itself whether a series stops at 0."""
    if not (limits and spec.zero_floor and spec.transform == "none" and not spec.differences):
        return limits
    past, seen = (x[..., : spec.n_targets].cpu().mT for x in (batch.past, batch.observed))
    shift, scale = (x.mT for x in scaler.affine(batch.series, torch.empty(0, dtype=torch.float64)))
    lowest, highest = (x * scale + shift for x in past.aminmax(dim=2, keepdim=True))
    length = past.shape[2] - seen.to(torch.uint8).argmax(2, keepdim=True)
    span = length.clamp(max=max(_HORIZONS * spec.horizon, _FEWEST_ROWS))
    ages = ((span - 1) * torch.linspace(1, 0, _PROBES)).round()
    probes = past.gather(2, past.shape[2] - 1 - ages.long()) * scale + shift
    is_count = ((probes - probes.round()).abs() < 1e-6 * (shift.abs() + scale)).all(2, keepdim=True)
    is_amount, is_share = (
        torch.tensor([[says(x)] for x in spec.targets]) for says in (says_amount, says_share)
    )
    low, high = (x.mT for x in limits)
    is_new_low = (lowest > 0) & (
        probes[..., -_PROBES // 4 :].amin(2, keepdim=True)
        < 2 * lowest + probes.std(2, keepdim=True)
    )
    passes = (
        _heads_below_zero(probes, -ages.double(), spec.horizon)
        & is_new_low
        & (span >= _FEWEST_ROWS)
    )
    low = low.masked_fill(passes & ~is_count & ~is_amount & ~is_share, -torch.inf)
    for full in _FULL:
        is_near = (
            (lowest >= -1e-6 * full)
            & (highest > _NEARLY_FULL * full)
            & (highest < full * (1 + 1e-6))
        )
        if is_near.any():
            rests = (((past * scale + shift - full).abs() < 1e-6 * full) & seen).sum(
                2, keepdim=True
            )
            has_rested = (rests >= _RESTS) & ~is_count & ~is_amount
            high = high.masked_fill(is_near & (is_share | has_rested), full)
    return low.mT, high.mT


def _heads_below_zero(values: Tensor, time: Tensor, horizon: int) -> Tensor:
    """[..., 1]: whether the values fall along a line that passes 0, and do not slow near it."""

    def line(y: Tensor, at: Tensor) -> Tensor:
        x = time - (middle := time.mean(2, keepdim=True))
        slope = (x * y).sum(2, keepdim=True) / x.square().sum(2, keepdim=True).clamp(min=1)
        return y.mean(2, keepdim=True) + slope * (at - middle)

    decay = line(values.clamp(min=1e-300).log(), time).exp()
    straight, slowing = (
        (values - x).square().mean(2, keepdim=True) for x in (line(values, time), decay)
    )
    is_steady = straight < slowing.minimum(_STEADY * values.var(2, keepdim=True))
    return is_steady & (line(values, time.new_tensor(horizon)) < 0)
