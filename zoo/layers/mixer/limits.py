"""How far a forecast may leave its history's range, whatever the network says."""

import torch
from torch import Tensor

from zoo.layers.outputs.quantile_grid import MASSES, NORMAL_SCORES, Forecast
from zoo.layers.seasons.finder import lengths

_PACE = 2.0  # times the history's mean pace, at which a forecast may leave the range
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
    lowest, highest = trends.aminmax(dim=2, keepdim=True)
    wider, masses = (x.to(values) for x in (_WIDER, MASSES))
    limited = forecast.quantiles.clamp(
        low.minimum(lowest) - reach / wider, high.maximum(highest) + reach * wider
    )
    return Forecast(forecast.mean + (limited - forecast.quantiles) @ masses, limited)
