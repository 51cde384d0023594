"""Taking covariates' effects out of a history, and putting them back into its forecast."""

from collections.abc import Sequence

import torch
from torch import Tensor

from zoo.layers.effects.kernel import FEWEST_ROWS, MOST_COVARIATES, P, smooth_effect
from zoo.layers.effects.known import (
    BEYOND,
    THRESHOLD,
    Known,
    features_of,
    like_other_days,
    outside_the_range,
)
from zoo.layers.effects.regression import Fit, Sample, regress
from zoo.layers.effects.widths import Widths
from zoo.layers.effects.zeros import closed_rows, sparseness
from zoo.layers.mixer.history import Series
from zoo.layers.outputs.quantile_grid import MEDIAN, NORMAL_SCORES, Forecast
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

ROWS = 4096
"""The last rows, on which effects are estimated."""
LIFT = 0.1
"""Of the mean, added before the logarithm so that 0 stays finite."""

_DECISIVE = 30  # rows that the two fits' likelihoods count for, so that a near tie gives a mix
_RECENT = 20.0  # rows, whose covariates the forecast's level already reflects
_MOST_WIDENING = 3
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
    """

    def __init__(self, series: Series, known: Known, periods: Sequence[int], per_day: int) -> None:
        self.rows = rows = series.values.shape[1]
        self.zero, self.known, self.per_day = series.zero[:, None], known, per_day
        y, seen, columns = series.values - self.zero, series.observed, known.columns
        is_zero = y.abs() <= 1e-6 * self.zero.abs()
        self.closed = closed_rows(is_zero, seen, columns)
        seen = seen & ~self.closed[:, :rows]
        is_launched = (seen & ~is_zero).cumsum(1) > 0  # zeros before that are no covariate's doing
        all_weight = (seen & is_launched & (masked.ages(y) < ROWS)).to(y.dtype)
        last, weight = slice(max(rows - ROWS, 0), rows), all_weight[:, -ROWS:]
        self.sample = Sample(last, weight[:, None], periods)

        size = masked.mean(y[:, last].abs(), weight).clamp(min=TINY)
        self.lift, (x, thresholds) = LIFT * size, features_of(columns, all_weight, BEYOND)
        logarithm = (y.clamp(min=0) / self.lift).log1p()
        shared = known.shared - masked.mean(known.shared[:, last], weight)
        added, sum_ = self._regress(series.values, x, thresholds, size * shared.expm1())
        factors, exponent = self._regress(logarithm, x, thresholds, shared / (1 + LIFT))
        share = _multiplicative_share(added, factors, logarithm[:, last], self.lift, weight)
        share = share * ~((y < 0) & ~is_zero & seen).any(1, keepdim=True)
        # No factor lifts a 0, so where sales are 0 by chance an effect is added.
        sparse = sparseness(is_zero[:, last], weight, min(periods, default=1))
        self.share = share * (1 - sparse)
        self.sum, self.factor = self._mixed(sum_, exponent)
        self.variances = [self._variance(fit) for fit in (added, factors)]
        if P("KER", 1) and known.supplied.shape[1] and (long := weight.sum(1) >= FEWEST_ROWS).any():
            self._add_smooth_effect(y, x, long, factors)

        self.alternatives = []
        for other in outside_the_range(columns, all_weight):
            changes = (
                (f.coefficients[:, None, : x.shape[1]] @ (other - x))[:, 0]
                for f in (added, factors)
            )
            more, times = self._mixed(*changes)
            self.alternatives.append((self.sum + more, self.factor * times))
        # The variance of a count grows with its mean.
        dispersion = masked.mean(added.residuals.square(), weight) / size
        self.count_noise = sparse * dispersion * self.sum[:, rows:].clamp(min=0)

        values = self._without_effects(y)
        self.widths = Widths(values, self.sum, self.factor, self.sample, 1 - sparse)
        latest = (seen * torch.arange(rows, device=y.device)).cummax(1).values
        self.adjusted = series._replace(values=values.gather(1, latest) + self.zero, observed=seen)

    def restore(self, forecast: Forecast) -> Forecast:
        """That of `adjusted` -> the series', with the effects' errors."""
        factor, sum_, closed = (
            x[:, self.rows :, None] for x in (self.factor, self.sum, self.closed)
        )
        bottom, share, scores = (
            self.zero[..., None],
            self.share[..., None],
            NORMAL_SCORES.to(factor),
        )
        level = forecast.quantiles[..., MEDIAN, None] - bottom
        mean, quantiles = (
            (x - bottom) * factor + bottom + sum_
            for x in (forecast.mean[..., None], forecast.quantiles)
        )
        median = quantiles[..., MEDIAN, None]
        quantiles = median.lerp(quantiles, self.widths.factor[..., None])
        added, factors = (x[..., None] for x in self.variances)
        variance = (1 - share) * added + share * factors * (median - bottom).square()
        deviation = (quantiles[..., -2:-1] - quantiles[..., 1:2]) / 2.56  # a Gaussian's deciles
        widening = (1 + variance.clamp(min=0) / deviation.square().clamp(min=TINY)).sqrt()
        widened = median + (quantiles - median) * widening.clamp(max=_MOST_WIDENING)
        if (noise := self.count_noise[..., None]).any():
            # It soon outweighs the skew of the usual rows, which are mostly 0.
            share = noise / (noise + deviation.square()).clamp(min=TINY)
            widened = widened.lerp(mean + scores * (noise + deviation.square()).sqrt(), share)
        for sum_, factor in self.alternatives:  # each stretches one side of the interval to it
            sum_, factor = (x[:, self.rows :, None] for x in (sum_, factor))
            other = level * factor + bottom + sum_ - median
            widened = widened + other * (scores * other.sign() / scores[-2]).clamp(0, 1.1)
        return Forecast(mean.where(~closed, bottom)[..., 0], widened.where(~closed, bottom))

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
            y - prior[:, : self.rows],
            x,
            self.sample,
            thresholds,
            known.supplied.shape[1] * P("SCR", 1),
        )
        return fit, fit.effect + prior

    def _add_smooth_effect(self, y: Tensor, x: Tensor, which: Tensor, fit: Fit) -> None:
        """What the sparse features have missed, added or as a factor, whichever fitted better."""
        count = self.known.supplied.shape[1]
        x, is_factor = x[:, :count], self.share > 0.5
        if count > MOST_COVARIATES:
            sure = (
                fit.coefficients.square() / fit.covariance.diagonal(dim1=1, dim2=2).clamp(min=TINY)
            )[:, :count]
            best = sure.sort(descending=True, stable=True).indices[:, :MOST_COVARIATES]
            x = x.gather(1, best[..., None].expand(-1, -1, x.shape[2]))
        left = self._without_effects(y)
        left = (left.clamp(min=0) / self.lift).log1p().where(is_factor, left)
        sample = self.sample._replace(weight=self.sample.weight[which])
        effect, variance, _ = smooth_effect(
            left[which], x[which], self.known.day[which], self.per_day, sample
        )
        is_factor, factor, effect = is_factor[which], self.factor[which], effect * P("KW", 1.0)
        self.sum[which] += effect * factor * ~is_factor
        self.factor[which] = factor * _factor(effect * is_factor)
        for variances, is_own in zip(self.variances, (~is_factor, is_factor), strict=True):
            variances[which] += variance * is_own * P("KV", 1.0)

    def _mixed(self, sum_: Tensor, exponent: Tensor) -> tuple[Tensor, Tensor]:
        return (1 - self.share) * sum_, 1 + self.share * (_factor(exponent) - 1)

    def _without_effects(self, y: Tensor) -> Tensor:
        return (y - self.sum[:, : self.rows]) / self.factor[:, : self.rows]

    def _variance(self, fit: Fit) -> Tensor:
        """[series, horizon]: of the effect's change from the last rows."""
        weight = self.sample.weight * masked.fading(masked.ages(self.sample.weight), _RECENT)
        change = fit.features[..., self.rows :] - masked.mean(
            fit.features[..., self.sample.rows], weight
        )
        return ((fit.covariance @ change) * change).sum(1)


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
