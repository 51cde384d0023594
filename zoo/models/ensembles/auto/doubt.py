"""A jump in the last rows: a spike that will end, or a new level?"""

from collections.abc import Callable

import torch
from torch import Tensor

from zoo.core.intervals.calibration import weighted_quantiles
from zoo.core.intervals.prediction import SCORE_GRID, WEIGHTS
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.outputs.quantile_grid import NORMAL_SCORES, PROBABILITIES
from zoo.layers.seasons.finder import lengths
from zoo.layers.series import masked
from zoo.metrics.interpolation import interpolate
from zoo.models.ensembles.auto.cleaning import (
    FAR,
    JUMP,
    LONGEST_OUTLIER,
    RECENT,
    ROWS,
    Cleaned,
    clean,
)

_LEAST_CHANCE = 0.08  # of a spike and of a shift, which puts it inside the 95% interval
_CHANCE_TO_LAST = 1 / 3  # of a first jump that is too long for a spike; it is then inside the 80%
_LEFT = 0.5, 0.8  # shares of its height, between which it passes from gone to lasting
_FADING = 8  # rows, over which the doubt ends before a jump is no longer recent


def mix_spike_and_shift(ask: Callable[[Batch], Tensor], batch: Batch, spec: DataSpec) -> Tensor:
    """Mix a forecast with the forecast without the jump, and with that one shifted by the jump.

    The forecast without it weighs more, the more of the series' earlier jumps went back. It has no
    weight once the jump is too long for a spike. The shifted one weighs more, the more lasted.

    Args:
        ask: Gives [batch, horizon, targets, probabilities], the quantiles for a batch.
        batch, spec: What is forecast, and its description.
    """
    quantiles, cleaned = ask(batch), clean(batch.tail(ROWS), spec)
    length = lengths(batch.observed[..., : spec.n_targets].mT)
    rows, height, strength = _latest_jump(cleaned, length)
    if not (which := (strength > 0).any(1)[:, 0]).any():
        return quantiles
    rows, height = (rows * (strength > 0))[which], height[which]
    spike, shift = strength[which] * _chances(Cleaned(*(x[which] for x in cleaned)), rows)
    chances = torch.cat([1 - spike - shift, spike, shift], -1)[:, None]

    own, without = quantiles[which], ask(_undone(Batch(*(x[which] for x in batch)), rows, height))
    mixed = _mixture(torch.stack([own, without, without + height[:, None]], -2), chances)
    return quantiles.index_put((which,), mixed.where(chances[..., :1] < 1, own))


def _latest_jump(cleaned: Cleaned, length: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Each [batch, targets, 1]: the rows since it began, its height, and its weight, 0 to 1."""
    sizes = cleaned.jumps[..., -RECENT:].abs()
    is_new = masked.ages(sizes) < LONGEST_OUTLIER
    has_new = (sizes * is_new > FAR).any(2, keepdim=True)
    size, place = (sizes * (is_new | ~has_new)).max(2, keepdim=True)
    rows, level = sizes.shape[2] - place, (cleaned.level - cleaned.excess)[..., -3 * RECENT :]
    since, start = rows - 1 - masked.ages(level), _before(level, rows)
    height = masked.mean(level, (since >= 0) & (since < LONGEST_OUTLIER)) - start

    # An older jump must still be there. The end of a promotion is no new level.
    is_earlier = (since < 0) & (masked.ages(level) < length)
    usual = masked.quantiles(level, is_earlier, level.new_tensor([0.5]))
    now = level[..., -LONGEST_OUTLIER:].median(2, keepdim=True).values
    left = ((now - start) / height).minimum((now - usual) / height).nan_to_num(0, 0, 0)
    older = _ramp(left, *_LEFT) * _ramp(rows, RECENT + 1, RECENT + 1 - _FADING)
    return rows, height, _ramp(size, FAR, JUMP) * older.masked_fill(has_new, 1)


def _ramp(x: Tensor, none: float, full: float) -> Tensor:
    return ((x - none) / (full - none)).clamp(0, 1)


def _chances(cleaned: Cleaned, rows: Tensor) -> Tensor:
    """[2, batch, targets, 1]: that the jump is a spike, and that it is a shift."""
    direction, is_new = _before(cleaned.jumps, rows - 1).sign(), rows <= LONGEST_OUTLIER
    ended = masked.starts(cleaned.excess * direction > 0).sum(2, keepdim=True) * is_new
    is_earlier = masked.ages(cleaned.jumps) >= rows.clamp(min=LONGEST_OUTLIER)
    earlier = cleaned.jumps * direction * is_earlier
    alike, back = ((x > FAR).sum(2, keepdim=True) for x in (earlier, -earlier))
    lasted = (alike - back).clamp(min=0) + _CHANCE_TO_LAST * ~is_new
    shares = torch.stack([ended, lasted]) / (ended + alike + 1)
    spike, shift = shares.clamp(_LEAST_CHANCE, 1 - 2 * _LEAST_CHANCE)
    return torch.stack([spike * is_new, shift])


def _before(x: Tensor, rows: Tensor) -> Tensor:
    """[batch, targets, 1]: the value before the last `rows`."""
    return x.gather(2, (x.shape[2] - 1 - rows).clamp(0, x.shape[2] - 1))


def _undone(batch: Batch, rows: Tensor, height: Tensor) -> Batch:
    """The batch with each target's last `rows` less the `height`. A few become a gap instead."""
    past, observed, n_targets = batch.past.mT.clone(), batch.observed.mT.clone(), rows.shape[1]
    is_jump, targets = masked.ages(past) < rows, past[:, :n_targets]
    is_gap = is_jump & (rows <= LONGEST_OUTLIER)
    past[:, :n_targets] = _before(targets, rows).where(is_gap, targets - height * is_jump)
    observed[:, :n_targets] &= ~is_gap
    return batch._replace(past=past.mT, observed=observed.mT)


def _mixture(quantiles: Tensor, chances: Tensor) -> Tensor:
    """[..., components, probabilities] and [..., components] -> [..., probabilities]"""
    probabilities = quantiles.new_tensor(PROBABILITIES)
    values = interpolate(SCORE_GRID, NORMAL_SCORES.to(quantiles), quantiles).flatten(-2)
    weights = (chances[..., None] * WEIGHTS.to(chances)).flatten(-2)
    return weighted_quantiles(values, weights.expand_as(values), probabilities)
