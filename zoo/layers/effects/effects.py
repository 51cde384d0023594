"""Taking covariates' effects out of a history, and putting them back into its forecast."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.special import ndtri

from zoo.layers.effects.regression import Fit, regress
from zoo.layers.mixer.history import Series
from zoo.layers.outputs.quantile_grid import MEDIAN, PROBABILITIES
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

BEYOND = 0.25
"""The share of its range by which a covariate may leave it, and still move the median."""

_FURTHEST = 3.0  # ranges beyond it, up to which it moves the ends of the 95% interval
_RANGES = 0.0, 0.05, 0.95, 1.0  # the quantiles of a covariate: its range, and its usual one
_ROWS = 4096  # the last ones, on which effects are estimated
_THRESHOLD = 3.0  # a squared t-statistic that one useless covariate in twelve reaches
_LIFT = 0.1  # of the mean, added before the logarithm so that 0 stays finite
_DECISIVE = 30  # rows that the two fits' likelihoods count for, so that a near tie gives a mix
_RECENT = 20.0  # rows, whose covariates the forecast's level already reflects
_MOST_WIDENING = 3
_KNOTS = 0.15, 0.5, 0.85  # the quantiles of a covariate at which its effect may bend
_ROWS_FOR_KNOTS = 100
_SPARSE = 0.05, 0.15  # of the rows; holidays and sunrises make fewer
_CLOSED_EVIDENCE = 9.0  # in nats


class Effects:
    """Of the known-future covariates, on each series of a batch.

    An effect is added, or multiplies, or is a mix of the two by how well each fits. A covariate
    whose lowest or highest value has always meant 0, as when a shop is closed, forecasts 0.

    Args:
        series: The histories.
        known: [series, covariates, time + horizon]
        periods: The seasons, in whole rows, that no covariate is to stand in for.

    Attributes:
        adjusted: The histories as they would have been with each covariate at its mean.
    """

    def __init__(self, series: Series, known: Tensor, periods: Sequence[int]) -> None:
        self.rows, self.zero = series.values.shape[1], series.zero[:, None]
        y, seen = series.values - self.zero, series.observed
        is_zero = y.abs() <= 1e-6 * self.zero.abs()
        self.closed = _closed(is_zero, seen, known)
        seen = seen & ~self.closed[:, : self.rows]
        is_launched = (seen & ~is_zero).cumsum(1) > 0  # zeros before that are no covariate's doing
        weight = all_weight = (seen & is_launched & (masked.ages(y) < _ROWS)).to(y.dtype)
        x, thresholds = _features(known, weight, BEYOND)
        past, weight = x[..., : self.rows][..., -_ROWS:], weight[:, -_ROWS:]

        size = masked.mean(y[:, -_ROWS:].abs(), weight).clamp(min=TINY)
        lift = _LIFT * size
        added = regress(series.values[:, -_ROWS:], past, weight, periods, thresholds)
        logarithm = (y[:, -_ROWS:].clamp(min=0) / lift).log1p()
        factors = regress(logarithm, past, weight, periods, thresholds)
        share = _multiplicative_share(added, factors, logarithm, lift, weight)
        share = share * ~((y < 0) & ~is_zero & seen).any(1, keepdim=True)
        # No factor lifts a 0, so where sales are 0 by chance an effect is added.
        sparse = _sparseness(is_zero[:, -_ROWS:], weight, min(periods, default=1))
        self.share = share = share * (1 - sparse)

        def effects_of(features: Tensor) -> tuple[Tensor, Tensor]:
            sum_, exponent = ((x.coefficients[:, None] @ features)[:, 0] for x in (added, factors))
            exponent = (1 + _LIFT) * exponent  # the lift had shrunk it
            return (1 - share) * sum_, 1 + share * exponent.clamp(-3, 3).expm1()

        self.sum, self.factor = effects_of(x)
        self.alternatives = list(map(effects_of, _outside_the_range(known, all_weight)))
        recent = masked.mean(past, (weight * masked.fading(masked.ages(weight), _RECENT))[:, None])
        change = x[..., self.rows :] - recent
        self.variances = [((fit.covariance @ change) * change).sum(1) for fit in (added, factors)]
        # The variance of a count grows with its mean.
        dispersion = masked.mean(added.residuals.square(), weight) / size
        self.count_noise = sparse * dispersion * self.sum[:, self.rows :].clamp(min=0)

        values = (y - self.sum[:, : self.rows]) / self.factor[:, : self.rows]
        latest = (seen * torch.arange(self.rows, device=y.device)).cummax(1).values
        self.adjusted = series._replace(values=values.gather(1, latest) + self.zero, observed=seen)

    def restore(self, quantiles: Tensor) -> Tensor:
        """[series, horizon, quantiles] of `adjusted` -> the series', with the effects' errors."""
        factor, sum_, closed = (
            x[:, self.rows :, None] for x in (self.factor, self.sum, self.closed)
        )
        bottom, share = self.zero[..., None], self.share[..., None]
        level = quantiles[..., MEDIAN, None] - bottom
        quantiles = (quantiles - bottom) * factor + bottom + sum_
        median = quantiles[..., MEDIAN, None]
        added, factors = (x[..., None] for x in self.variances)
        variance = (1 - share) * added + share * factors * (median - bottom).square()
        deviation = (quantiles[..., -2:-1] - quantiles[..., 1:2]) / 2.56  # a Gaussian's deciles
        widening = (1 + variance.clamp(min=0) / deviation.square().clamp(min=TINY)).sqrt()
        widened = median + (quantiles - median) * widening.clamp(max=_MOST_WIDENING)
        scores = ndtri(median.new_tensor(PROBABILITIES))
        if (noise := self.count_noise[..., None]).any():
            # It soon outweighs the skew of the usual rows, which are mostly 0.
            share = noise / (noise + deviation.square()).clamp(min=TINY)
            symmetric = median + scores * (noise + deviation.square()).sqrt()
            widened = widened.lerp(symmetric, share)
        for sum_, factor in self.alternatives:  # each stretches one side of the interval to it
            sum_, factor = (x[:, self.rows :, None] for x in (sum_, factor))
            other = level * factor + bottom + sum_ - median
            widened = widened + other * (scores * other.sign() / scores[-2]).clamp(0, 1.1)
        return widened.where(~closed, self.zero[..., None])


def _closed(is_zero: Tensor, seen: Tensor, known: Tensor) -> Tensor:
    """[series, time + horizon]: where a covariate has a value at which the series was always 0."""
    rows, seen, is_zero = seen.shape[1], seen[:, None], is_zero[:, None]
    both = torch.cat([known, -known], 1)
    lowest = both == both[..., :rows].where(seen, torch.inf).amin(2, keepdim=True)
    then = lowest[..., :rows] & seen
    count, others = then.sum(2, keepdim=True), seen & ~then
    always = (then & is_zero).sum(2, keepdim=True) == count
    by_chance = ((others & is_zero).sum(2, keepdim=True) + 1) / (others.sum(2, keepdim=True) + 1)
    # A stock-out or a late launch is one event, however many rows it lasts.
    spells = masked.starts(then).sum(2, keepdim=True)
    is_sure = (by_chance < 0.5) & (-spells * by_chance.log() > _CLOSED_EVIDENCE)
    return (lowest & always & is_sure).any(1)


def _sparseness(is_zero: Tensor, weight: Tensor, period: int) -> Tensor:
    """[series, 1], from 0 to 1: how often one season has a 0 where the one before had none."""
    differs = is_zero[:, period:] ^ is_zero[:, :-period]
    both = weight[:, period:] * weight[:, :-period]
    low, high = _SPARSE
    return ((masked.mean(differs, both) - low) / (high - low)).clamp(0, 1)


def distance_outside(known: Tensor, low: Tensor, high: Tensor) -> Tensor:
    """How far covariates lie outside a range, where 1 is as far as an effect is extrapolated."""
    return (known - known.clamp(low, high)).abs() / (BEYOND * (high - low)).clamp(min=TINY)


def _outside_the_range(known: Tensor, weight: Tensor) -> list[Tensor]:
    """Two other sets of `_features`, if a covariate will leave its range.

    Its effect may go on out there, or may be no more than what many rows have shown.
    """
    past = known[..., : weight.shape[1]]
    marks = masked.quantiles(past, weight[:, None].expand_as(past), known.new_tensor(_RANGES))
    low, usual_low, usual_high, high = marks.split(1, 2)
    outside = distance_outside(known, low, high)
    outside[..., : weight.shape[1]] = 0
    if not outside.any():
        return []
    nearer = known.lerp(known.clamp(usual_low, usual_high), outside.clamp(max=1))
    return [_features(known, weight, _FURTHEST)[0], _features(nearer, weight, BEYOND)[0]]


def _features(known: Tensor, weight: Tensor, beyond: float) -> tuple[Tensor, Tensor]:
    """The covariates in units of their range, with hinges for the continuous; and thresholds."""
    rows, weight = weight.shape[1], weight[:, None]
    past = known[..., :rows]
    marks = masked.quantiles(past, weight.expand_as(past), known.new_tensor([0, *_KNOTS, 1]))
    low, high = marks[..., :1], marks[..., -1:]
    unit = (high - low).where(high - low > 1e-6 * high.abs(), torch.inf)
    x, marks = ((known - low) / unit).clamp(-beyond, 1 + beyond), (marks - low) / unit
    thresholds = known.new_full(known.shape[1:2], _THRESHOLD)
    bends = (marks[..., 1:-1].diff() > 0).all(2) & (weight.sum(2) >= _ROWS_FOR_KNOTS)
    if len(which := bends.any(0).nonzero()[:, 0]):
        knots = marks[:, which, 1:-1, None]
        # A bend lies on the side of its knot that has fewer rows, so as to differ from the line.
        sides = knots.new_tensor([-1.0 if x < 0.5 else 1.0 for x in _KNOTS])[:, None]
        hinges = (sides * (x[:, which, None] - knots)).clamp(min=0) * bends[:, which, None, None]
        x = torch.cat([x, hinges.flatten(1, 2)], 1)
        thresholds = torch.cat([thresholds, 2 * thresholds[which].repeat_interleave(len(_KNOTS))])
    return x - masked.mean(x[..., :rows], weight), thresholds


def _multiplicative_share(
    added: Fit, factors: Fit, logarithm: Tensor, lift: Tensor, weight: Tensor
) -> Tensor:
    """[series, 1]: from the likelihoods of the two fits, with a Laplace error."""
    plain, logged = (
        masked.mean(x.residuals.abs(), weight).clamp(min=TINY).log() for x in (added, factors)
    )
    gain = plain - logged - masked.mean(logarithm, weight) - lift.log()
    return (_DECISIVE * gain).sigmoid()
