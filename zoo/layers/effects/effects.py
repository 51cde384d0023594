"""Estimating covariates' effects on a history, and taking them out of it."""

from collections.abc import Sequence

import torch
from torch import Tensor

from zoo.layers.effects.kernel import FEWEST_ROWS, MOST_COVARIATES, smooth_effect
from zoo.layers.effects.known import (
    BEYOND,
    THRESHOLD,
    Known,
    features_of,
    like_other_days,
    outside_the_range,
)
from zoo.layers.effects.regression import Fit, Sample, regress
from zoo.layers.effects.restoring import Effect, EffectsAhead
from zoo.layers.effects.widths import log_widths
from zoo.layers.effects.zeros import closed_rows, sparseness
from zoo.layers.mixer.history import Series
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

ROWS = 4096
"""The last rows, on which effects are estimated."""
LIFT = 0.1
"""Of the mean, added before the logarithm so that 0 stays finite."""

_DECISIVE = 30  # rows that the two fits' likelihoods count for, so that a near tie gives a mix
_LARGEST_EXPONENT = 3.0


class Effects:
    """Of the known-future covariates, on each series of a batch.

    An effect is added, or multiplies, or is a mix of the two by how well each fits. A covariate
    whose lowest or highest value has always meant 0, as when a shop is closed, forecasts 0.

    Args:
        series: The histories.
        known: Their covariates.
        periods: The seasons, in whole rows, that no covariate is to stand in for.
        per_day: The rows in a day, if a week is a whole number of them; else 0.

    Attributes:
        adjusted: The histories as they would have been with each covariate at its mean.
        ahead: What to put back into their forecasts.
    """

    def __init__(self, series: Series, known: Known, periods: Sequence[int], per_day: int) -> None:
        self.rows = rows = series.values.shape[1]
        self.known, self.per_day = known, per_day
        zero, columns = series.zero[:, None], known.columns
        y = series.values - zero
        is_zero = y.abs() <= series.slack
        closed = closed_rows(is_zero, series.observed, columns)
        seen = series.observed & ~closed[:, :rows]
        is_launched = (seen & ~is_zero).cumsum(1) > 0  # zeros before that are no covariate's doing
        all_weight = (seen & is_launched & (masked.ages(y) < ROWS)).to(y.dtype)
        last, weight = slice(max(rows - ROWS, 0), rows), all_weight[:, -ROWS:]
        self.sample = sample = Sample(last, weight[:, None], periods)

        size = masked.mean(y[:, last].abs(), weight).clamp(min=TINY)
        self.lift, (x, thresholds) = LIFT * size, features_of(columns, all_weight, BEYOND)
        logarithm, shared = self._logarithm(y), known.shared
        shared = shared - masked.mean(shared[:, last], weight)
        added, sum_ = self._regress(series.values, x, thresholds, size * shared.expm1())
        factors, exponent = self._regress(logarithm, x, thresholds, shared / (1 + LIFT))
        share = _multiplicative_share(added, factors, logarithm[:, last], self.lift, weight)
        # No factor lifts a 0, so where sales are 0 by chance an effect is added.
        sparse = sparseness(is_zero[:, last], weight, min(periods, default=1))
        self.share = share * (1 - sparse) * ~((y < 0) & ~is_zero & seen).any(1, keepdim=True)
        effect, fits = self._mixed(sum_, exponent), (added, factors)
        variances = Effect(*(sample.variance_ahead(z.features, z.covariance) for z in fits))
        if known.supplied.shape[1] and (long := weight.sum(1) >= FEWEST_ROWS).any():
            self._add_smooth_effect(y, _surest(x, factors, known), long, effect, variances)

        alternatives = []
        for other in outside_the_range(columns, all_weight):
            changes = ((z.coefficients[:, None, : x.shape[1]] @ (other - x))[:, 0] for z in fits)
            more = self._mixed(*changes)
            alternatives.append(Effect(effect.sum + more.sum, effect.factor * more.factor))
        dispersion = masked.mean(added.residuals.square(), weight) / size
        values = self._without(effect, y)
        latest = (seen * torch.arange(rows, device=y.device)).cummax(1).values
        self.adjusted = series._replace(values=values.gather(1, latest) + zero, observed=seen)
        self.ahead = EffectsAhead(
            zero[..., None],
            self._of_horizon(effect),
            [self._of_horizon(z) for z in alternatives],
            ((1 - sparse) * log_widths(values, *effect, sample)).exp()[..., None],
            Effect(
                ((1 - self.share) * variances.sum)[..., None],
                (self.share * variances.factor)[..., None],
            ),
            (sparse * dispersion * effect.sum[:, rows:].clamp(min=0))[..., None],
            closed[:, rows:, None],
        )

    def _regress(
        self, y: Tensor, x: Tensor, thresholds: Tensor, shared: Tensor
    ) -> tuple[Fit, Tensor]:
        """The fit, and the whole effect. What is expected holds until the rows show otherwise."""
        known, expected, more = self.known, [shared], list[Tensor]()
        if self.per_day:
            holidays, day_off = like_other_days(y, known, self.sample, 7 * self.per_day)
            expected.append(holidays)
            flags = x[:, : known.supplied.shape[1]]
            low, high = flags.aminmax(dim=2, keepdim=True)
            is_flag = ((flags == low) | (flags == high)).all(2, keepdim=True)
            more = list(((flags - low) * is_flag * day_off[:, None]).unbind(1))
        if more := [z for z in (*expected, *more) if z.any()]:
            features = torch.stack(more, 1)
            features = features - masked.mean(features[..., self.sample.rows], self.sample.weight)
            x = torch.cat([x, features], 1)
            thresholds = torch.cat([thresholds, thresholds.new_full((len(more),), 2 * THRESHOLD)])
        prior = torch.stack(expected).sum(0)
        fit = regress(
            y - prior[:, : self.rows], x, self.sample, thresholds, known.supplied.shape[1]
        )
        return fit, fit.effect + prior

    def _add_smooth_effect(
        self, y: Tensor, x: Tensor, which: Tensor, effect: Effect, variances: Effect
    ) -> None:
        """What the sparse features have missed, added or as a factor, whichever fitted better."""
        left, is_factor = self._without(effect, y)[which], self.share[which] > 0.5
        left = self._logarithm(left, which).where(is_factor, left)
        sample = self.sample._replace(weight=self.sample.weight[which])
        more, variance = smooth_effect(left, x[which], self.known.day[which], self.per_day, sample)
        effect.sum[which] += more * effect.factor[which] * ~is_factor
        effect.factor[which] *= _factor(more * is_factor)
        variances.sum[which] += variance * ~is_factor
        variances.factor[which] += variance * is_factor

    def _logarithm(self, y: Tensor, which: Tensor | slice = slice(None)) -> Tensor:
        return (y.clamp(min=0) / self.lift[which]).log1p()

    def _mixed(self, sum_: Tensor, exponent: Tensor) -> Effect:
        return Effect((1 - self.share) * sum_, 1 + self.share * (_factor(exponent) - 1))

    def _without(self, effect: Effect, y: Tensor) -> Tensor:
        return (y - effect.sum[:, : self.rows]) / effect.factor[:, : self.rows]

    def _of_horizon(self, effect: Effect) -> Effect:
        return Effect(*(x[:, self.rows :, None] for x in effect))


def _surest(x: Tensor, fit: Fit, known: Known) -> Tensor:
    """Among the features, the supplied covariates; of many, those with the surest effects."""
    count = known.supplied.shape[1]
    if count <= MOST_COVARIATES:
        return x[:, :count]
    sure = fit.coefficients.square() / fit.covariance.diagonal(dim1=1, dim2=2).clamp(min=TINY)
    best = sure[:, :count].sort(descending=True, stable=True).indices[:, :MOST_COVARIATES]
    return x.take_along_dim(best[..., None], 1)


def _factor(exponent: Tensor) -> Tensor:
    """The lift had shrunk the exponent."""
    return ((1 + LIFT) * exponent).clamp(-_LARGEST_EXPONENT, _LARGEST_EXPONENT).exp()


def _multiplicative_share(
    added: Fit, factors: Fit, logarithm: Tensor, lift: Tensor, weight: Tensor
) -> Tensor:
    """[series, 1]: from the likelihoods of the two fits, with a Laplace error."""
    plain, logged = (
        masked.mean(x.residuals.abs(), weight).clamp(min=TINY).log() for x in (added, factors)
    )
    gain = plain - logged - masked.mean(logarithm, weight) - lift.log()
    return (_DECISIVE * gain).sigmoid()
