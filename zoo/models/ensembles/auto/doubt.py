"""A jump in the last rows: a spike that will end, or a new level?"""

from collections.abc import Callable

import torch
from torch import Tensor

from zoo.core.intervals.calibration import weighted_quantiles
from zoo.core.intervals.prediction import SCORE_GRID, WEIGHTS
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.patches.horizon_head import PROBABILITIES
from zoo.layers.series import masked
from zoo.metrics.interpolation import interpolate
from zoo.models.ensembles.auto.blend import NORMAL_SCORES
from zoo.models.ensembles.auto.cleaning import FAR, JUMP, LONGEST_OUTLIER, ROWS, clean

_LEAST_CHANCE = 0.08  # of each reading, which puts it inside the 95% interval


def with_both_readings(ask: Callable[[Batch], Tensor], batch: Batch, spec: DataSpec) -> Tensor:
    """Mix a forecast with the forecast without the jump, and with that one shifted by the jump.

    The forecast without it weighs more, the more of the series' earlier jumps went back. The
    shifted one weighs more, the more of them lasted.

    Args:
        ask: Gives [batch, horizon, targets, probabilities], the quantiles for a batch.
        batch, spec: What is forecast, and its description.
    """
    quantiles, cleaned = ask(batch), clean(batch.tail(ROWS), spec)
    last = cleaned.jumps[..., -LONGEST_OUTLIER:]
    size, place = last.abs().max(2, keepdim=True)
    strength = ((size[..., 0] - FAR) / (JUMP - FAR)).clamp(0, 1)
    if not (which := (strength > 0).any(1)).any():
        return quantiles
    direction = last.gather(2, place).sign()
    is_spike = cleaned.excess * direction > 0
    ended = masked.starts(is_spike).sum(2)
    earlier = cleaned.jumps[..., :-LONGEST_OUTLIER] * direction
    lasted = ((earlier > FAR).sum(2) - (earlier < -FAR).sum(2)).clamp(min=0)
    shares = torch.stack([ended, lasted]) / (ended + (earlier > FAR).sum(2) + 1)
    spike, shift = strength * shares.clamp(_LEAST_CHANCE, 1 - 2 * _LEAST_CHANCE)
    chances = torch.stack([1 - spike - shift, spike, shift], -1)[which, None]

    rows = (last.shape[2] - place) * (strength > 0)[..., None]
    level = cleaned.level
    height = masked.mean(level, masked.ages(level) < rows) - _before(level, rows)
    own, height = quantiles[which], height[which, None]
    without = ask(_without_last(Batch(*(x[which] for x in batch)), rows[which]))
    mixed = _mixture(torch.stack([own, without, without + height], -2), chances)
    return quantiles.index_put((which,), mixed.where(chances[..., :1] < 1, own))


def _before(x: Tensor, rows: Tensor) -> Tensor:
    """[batch, targets, 1]: the value before the last `rows`."""
    return x.gather(2, (x.shape[2] - 1 - rows).clamp(min=0))


def _without_last(batch: Batch, rows: Tensor) -> Batch:
    """The batch with a gap in place of each target's last `rows`."""
    past, observed, n_targets = batch.past.mT.clone(), batch.observed.mT.clone(), rows.shape[1]
    is_jump, targets = masked.ages(past) < rows, past[:, :n_targets]
    past[:, :n_targets] = _before(targets, rows).where(is_jump, targets)
    observed[:, :n_targets] &= ~is_jump
    return batch._replace(past=past.mT, observed=observed.mT)


def _mixture(quantiles: Tensor, chances: Tensor) -> Tensor:
    """[..., readings, probabilities] and [..., readings] -> [..., probabilities]"""
    probabilities = quantiles.new_tensor(PROBABILITIES)
    values = interpolate(SCORE_GRID, NORMAL_SCORES.to(quantiles), quantiles).flatten(-2)
    weights = (chances[..., None] * WEIGHTS.to(chances)).flatten(-2)
    return weighted_quantiles(values, weights.expand_as(values), probabilities)
