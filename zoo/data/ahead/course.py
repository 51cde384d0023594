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
_HIGH, _NEARLY_FULL = 0.8, 0.95  # shares of a full one
_RESTS = 3  # rows on a full share, which are no chance
_SLOWED = 0.4  # of its mean pace, below which a rise has levelled off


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

    def probed(span: Tensor) -> tuple[Tensor, Tensor]:
        """Evenly spread values among the last rows, in the data's units; and their times."""
        ages = ((span - 1) * torch.linspace(1, 0, _PROBES)).round()
        return past.gather(2, past.shape[2] - 1 - ages.long()) * scale + shift, -ages.double()

    span = length.clamp(max=max(_HORIZONS * spec.horizon, _FEWEST_ROWS))
    values, time = probed(span)
    is_count = ((values - values.round()).abs() < 1e-6 * (shift.abs() + scale)).all(2, keepdim=True)
    is_amount, is_share = (
        torch.tensor([[says(x)] for x in spec.targets]) for says in (says_amount, says_share)
    )
    is_measure = ~is_count & ~is_amount
    latest = values[..., -_PROBES // 4 :].amin(2, keepdim=True)
    is_new_low = (lowest > 0) & (latest < 2 * lowest + values.std(2, keepdim=True))
    passes = _heads_below_zero(values, time, spec.horizon) & is_new_low & (span >= _FEWEST_ROWS)
    low, high = (x.mT for x in limits)
    low = low.masked_fill(passes & is_measure & ~is_share, -torch.inf)
    for full in _FULL:
        is_within = (lowest >= -1e-6 * full) & (highest < full * (1 + 1e-6))
        if (is_near := is_within & (highest > _HIGH * full)).any():
            is_full = ((past * scale + shift - full).abs() < 1e-6 * full) & seen
            has_rested = is_full.sum(2, keepdim=True) >= _RESTS
            shows_it = has_rested | _has_levelled_off(probed(length)[0] / full)
            high = high.masked_fill(is_near & (is_share | shows_it & is_measure), full)
    return low.mT, high.mT


def _has_levelled_off(shares: Tensor) -> Tensor:
    """[..., 1]: whether the values have risen from well below 1, and slowed just under it."""
    first, *_, before, last = shares.unflatten(2, (8, -1)).mean(3).split(1, 2)
    has_slowed = 7 * (last - before) < _SLOWED * (last - first)
    return (first < _HIGH) & (last > _NEARLY_FULL) & has_slowed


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
