"""Lines, steady percentages and curves that level off, each followed to any step ahead."""

import math

import torch
from torch import Tensor

from zoo.layers.mixer.history import CONTEXT, History
from zoo.layers.patches.patching import compress
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

WHOLE = slice(0, 6, 5)
"""Among the curves: the line and the steady percentage through the whole history."""

_BLOCKS = 12
_SPANS = 1, 1 / 3, 1 / 9, 1, 1 / 3  # of the history
_ADJUSTED = 3  # spans; the others keep their seasons, since a steep bend may pass for one
_FEWEST_ROWS = 6
_BENDS = 0.02, 4.0  # a third's rise over the rise of the third before
_MOST_GROWTH = 2.5  # a logarithm, beyond which growth goes on along a line


class Trends:
    """Three curves through the block means of each of several spans of a history.

    The third is the modified exponential a + b·rᵗ, with r from the means of the span's thirds.

    Attributes:
        summary: Each [series, ...]: the blocks' shape, and how well each curve fits it.
    """

    def __init__(self, history: History) -> None:
        rows = history.length.clamp(max=CONTEXT).to(history.raw.dtype)
        self.span = (rows * rows.new_tensor(_SPANS)).maximum(rows.clamp(max=_FEWEST_ROWS))[
            ..., None
        ]
        y, weight = _block_means(history, self.span)
        time = (torch.arange(_BLOCKS, device=y.device) + 0.5) / _BLOCKS - 1  # in spans, to the end
        self.zero = history.zero[..., None]

        self.line = _fitted(time.expand_as(y), y, weight)
        self.height = masked.mean(y[..., -2:], weight[..., -2:]) - self.zero
        ratio = ((y - self.zero) / self.height.where(self.height != 0, 1)).clamp(1e-3, 1e3)
        self.growth = _fitted(time.expand_as(y), ratio.log(), weight * ratio.clamp(max=1).sqrt())
        first, second = (
            masked.mean(*(x.unflatten(2, (3, -1)) for x in (y, weight))).diff(dim=2).unbind(2)
        )
        rate = 3 * (second * first / (first.square() + TINY)).clamp(*_BENDS).log()
        self.rate = rate.where(rate.abs() > 1e-2, 1e-2)
        self.bend = _fitted((self.rate * time).expm1() / self.rate, y, weight)

        centred = (y - masked.mean(y, weight)) * weight
        size = masked.mean(centred.abs(), weight) + 1e-2 * history.spreads[:, :1, None]
        errors = (
            (y.repeat(1, 3, 1) - self._at(time)) / size.repeat(1, 3, 1) * weight.repeat(1, 3, 1)
        )
        self.summary = [
            (centred / size)[:, :_ADJUSTED] / 1.5,
            (size / history.spreads[:, :1, None]).log() / 2,
            (masked.mean(errors.abs(), weight.repeat(1, 3, 1)) + 3e-3).log() / 1.5 + 0.5,
            compress(4 * errors[..., -1]),
            self.rate / 4,
            compress(2 * self.growth[1]),
        ]

    def ahead(self, steps: Tensor, seasonal: Tensor) -> Tensor:
        """[series, curves, steps], with [series, steps] of seasons put back. Lines come first."""
        line, growth, bend = self._at((steps - 0.5) / self.span).chunk(3, 1)
        is_adjusted = torch.arange(len(_SPANS), device=steps.device)[:, None] < _ADJUSTED
        seasonal = seasonal[:, None] * is_adjusted
        grown = ((growth - self.zero) / self.height.where(self.height != 0, 1)).clamp(0, 20)
        return torch.cat([line + seasonal, growth + grown * seasonal, bend + seasonal], 1)

    def _at(self, time: Tensor) -> Tensor:
        (a, b), (c, d), (e, f) = self.line, self.growth, self.bend
        growth = self.zero + self.height * c.clamp(-8, 8).exp() * (1 + _expm1(d * time, time))
        bend = e + f * _expm1(self.rate * time, time) / self.rate
        return torch.cat([a + b * time, growth, bend], 1)


def _block_means(history: History, span: Tensor) -> tuple[Tensor, Tensor]:
    """[series, spans, blocks]: the means, and whether a block has any value."""
    weight, rows = history.weight, history.weight.shape[1]
    values = history.adjusted, history.raw[:, -rows:] * weight, weight
    shares = torch.arange(_BLOCKS, -1, -1, device=span.device) / _BLOCKS
    edges = span * shares  # in rows from the end, where the sums start so as to keep their digits

    def sums(x: Tensor) -> Tensor:
        running, below = masked.running_sum(x.flip(1)), edges.long()
        return -masked.at(running, below).lerp(masked.at(running, below + 1), edges.frac()).diff()

    adjusted, raw, count = map(sums, values)
    seen = count > 1e-3
    means = torch.cat([adjusted[:, :_ADJUSTED], raw[:, _ADJUSTED:]], 1) / count.clamp(min=1e-3)
    means[:, :_ADJUSTED] += history.last[..., None]
    return means * seen, seen.to(means.dtype)


def _fitted(x: Tensor, y: Tensor, weight: Tensor) -> tuple[Tensor, Tensor]:
    """The intercept and the slope of weighted least squares."""
    mean_x, mean_y = masked.mean(x, weight), masked.mean(y, weight)
    x = x - mean_x
    slope = masked.mean(x * (y - mean_y), weight) / (masked.mean(x * x, weight) + 1e-6)
    return mean_y - slope * mean_x, slope


def _expm1(x: Tensor, time: Tensor) -> Tensor:
    """exp(x) - 1. In the future it goes on along its tangent beyond `_MOST_GROWTH`."""
    excess = (x - _MOST_GROWTH).clamp(min=0) * (time > 0)
    return (x - excess).clamp(-15, 15).expm1() + math.exp(_MOST_GROWTH) * excess
