"""Taking a level, seasons and autocorrelation out of a target and of its features alike."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.functional import pad

from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

_MOST_AR1 = 0.8  # nearer 1, only the quickest changes would count, which are mostly noise
_HUBER = 2.5  # mean residuals, beyond which a row weighs less
_WINDOW = 7  # short seasons, over which the level is taken


class Filter:
    """What makes the errors of a regression nearly independent. Tensors are [series, any, time].

    Args:
        weight: [series, 1, time], 0 in a gap.
        periods: The seasons, in whole rows.
        residuals: Of a first fit, without their level. With None, nothing is whitened.
        most_ar1: The most of each row that is taken from the next.

    Attributes:
        trusted: [series, 1, time], Huber's weights.
        freedom: [series, 1], the rows that those leave, less what the seasons take.
    """

    def __init__(
        self,
        weight: Tensor,
        periods: Sequence[int],
        residuals: Tensor | None,
        most_ar1: float = _MOST_AR1,
    ) -> None:
        self.weight, self.trusted, self.seasons = weight, weight, list[tuple[int, Tensor]]()
        count = kept = weight.sum(2)
        for period in periods:
            counts = by_phase(weight, period)
            share = 0.5 if residuals is None else _common_share(residuals, weight, counts)
            left = (1 - share) / (1 - share + counts * share)  # each phase is a random effect
            self.seasons.append((period, (1 - left.sqrt()) / counts.clamp(min=1)))
            kept = kept - (1 - left).sum(2) / 2
        self.memory = torch.zeros_like(weight[..., :1])
        if residuals is not None:
            residuals = self.without_seasons(residuals)
            self.memory = autocorrelation(residuals, weight).clamp(0, most_ar1)
            size = self.whitened(residuals).abs().clamp(min=TINY)
            self.trusted = weight * (_HUBER * masked.mean(size, weight) / size).clamp(max=1)
        self.freedom = self.trusted.sum(2) * kept / count.clamp(min=1)

    def __call__(self, rows: Tensor) -> Tensor:
        """Rows without their level -> without their seasons, and whitened."""
        return self.whitened(self.without_seasons(rows))

    def without_seasons(self, rows: Tensor) -> Tensor:
        """Less the mean of each phase, as far as that repeats."""
        for period, factor in self.seasons:
            means = factor * by_phase(rows, period)
            cycles = -(-rows.shape[2] // period)
            rows = (rows - means.repeat(1, 1, cycles)[..., -rows.shape[2] :]).mul_(self.weight)
        return rows

    def whitened(self, rows: Tensor) -> Tensor:
        """Less the part of each row that the one before foretells."""
        return rows.addcmul(self.memory, pad(rows, (1, -1)), value=-1).mul_(self.weight)


def without_level(rows: Tensor, weight: Tensor, periods: Sequence[int]) -> Tensor:
    """Less a centred moving mean over a few of the shortest seasons."""
    half = max(min(_WINDOW * min([*periods, 24]), rows.shape[2] // 4), 13) // 2
    sums = (pad(x, (half + 1, half)).cumsum(2) for x in (rows * weight, weight))
    total, count = (x[..., 2 * half + 1 :] - x[..., : rows.shape[2]] for x in sums)
    return rows.addcdiv(total, count.clamp(min=0.5), value=-1).mul_(weight)


def by_phase(x: Tensor, period: int) -> Tensor:
    """[..., time] -> [..., period]: the sums. The last phase is the last row's."""
    cycles = -(-x.shape[-1] // period)
    return masked.last_rows(x, cycles * period).unflatten(-1, (cycles, period)).sum(-2)


def autocorrelation(x: Tensor, weight: Tensor) -> Tensor:
    """[..., time] -> [..., 1], between neighbouring rows."""
    return masked.correlation(x[..., 1:], x[..., :-1], weight[..., 1:] * weight[..., :-1])


def _common_share(residuals: Tensor, weight: Tensor, counts: Tensor) -> Tensor:
    """The share of the variance that rows of one phase have in common."""
    period = counts.shape[2]
    products = by_phase(residuals, period).square() - by_phase(residuals.square(), period)
    pairs = (counts * (counts - 1)).sum(2, keepdim=True)
    variance = masked.mean(residuals.square(), weight).clamp(min=TINY)
    return ((products.sum(2, keepdim=True) / variance + 2.5) / (pairs + 5)).clamp(0, 0.99)
