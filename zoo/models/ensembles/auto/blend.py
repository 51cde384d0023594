"""Asking the members, and making one forecast of their answers."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import torch
from torch import Tensor

from zoo.core.intervals.calibration import side_factors
from zoo.core.origins import rewound
from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.layers.outputs.quantile_grid import MASSES, MEDIAN, NORMAL_SCORES, PROBABILITIES, Forecast
from zoo.layers.series.masked import TINY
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


class Answers(NamedTuple):
    """The members' forecasts of a batch. The first member is the anchor, which the rest correct."""

    quantiles: Tensor
    """[batch, horizon, targets, members, probabilities]"""
    trust: Tensor
    """[batch, targets, members], from 0 to 1: how far the history suits each."""
    excess: Tensor
    """[batch, horizon, targets, members]: the part of the mean that the quantiles do not show, as
    of a rare demand. A member with no mean of its own takes the anchor's."""

    @classmethod
    @torch.no_grad()
    def of(cls, members: Sequence[Member], batch: Batch, scaler: Scaler) -> Self:
        """Ask each member. The plain ones get the last rows only, without their outliers."""
        spec = members[0].spec
        past, seen = (x[..., : spec.n_targets].mT for x in (batch.past, batch.observed))
        answers = _forecasts_of([x for x in members if x.handles_outliers], batch, scaler)
        trusts = dict.fromkeys(answers, torch.ones_like(past[..., 0]))
        if plain := [x for x in members if not x.handles_outliers]:
            last = batch.tail(max(ROWS, *(x.model.max_history + ROWS_SCORED for x in plain)))
            cleaned, trust = for_plain_members(last, spec)
            for member in plain:
                own = _own_forecast(member, cleaned, scaler)
                factor = widening(member, cleaned, scaler)[:, None, :, None]
                answers[member] = own[..., 1 + MEDIAN, None].lerp(own, factor)
                share = seen[..., -member.spec.lookback :].sum(2) / member.spec.lookback
                trusts[member] = trust * (2 * share).clamp(max=1)  # half of a look-back is enough
        trust = torch.stack([trusts[x] for x in members], -1) * ~is_dead(past, seen)
        found = torch.stack([answers[x] for x in members], -2)
        excess = found[..., 0] - found[..., 1:] @ MASSES.to(found)
        has_mean = torch.tensor([x.model.point_is_mean for x in members], device=found.device)
        return cls(found[..., 1:], trust, excess.where(has_mean, excess[..., :1] * has_mean[0]))


class Blend(NamedTuple):
    """All that Auto learns from its validation windows."""

    weights: Tensor
    """[members]"""
    factors: Tensor
    """[2], on the quantiles' distances below and above the median."""

    @classmethod
    def fitted(cls, answers: Answers, actual: Tensor, prior: Tensor, count: float) -> Self:
        """From [batch, horizon, targets] of actual values, which are `count` separate forecasts."""
        changes = corrections(answers.quantiles, answers.trust, prior)
        weights = fitted_weights(answers.quantiles[..., 0, :], changes, actual, prior, count)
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

    def __call__(self, answers: Answers) -> Forecast:
        """Of [batch, horizon, targets]. The factors change the widths, and not the mean."""
        quantiles = combined(answers.quantiles, answers.trust, self.weights)
        mean = quantiles @ MASSES.to(quantiles) + answers.excess @ self.weights
        offsets = quantiles - (median := quantiles[..., MEDIAN, None])
        below, above = self.factors
        return Forecast(mean, median + offsets * torch.where(offsets < 0, below, above))


def _forecasts_of(members: Sequence[Member], batch: Batch, scaler: Scaler) -> dict[Member, Tensor]:
    """Each one's `_own_forecast`. Those that share their input are run together."""
    answers = {x: _own_forecast(x, batch, scaler) for x in members if not x.shared_input}
    for name in dict.fromkeys(x.shared_input for x in members if x.shared_input):
        group = [x for x in members if x.shared_input == name]
        found = group[0].model.quantiles_of_each([x.model for x in group], batch, scaler)
        answers |= zip(group, found.unbind(-2), strict=True)
    return answers


def _own_forecast(member: Member, batch: Batch, scaler: Scaler) -> Tensor:
    """[batch, horizon, targets, 1 + probabilities]: the point, and then the quantiles."""
    return member(batch, scaler, True, NORMAL_SCORES).movedim(0, -1)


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
    anchor: Tensor, changes: Tensor, actual: Tensor, prior: Tensor, count: float
) -> Tensor:
    """[members]: those with the lowest quantile loss, plus a penalty for leaving the prior.

    The loss is in units of the best member's. The penalty is the Kullback-Leibler divergence over
    the evidence, `count`. Their sum is convex, so its minimum does not leap as the data changes. It
    is found by exponentiated gradient descent (Kivinen and Warmuth, 1997). The
    `changes` to the anchor's quantiles are as `corrections` gives them.
    """
    unit = units(anchor, actual).expand_as(actual)
    cells = (actual.isfinite() & (unit > 0)).flatten().nonzero()[:, 0]
    cells = cells[(torch.arange(min(len(cells), _MOST_CELLS)) * 7919 % max(len(cells), 1))]
    if not len(cells):
        return prior.clone()
    unit = unit.flatten()[cells, None]
    errors = ((actual[..., None] - anchor).flatten(0, 2)[cells] / unit).flatten()
    changes = (changes.flatten(0, 2)[cells] / unit[..., None]).mT.flatten(0, 1)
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
