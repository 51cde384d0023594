"""Asking the members, and making one forecast of their answers."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import torch
from torch import Tensor

from zoo.core.intervals.calibration import side_factors
from zoo.core.intervals.prediction import SCORE_GRID, WEIGHTS
from zoo.core.origins import rewound
from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.layers.outputs.quantile_grid import MEDIAN, NORMAL_SCORES, PROBABILITIES
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY
from zoo.metrics.interpolation import interpolate
from zoo.models.ensembles.auto.cleaning import ROWS, for_plain_members
from zoo.models.ensembles.member import Member
from zoo.models.ensembles.pooled.units import is_dead

_LEAST_WEIGHT = 0.02  # that is worth a member's time

_ORIGINS, _MOST_STEPS = 8, 24  # earlier forecasts, and the steps of each that are scored
ROWS_SCORED = _ORIGINS * _MOST_STEPS
_DECILES = torch.tensor([-1.2816, 1.2816])  # normal scores
_ERROR_PER_WIDTH = 0.311  # a Gaussian's mean absolute error, over the distance of those deciles
_BY_CHANCE, _SURE, _MOST = 1.25, 1.75, 1e4  # times the expected error

_FAR = 1.0  # of the anchor's 95% interval's width, from which a member's weight fades
_WIDER, _FAR_WIDER = 1.25, 2.0  # times the anchor's width, between which it fades too
_STRENGTH = 2.0  # the prior is worth so many separate forecasts
_SHARED = 30  # series that move together tell no more than so many separate ones
_LONGEST_MOVE = 0.5  # of the logarithm of a weight, in one iteration
_ITERATIONS, _MOST_CELLS = 60, 1 << 14

_FEWEST_ZEROS = 0.1  # of the values
_OFTEN = PROBABILITIES.index(0.3)  # demand is rare where even this quantile is 0


class Answers(NamedTuple):
    """The members' forecasts of a batch. The first member is the anchor, which the rest correct."""

    quantiles: Tensor
    """[batch, horizon, targets, members, probabilities]"""
    trust: Tensor
    """[batch, targets, members], from 0 to 1: how far the history suits each."""

    @classmethod
    @torch.no_grad()
    def of(cls, members: Sequence[Member], batch: Batch, scaler: Scaler) -> Self:
        """Ask each member. The plain ones get the last rows only, without their outliers."""
        spec = members[0].spec
        past, seen = (x[..., : spec.n_targets].mT for x in (batch.past, batch.observed))
        answers = _quantiles_of([x for x in members if x.handles_outliers], batch, scaler)
        trusts = dict.fromkeys(answers, torch.ones_like(past[..., 0]))
        if plain := [x for x in members if not x.handles_outliers]:
            last = batch.tail(max(ROWS, *(x.model.max_history + ROWS_SCORED for x in plain)))
            cleaned, trust = for_plain_members(last, spec)
            for member in plain:
                own = _own_quantiles(member, cleaned, scaler)
                factor = widening(member, cleaned, scaler)[:, None, :, None]
                answers[member] = own[..., MEDIAN, None].lerp(own, factor)
                share = seen[..., -member.spec.lookback :].sum(2) / member.spec.lookback
                trusts[member] = trust * (2 * share).clamp(max=1)  # half of a look-back is enough
        trust = torch.stack([trusts[x] for x in members], -1) * ~is_dead(past, seen)
        return cls(torch.stack([answers[x] for x in members], -2), trust)

    def of_members(self, which: Tensor) -> Self:
        """Those of some of the members."""
        return type(self)(self.quantiles[..., which, :], self.trust[..., which])


class Blend(NamedTuple):
    """All that Auto learns from its validation windows."""

    weights: Tensor
    """[members]"""
    factors: Tensor
    """[2], on the quantiles' distances below and above the median."""

    @classmethod
    def fitted(cls, answers: Answers, actual: Tensor, prior: Tensor, count: float) -> Self:
        """From [batch, horizon, targets] of actual values, which are `count` separate forecasts."""
        weights = fitted_weights(answers.quantiles, answers.trust, actual, prior, count)
        weights[1:] *= weights[1:] >= _LEAST_WEIGHT
        weights /= weights.sum()
        quantiles = combined(answers.quantiles, answers.trust, weights)
        median, unit = quantiles[..., MEDIAN], units(answers.quantiles[..., 0, :], actual)
        distances = actual - median, median - quantiles[..., 1], quantiles[..., -2] - median
        errors, below, above = ((x / unit).where(unit > 0, torch.nan) for x in distances)
        return cls(weights, side_factors(errors, below, above, count))

    def of_members(self, which: Tensor) -> Self:
        """With the weights of some of the members."""
        return self._replace(weights=self.weights[which])

    def __call__(self, answers: Answers) -> Tensor:
        """[batch, horizon, targets, probabilities], ascending."""
        quantiles = combined(answers.quantiles, answers.trust, self.weights)
        offsets = quantiles - (median := quantiles[..., MEDIAN, None])
        below, above = self.factors
        return median + offsets * torch.where(offsets < 0, below, above)


def _quantiles_of(members: Sequence[Member], batch: Batch, scaler: Scaler) -> dict[Member, Tensor]:
    """Each one's `_own_quantiles`. Those that share their input are run together."""
    answers = {x: _own_quantiles(x, batch, scaler) for x in members if not x.shared_input}
    for name in dict.fromkeys(x.shared_input for x in members if x.shared_input):
        group = [x for x in members if x.shared_input == name]
        found = group[0].model.quantiles_of_each([x.model for x in group], batch, scaler)
        answers |= zip(group, found.unbind(-2), strict=True)
    return answers


def _own_quantiles(member: Member, batch: Batch, scaler: Scaler) -> Tensor:
    """[batch, horizon, targets, probabilities]"""
    return member(batch, scaler, True, NORMAL_SCORES)[1:].movedim(0, -1)


@torch.no_grad()
def widening(member: Member, batch: Batch, scaler: Scaler) -> Tensor:
    """[batch, targets]: its recent errors over those that it expected, or 1 if that is near 1.

    A plain member's widths and its covariates' effects were learnt at the fit, from all the series
    together. They may not suit this series, or no longer.
    """
    spec, steps = member.spec, min(member.spec.horizon, _MOST_STEPS)
    errors, expected = batch.past.new_zeros(2, len(batch.past), spec.n_targets)
    shifts = range(steps, batch.past.shape[1], steps)[:_ORIGINS]
    for earlier, actual, seen in rewound(batch, shifts, spec.n_targets):
        point, low, high = member(earlier, scaler, True, _DECILES)[:, :, :steps]
        known = earlier.observed[:, -spec.lookback :, : spec.n_targets].sum(1, True)
        counted = seen[:, :steps] & (2 * known >= spec.lookback)
        errors += ((actual[:, :steps] - point).abs() * counted).sum(1)
        expected += (_ERROR_PER_WIDTH * (high - low) * counted).sum(1)
    ratio = (errors / expected.clamp(min=TINY)).nan_to_num(_MOST).clamp(1, _MOST)
    return 1 + (ratio - 1) * ((ratio - _BY_CHANCE) / (_SURE - _BY_CHANCE)).clamp(0, 1)


def corrections(quantiles: Tensor, trust: Tensor, weights: Tensor) -> Tensor:
    """How each member would change the quantiles of the first one, the anchor.

    A member that is far outside the anchor's interval has missed a closed day or has run away, so
    its weight fades. Only a member that has earned most of the weight may go a few times as far. A
    member that is much less sure than the anchor fades too, whatever it earned on other series.

    Args:
        quantiles: [batch, horizon, targets, members, probabilities]
        trust: [batch, targets, members], from 0 to 1.
        weights: [members]
    """
    anchor = quantiles[..., :1, :]
    change = (quantiles - anchor).nan_to_num(torch.inf)
    reach = _FAR * (anchor[..., -1] - anchor[..., 0]) * (1 + 3 * weights**4)
    kept = trust[:, None] / (1 + (change.abs().mean(-1) / reach.clamp(min=TINY)) ** 4)
    widths = (quantiles[..., -2] - quantiles[..., 1]).mean(1, keepdim=True)
    wider = widths / widths[..., :1].clamp(min=TINY)
    kept = kept * ((_FAR_WIDER - wider) / (_FAR_WIDER - _WIDER)).clamp(0, 1)
    return (change * kept[..., None]).nan_to_num(0, 0, 0)


def combined(quantiles: Tensor, trust: Tensor, weights: Tensor) -> Tensor:
    """[batch, horizon, targets, probabilities]: the weighted mean, quantile by quantile."""
    return quantiles[..., 0, :] + weights @ corrections(quantiles, trust, weights)


def units(quantiles: Tensor, actual: Tensor) -> Tensor:
    """[batch, 1, targets]: a window's own scale, which no error is far beyond; 0 if it is flat."""
    width = (quantiles[..., -2] - quantiles[..., 1]).mean(1, keepdim=True)
    error = (actual - quantiles[..., MEDIAN]).abs().nanmean(1, keepdim=True).nan_to_num()
    return width.maximum(error) * (width > 1e-6)


def separate_forecasts(series: int, horizons: float) -> float:
    """About how many separate forecasts the validation rows of so many series hold."""
    return max(horizons, 1) * series * _SHARED / (series + _SHARED - 1)


def fitted_weights(
    quantiles: Tensor, trust: Tensor, actual: Tensor, prior: Tensor, count: float
) -> Tensor:
    """[members]: those with the lowest quantile loss, plus a penalty for leaving the prior.

    The loss is in units of the best member's. The penalty is the Kullback-Leibler divergence over
    the evidence, `count`. Their sum is convex, so its minimum does not leap as the data changes. It
    is found by exponentiated gradient descent (Kivinen and Warmuth, 1997).
    """
    anchor = quantiles[..., 0, :]
    unit = units(anchor, actual).expand_as(actual)
    cells = (actual.isfinite() & (unit > 0)).flatten().nonzero()[:, 0]
    cells = cells[(torch.arange(min(len(cells), _MOST_CELLS)) * 7919 % max(len(cells), 1))]
    if not len(cells):
        return prior.clone()
    unit = unit.flatten()[cells, None]
    errors = ((actual[..., None] - anchor).flatten(0, 2)[cells] / unit).flatten()
    changes = corrections(quantiles, trust, prior).flatten(0, 2)[cells] / unit[..., None]
    changes = changes.mT.flatten(0, 1)
    probabilities = errors.new_tensor(PROBABILITIES).repeat(len(cells))
    alone = errors - changes.T
    best = (
        (alone * (probabilities - (alone < 0).float())).sum(1).min().clamp(min=1e-3 * len(errors))
    )
    penalty, logits = _STRENGTH / count, prior.log()
    for step in range(_ITERATIONS):
        weights = logits.softmax(0)
        slope = ((errors < changes @ weights).float() - probabilities) @ changes / best
        slope += penalty * (logits - prior.log())
        move = (slope - weights @ slope) / (penalty + 0.1 + 0.002 * step)
        logits = logits - move.clamp(-_LONGEST_MOVE, _LONGEST_MOVE)
    return logits.softmax(0)


def demand_in(batch: Batch, spec: DataSpec, scaler: Scaler) -> Tensor:
    """[batch, 2, targets]: where the data's 0 lies, and how far the series is like rare demand.

    Such a series is often 0, seldom negative, and not silent for far longer than ever before.
    """
    past, seen = (x[:, -ROWS:, : spec.n_targets].mT for x in (batch.past, batch.observed))
    zero = scaler.zero(batch.series, past.mT).mT
    is_zero = (past - zero).abs() <= 1e-6 * zero.abs()
    zeros = (is_zero & seen).cumsum(2)
    silence = zeros - (zeros * (seen & ~is_zero)).cummax(2).values
    longest = (silence * (zeros <= zeros[..., -1:] - silence[..., -1:])).amax(2, keepdim=True)
    likeness = (2 - silence[..., -1:] / (2 * longest + 4)).clamp(0, 1)
    likeness *= (1 - 4 * masked.mean(past < zero, seen & ~is_zero)).clamp(min=0)
    likeness *= (masked.mean(is_zero, seen) > _FEWEST_ZEROS) & (not spec.differences)
    return torch.cat([zero.expand_as(likeness), likeness], 2).mT


def point_of(quantiles: Tensor, demand: Tensor) -> Tensor:
    """The median. For rare demand, whose median is 0 and tells nothing, it gives way to the mean.

    Args:
        quantiles: [batch, horizon, targets, probabilities]
        demand: From `demand_in`.
    """
    zero, likeness = demand.split(1, 1)
    median, heights = quantiles[..., MEDIAN], quantiles - zero[..., None]
    top = heights[..., -1].clamp(min=TINY)
    rare = likeness * (1 - 20 * heights[..., _OFTEN].clamp(min=0) / top).clamp(min=0)
    if not (rows := rare > 0).any():
        return median
    mean = torch.zeros_like(median)
    mean[rows] = interpolate(SCORE_GRID, NORMAL_SCORES, heights[rows]).clamp(min=0) @ WEIGHTS.to(
        mean
    )
    share = rare * (2 - 2 * heights[..., MEDIAN] / mean.clamp(min=TINY)).clamp(0, 1)
    return median.lerp(mean + zero, share).where(rows, median)
