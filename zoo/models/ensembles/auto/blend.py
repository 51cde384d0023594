"""Asking the members, and making one forecast of their answers."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import torch
from torch import Tensor
from torch.special import ndtri

from zoo.core.intervals.calibration import side_factors
from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.layers.patches.horizon_head import MEDIAN, PROBABILITIES
from zoo.models.ensembles.auto.cleaning import ROWS, for_plain_members
from zoo.models.ensembles.auto.recent import ROWS_SCORED, widening
from zoo.models.ensembles.auto.weighing import combined, fitted_weights, units
from zoo.models.ensembles.member import Member
from zoo.models.ensembles.pooled.units import is_dead

NORMAL_SCORES = ndtri(torch.tensor(PROBABILITIES))
"""The normal scores of the probabilities at which Auto gives its quantiles."""
_LEAST_WEIGHT = 0.02  # that is worth a member's time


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
