"""The quantile function that goes through a model's quantiles and has the model's mean.

Between and beyond the quantiles the function is free. It starts as straight lines in the normal
score. To raise its mean, the lines bend upwards and the upper tail grows longer. Once the lines
are steps, the upper tail takes the rest. A lower mean is the mirror image. A few fixed shapes mark
that way, and the mean is linear between two of them, so no search is needed.
"""

from typing import NamedTuple, Self

import torch
from torch import Tensor
from torch.nn.functional import one_hot

from zoo.core.intervals.grid import EDGE, END, KNOTS, MASSES, SCORES
from zoo.metrics.interpolation import interpolate

_PROBE = 2.6  # a straight tail through this score has nearly the mean of a lognormal one
PROBES = torch.cat([torch.tensor([-_PROBE]), KNOTS, torch.tensor([_PROBE])])
"""The scores at which `Curve.through` needs the quantiles."""

_STRETCH = 3  # times its usual length is a tail, when the lines have become steps
_ENDS = 3  # each tail has a usual, a stretched and a farthest end


def _upward_shape(bend: float, lower_end: Tensor, upper_end: Tensor, tail_bend: float) -> Tensor:
    """[anchors, SCORES]: each quantile as a blend of the anchors, as the two ends are given."""
    knots = torch.cat([SCORES[:1], KNOTS, SCORES[-1:]])
    piece = (torch.searchsorted(knots, SCORES, right=True) - 1).clamp(max=len(KNOTS))
    along = (SCORES - knots[piece]) / knots.diff()[piece]
    bends = along.new_tensor([0, *[bend] * (len(KNOTS) - 1), tail_bend])
    along = (along / (1 - bends[piece]).clamp(min=EDGE / 100)).clamp(max=1)
    values = torch.cat([lower_end[None], _ANCHORS[_ENDS:-_ENDS], upper_end[None]])
    return values[piece].lerp(values[piece + 1], along[:, None]).T


def _shapes() -> Tensor:
    """[shapes, anchors, SCORES], from the lowest mean to the highest."""
    (lower, first), (upper, stretched, farthest) = _ANCHORS[_ENDS - 1 : _ENDS + 1], _ANCHORS[-3:]
    upward = torch.stack(
        [
            _upward_shape(0, lower, upper, 0),
            _upward_shape(0.5, (lower + first) / 2, (upper + stretched) / 2, 0),
            _upward_shape(1, first, stretched, 0),
            _upward_shape(1, first, farthest, 0),
            _upward_shape(1, first, farthest, 1),
        ]
    )
    return torch.cat([upward[1:].flip(0, 1, 2), upward])


_ANCHORS = one_hot(torch.arange(len(KNOTS) + 2 * _ENDS)).double()
_SHAPES = _shapes()
_MEANS = (_SHAPES @ MASSES).T
_FARTHEST_MASS = float(_MEANS[-1, -2])  # in the last shape with a straight tail


class Curve(NamedTuple):
    """The quantile functions of some steps."""

    anchors: Tensor
    """[..., anchors], ascending: the lower tail's ends, the quantiles, the upper tail's ends."""
    mean: Tensor
    """[...]: the one asked for, or the nearest that the quantiles and the limits allow."""

    @classmethod
    def through(cls, quantiles: Tensor, mean: Tensor, low: Tensor, high: Tensor) -> Self:
        """From [..., PROBES] quantiles with no limits, their [...] mean, and the limits."""
        reach = (END - KNOTS[-1]) / (_PROBE - KNOTS[-1]) * torch.tensor([1, _STRETCH])
        first, last, wanted = quantiles[..., 1:2], quantiles[..., -2:-1], mean[..., None]
        lower = first + (quantiles[..., :1] - first) * reach.flip(0)
        upper = last + (quantiles[..., -1:] - last) * reach
        # So far out, a tail reaches the mean on its own.
        lowest = lower[..., :1].minimum(high[..., None]) - (last - wanted).relu() / _FARTHEST_MASS
        highest = upper[..., 1:].maximum(low[..., None]) + (wanted - first).relu() / _FARTHEST_MASS
        anchors = torch.cat([lowest, lower, quantiles[..., 1:-1], upper, highest], -1)
        anchors = anchors.clamp_(low[..., None], high[..., None])
        return cls(anchors, mean.clamp(anchors @ _MEANS[:, 0], anchors @ _MEANS[:, -1]))

    def at(self, scores: Tensor) -> Tensor:
        """[..., scores]: the quantiles at these normal scores."""
        means, shapes = self.anchors @ _MEANS, interpolate(scores, SCORES, _SHAPES)
        below = (means[..., 1:-1] < self.mean[..., None]).sum(-1)
        values = self.anchors.new_empty(*self.mean.shape, len(scores))
        for shape in below.unique().tolist():
            rows = below == shape
            anchors, (start, end) = self.anchors[rows], means[rows][:, shape : shape + 2].T
            share = ((self.mean[rows] - start) / (end - start)).nan_to_num().clamp(0, 1)
            values[rows] = (anchors @ shapes[shape]).lerp(
                anchors @ shapes[shape + 1], share[:, None]
            )
        return values
