"""How far a forecast may leave its history's range, whatever the network says."""

import torch
from torch import Tensor

from zoo.layers.outputs.quantile_grid import MASSES, NORMAL_SCORES, Forecast
from zoo.layers.seasons.finder import lengths
from zoo.layers.series import masked

_PACE = 2.0  # times the history's mean pace, at which a forecast may leave the range
_LEAST_BEND = 0.03  # of steady growth by 10% a row, after 110 rows
_WIDER = (0.5 * NORMAL_SCORES).exp()  # how much further each quantile may go


def within_reach(forecast: Forecast, values: Tensor, observed: Tensor, trends: Tensor) -> Forecast:
    """Keep the median within one range of the history and of its trends.

    A few rows of a take-off look like growth without end, which no reader could plan with. Growth
    that has lasted through the whole history may go on.

    Args:
        forecast: Of [series, horizon].
        values, observed: [series, time]
        trends: [series, horizon, curves], through the whole history.
    """
    low, high = (
        x[..., None] for x in values.where(observed, values[:, -1:]).aminmax(dim=1, keepdim=True)
    )
    steps = torch.arange(1, trends.shape[1] + 1, device=values.device)
    reach = (high - low) * (1 + _PACE * steps / lengths(observed).clamp(min=1))[..., None]
    trends = trends.clamp(low, high).lerp(trends, _has_lasted(values, observed)[..., None])
    lowest, highest = trends.aminmax(dim=2, keepdim=True)
    wider, masses = (x.to(values) for x in (_WIDER, MASSES))
    limited = forecast.quantiles.clamp(
        low.minimum(lowest) - reach / wider, high.maximum(highest) + reach * wider
    )
    before, after = (x[..., -1] - x[..., 0] for x in (forecast.quantiles, limited))
    beside = forecast.mean - forecast.quantiles @ masses  # what the quantiles do not tell
    kept = (after / before).nan_to_num(1.0)
    return Forecast(limited @ masses + kept * beside, limited)


def _has_lasted(values: Tensor, observed: Tensor) -> Tensor:
    """[series, 1], from 0 to 1: whether the history's first two thirds moved as its last two."""
    third = 3 * masked.ages(values) // lengths(observed)
    last, middle, first = (masked.mean(values, observed & (third == x)) for x in range(3))
    return ((middle - first) / (last - middle) / _LEAST_BEND).nan_to_num().clamp(0, 1)
