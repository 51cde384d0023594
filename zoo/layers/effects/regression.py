"""A regression for each series, which its level, seasons and autocorrelation do not mislead."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from zoo.layers.effects.filters import Filter, autocorrelation, without_level
from zoo.layers.effects.screening import SCREENED_THRESHOLD, lags_and_pairs
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

_ROUNDS = 8  # of the update of the penalties
_RECENT = 20.0  # rows, whose covariates the forecast's level already reflects
_SLOW = 1.5  # added to the threshold whenever the filters leave e times less of a feature


class Sample(NamedTuple):
    """The rows that a regression is fitted to. Its features cover more, and the horizon too."""

    rows: slice
    weight: Tensor
    """[series, 1, rows]"""
    periods: Sequence[int]
    """The seasons, in whole rows, that no feature is to stand in for."""

    def detrended(self, x: Tensor) -> Tensor:
        """[series, any, time] -> those rows, without their level."""
        return without_level(x[..., self.rows], self.weight, self.periods)

    def variance_ahead(self, x: Tensor, covariance: Tensor) -> Tensor:
        """[series, horizon]: of an effect's change from the last rows, by its coefficients'."""
        recent = self.weight * masked.fading(masked.ages(self.weight), _RECENT)
        change = x[..., self.rows.stop :] - masked.mean(x[..., self.rows], recent)
        return ((covariance @ change) * change).sum(1)


class Fit(NamedTuple):
    """What `regress` finds."""

    features: Tensor
    """[series, features, time]: the given ones, and then any lags and pairs."""
    coefficients: Tensor
    """[series, features]"""
    covariance: Tensor
    """[series, features, features], of the coefficients."""
    residuals: Tensor
    """[series, rows], without the level and the seasons."""

    @property
    def effect(self) -> Tensor:
        """[series, time]"""
        return (self.coefficients[:, None] @ self.features)[:, 0]


def regress(y: Tensor, x: Tensor, sample: Sample, threshold: Tensor, screened: int = 0) -> Fit:
    """Generalised least squares, with a ridge penalty for each feature that its evidence sets.

    A first fit gives the residuals' season, autocorrelation and outliers. A second allows for them.

    Args:
        y: [series, time of the history]
        x: [series, features, time], with means of 0.
        sample: The rows that count.
        threshold: [features]. One whose squared t-statistic is below this has no effect.
        screened: The first features, whose lags and products are tried too.
    """
    weight, rows = sample.weight, torch.cat([sample.detrended(z) for z in (y[:, None], x)], 1)
    first, _ = _solve(Filter(weight, sample.periods, None), rows, x, sample, threshold)
    filter_ = Filter(weight, sample.periods, _less_effects(rows, first))
    if screened:
        left = filter_(_less_effects(rows, first)) * filter_.trusted
        more = lags_and_pairs(
            x[:, :screened], filter_(rows[:, 1 : 1 + screened]), left, sample.rows, filter_
        )
        if more.shape[1]:
            x, rows = torch.cat([x, more], 1), torch.cat([rows, sample.detrended(more)], 1)
            threshold = torch.cat(
                [threshold, threshold.new_full(more.shape[1:2], SCREENED_THRESHOLD)]
            )
            first, _ = _solve(filter_, rows, x, sample, threshold)
            filter_ = Filter(weight, sample.periods, _less_effects(rows, first))
    coefficients, covariance = _solve(filter_, rows, x, sample, threshold)
    residuals = filter_.without_seasons(_less_effects(rows, coefficients))
    return Fit(x, coefficients, covariance, residuals[:, 0])


def _solve(
    filter_: Filter, rows: Tensor, x: Tensor, sample: Sample, threshold: Tensor
) -> tuple[Tensor, Tensor]:
    """`rows` holds y and x without their levels."""
    filtered = filter_(rows)
    # A false effect of a slow feature does far more harm than the filtered rows can show.
    shown, whole = (
        masked.mean(z.square(), sample.weight) for z in (filtered[:, 1:], x[..., sample.rows])
    )
    slowness = (whole / shown.clamp(min=TINY))[..., 0].clamp(1, 1e6).log()
    return _sparse_ridge(filtered, filter_.trusted, filter_.freedom, threshold + _SLOW * slowness)


def _less_effects(rows: Tensor, coefficients: Tensor) -> Tensor:
    """[series, 1 + features, time], the target first -> [series, 1, time]"""
    return rows[:, :1] - coefficients[:, None] @ rows[:, 1:]


def _sparse_ridge(
    rows: Tensor, weight: Tensor, count: Tensor, threshold: Tensor
) -> tuple[Tensor, Tensor]:
    """MacKay's (1992) evidence updates. A lone coefficient shrinks by 1 - threshold / t²."""
    products = ((rows * weight) @ rows.mT).double()
    gram, moment = products[:, 1:, 1:], products[:, 1:, :1]
    size = gram.diagonal(dim1=1, dim2=2) + 1e-6
    penalty, inflation = 0.01 * size, None
    for _ in range(_ROUNDS):
        inverse = torch.linalg.inv_ex(gram + penalty.diag_embed()).inverse
        coefficients = (inverse @ moment)[..., 0]
        used = (1 - penalty * inverse.diagonal(dim1=1, dim2=2)).clamp(min=1e-9)
        explained = coefficients * (moment[..., 0] + penalty * coefficients)
        squares = products[:, 0, :1] - explained.sum(1, keepdim=True)
        noise = squares.clamp(min=0) / (count - used.sum(1, keepdim=True) - 2).clamp(min=0.5)
        if inflation is None:  # slow residuals fit a slow feature by chance more often
            residuals = _less_effects(rows, coefficients.to(rows.dtype))
            both = autocorrelation(residuals, weight) * autocorrelation(rows[:, 1:], weight)
            both = both.clamp(0, 0.95)
            inflation = ((1 + both) / (1 - both))[..., 0]
        penalty = threshold * inflation * noise * used / coefficients.square().clamp(min=1e-30)
        penalty = penalty.clamp(1e-6 * size, 1e6 * size)
    deviation = (noise * inflation).sqrt()
    covariance = inverse * deviation[:, None] * deviation[..., None]
    coefficients = coefficients * (used > 0.02)
    return coefficients.to(rows.dtype), covariance.to(rows.dtype)
