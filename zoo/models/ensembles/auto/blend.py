"""Asking the members, and making one forecast of their answers."""

from collections.abc import Sequence
from typing import NamedTuple, Self, cast

import torch
from torch import Tensor
from torch.special import ndtri

from zoo.core.intervals.calibration import side_factors
from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.layers.patches.horizon_head import MEDIAN, PROBABILITIES
from zoo.models.ensembles.auto.cleaning import ROWS, can_doubt, for_plain_members
from zoo.models.ensembles.auto.recent import ROWS_SCORED, widening
from zoo.models.ensembles.auto.weighing import combined, fitted_weights, units
from zoo.models.ensembles.member import Member
from zoo.models.ensembles.pooled.units import is_dead
from zoo.models.pretrained.zero_shot import ZeroShot

NORMAL_SCORES = ndtri(torch.tensor(PROBABILITIES))
"""The normal scores of the probabilities at which Auto gives its quantiles."""
_LEAST_WEIGHT = 0.02  # that is worth a member's time


class Answers(NamedTuple):
    """What the members say of a batch. The first member is ZeroShot."""

    quantiles: Tensor
    """[batch, horizon, targets, members, probabilities]"""
    trust: Tensor
    """[batch, targets, members], from 0 to 1: how far the history suits each."""

    @classmethod
    @torch.no_grad()
    def of(cls, members: Sequence[Member], batch: Batch, scaler: Scaler) -> Self:
        """Ask each member. The plain ones get the last rows only, without their outliers."""
        spec, zero_shot = members[0].spec, cast(ZeroShot, members[0].model)
        past, seen = (x[..., : spec.n_targets].mT for x in (batch.past, batch.observed))
        heads = [x for x in members if can_doubt(x)]
        networks = [cast(ZeroShot, x.model).network for x in heads]
        found = zero_shot.quantiles_of(networks, batch, scaler)
        answers = dict(zip(heads, found.unbind(-2), strict=True))
        trusts = dict.fromkeys(heads, torch.ones_like(past[..., 0]))
        if plain := [x for x in members if not can_doubt(x)]:
            last = batch.tail(max(ROWS, *(x.model.max_history + ROWS_SCORED for x in plain)))
            cleaned, trust = for_plain_members(last, spec)
            for member in plain:
                own = member(cleaned, scaler, True, NORMAL_SCORES)[1:].movedim(0, -1)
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
