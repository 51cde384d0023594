"""The point forecast: the median, or the mean where demand is rare."""

import torch
from torch import Tensor

from zoo.core.intervals.prediction import SCORE_GRID, WEIGHTS
from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.layers.patches.horizon_head import MEDIAN, PROBABILITIES
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY
from zoo.metrics.interpolation import interpolate
from zoo.models.ensembles.auto.blend import NORMAL_SCORES
from zoo.models.ensembles.auto.cleaning import ROWS

_FEWEST_ZEROS = 0.1  # of the values
_OFTEN = PROBABILITIES.index(0.3)  # demand is rare where even this quantile is 0


def demand_in(batch: Batch, spec: DataSpec, scaler: Scaler) -> Tensor:
    """[batch, 2, targets]: where the data's 0 lies, and how far the series is like rare demand.

    Such a series is often 0, seldom negative, and not silent for far longer than ever before.
    """
    past, seen = (x[:, -ROWS:, : spec.n_targets].mT for x in (batch.past, batch.observed))
    zero = -torch.div(*scaler.affine(batch.series, past.mT)).mT
    is_zero = (past - zero).abs() <= 1e-6 * zero.abs()
    zeros = (is_zero & seen).cumsum(2)
    silence = zeros - (zeros * (seen & ~is_zero)).cummax(2).values
    longest = (silence * (zeros <= zeros[..., -1:] - silence[..., -1:])).amax(2, keepdim=True)
    likeness = (2 - silence[..., -1:] / (2 * longest + 4)).clamp(0, 1)
    likeness *= (1 - 4 * masked.mean(past < zero, seen & ~is_zero)).clamp(min=0)
    likeness *= (masked.mean(is_zero, seen) > _FEWEST_ZEROS) & (not spec.differences)
    return torch.cat([zero.expand_as(likeness), likeness], 2).mT


def point_of(quantiles: Tensor, demand: Tensor) -> Tensor:
    """The median. For rare demand, whose median is 0 and tells nothing, it gives way to the mean.

    Args:
        quantiles: [batch, horizon, targets, probabilities]
        demand: From `demand_in`.
    """
    zero, likeness = demand.split(1, 1)
    median, heights = quantiles[..., MEDIAN], quantiles - zero[..., None]
    top = heights[..., -1].clamp(min=TINY)
    rare = likeness * (1 - 20 * heights[..., _OFTEN].clamp(min=0) / top).clamp(min=0)
    if not (rows := rare > 0).any():
        return median
    mean = torch.zeros_like(median)
    mean[rows] = interpolate(SCORE_GRID, NORMAL_SCORES, heights[rows]).clamp(min=0) @ WEIGHTS.to(
        mean
    )
    share = rare * (2 - 2 * heights[..., MEDIAN] / mean.clamp(min=TINY)).clamp(0, 1)
    return median.lerp(mean + zero, share).where(rows, median)
