"""A regression for each series, which its level, seasons and autocorrelation do not mislead."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

_ROUNDS = 8  # of the update of the penalties
_MOST_AR1 = 0.8  # nearer 1, only the quickest changes would count, which are mostly noise
_HUBER = 2.5  # mean residuals, beyond which a row weighs less
_WINDOW = 7  # short seasons, over which the level is taken
_SLOW = 1.5  # added to the threshold whenever the filters leave e times less of a feature


class Fit(NamedTuple):
    """What `regress` finds."""

    coefficients: Tensor
    """[series, features]"""
    covariance: Tensor
    """[series, features, features], of the coefficients."""
    residuals: Tensor
    """[series, time], without the level and the seasons."""


def regress(y: Tensor, x: Tensor, weight: Tensor, periods: Sequence[int], threshold: Tensor) -> Fit:
    """Generalised least squares, with a ridge penalty for each feature that its evidence sets.

    A first fit gives the residuals' season, autocorrelation and outliers. A second allows for them.

    Args:
        y, weight: [series, time]
        x: [series, features, time]
        periods: The seasons to take out of both.
        threshold: [features]. One whose squared t-statistic is below this has no effect.
    """
    weight = weight[:, None]
    rows = _without_level(torch.cat([y[:, None], x], 1), weight, _WINDOW * min([*periods, 24]))
    first = _fit(rows, x, weight, periods, threshold, None)
    return _fit(rows, x, weight, periods, threshold, first.coefficients)


def _fit(
    rows: Tensor,
    x: Tensor,
    weight: Tensor,
    periods: Sequence[int],
    threshold: Tensor,
    earlier: Tensor | None,
) -> Fit:
    """`rows` holds y and x without their levels, and `earlier` a first fit's coefficients."""
    residuals = None if earlier is None else _less_effects(rows, earlier)
    count = kept = weight.sum(2)
    for period in periods:
        rows, lost = _without_season(rows, weight, period, residuals)
        kept = kept - lost
    whitened, trusted = rows, weight
    if earlier is not None:
        whitened, trusted = _whitened(rows, weight, _less_effects(rows, earlier))
    # A false effect of a slow feature does far more harm than the filtered rows can show.
    shown = masked.mean(whitened[:, 1:].square(), weight).clamp(min=TINY)
    slowness = (masked.mean(x.square(), weight) / shown)[..., 0].clamp(1, 1e6).log()
    threshold = threshold + _SLOW * slowness
    freedom = trusted.sum(2) * kept / count.clamp(min=1)
    coefficients, covariance = _sparse_ridge(whitened, trusted, freedom, threshold)
    return Fit(coefficients, covariance, _less_effects(rows, coefficients)[:, 0])


def _less_effects(rows: Tensor, coefficients: Tensor) -> Tensor:
    """[series, 1 + features, time], the target first -> [series, 1, time]"""
    return rows[:, :1] - coefficients[:, None] @ rows[:, 1:]


def _without_level(rows: Tensor, weight: Tensor, width: int) -> Tensor:
    width = max(min(width, rows.shape[2] // 4), 13) // 2
    time = torch.arange(rows.shape[2], device=rows.device)
    first, end = (time - width).clamp(min=0), (time + width + 1).clamp(max=len(time))
    total, count = (
        x[..., end] - x[..., first] for x in map(masked.running_sum, (rows * weight, weight))
    )
    return (rows - total / count.clamp(min=0.5)) * weight


def _without_season(
    rows: Tensor, weight: Tensor, period: int, residuals: Tensor | None
) -> tuple[Tensor, Tensor]:
    """Each phase as a random effect. Also gives the degrees of freedom that this takes."""

    def by_phase(x: Tensor) -> Tensor:
        cycles = -(-x.shape[2] // period)
        return masked.last_rows(x, cycles * period).unflatten(2, (cycles, period)).sum(2)

    count, share = by_phase(weight), weight.new_full((len(weight), 1, 1), 0.5)
    if residuals is not None:  # the share of the variance that rows of one phase have in common
        products = by_phase(residuals).square() - by_phase(residuals.square())
        pairs = (count * (count - 1)).sum(2, keepdim=True)
        variance = masked.mean(residuals.square(), weight).clamp(min=TINY)
        share = (products.sum(2, keepdim=True) / variance + 5 * share) / (pairs + 5)
        share = share.clamp(0, 0.99)
    left = (1 - share) / (1 - share + count * share)
    means = (1 - left.sqrt()) * by_phase(rows) / count.clamp(min=1)
    phase = (torch.arange(rows.shape[2], device=rows.device) - rows.shape[2]) % period
    return (rows - means[..., phase]) * weight, (1 - left).sum(2) / 2


def _whitened(rows: Tensor, weight: Tensor, residuals: Tensor) -> tuple[Tensor, Tensor]:
    """Less the part of each row that the one before foretells, and with Huber's weights."""
    autocorrelation = _autocorrelation(residuals, weight).clamp(0, _MOST_AR1)
    rows, residuals = ((x - autocorrelation * pad(x, (1, -1))) * weight for x in (rows, residuals))
    size = residuals.abs().clamp(min=TINY)
    return rows, weight * (_HUBER * masked.mean(size, weight) / size).clamp(max=1)


def _autocorrelation(x: Tensor, weight: Tensor) -> Tensor:
    return masked.correlation(x[..., 1:], x[..., :-1], weight[..., 1:] * weight[..., :-1])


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
            both = _autocorrelation(residuals, weight) * _autocorrelation(rows[:, 1:], weight)
            both = both.clamp(0, 0.95)
            inflation = ((1 + both) / (1 - both))[..., 0]
        penalty = threshold * inflation * noise * used / coefficients.square().clamp(min=1e-30)
        penalty = penalty.clamp(1e-6 * size, 1e6 * size)
    deviation = (noise * inflation).sqrt()
    covariance = inverse * deviation[:, None] * deviation[..., None]
    coefficients = coefficients * (used > 0.02)
    return coefficients.to(rows.dtype), covariance.to(rows.dtype)
