"""Series that have never fallen, such as a count of all cases so far."""

import torch
from torch import Tensor
from torch.nn.functional import max_pool1d, pad

from zoo.layers.outputs.quantile_grid import PROBABILITIES, Forecast

_EVIDENCE = 3.0  # falls that a quantile's probability would have led one to expect by now
_FEWEST_RISES = 4
_BACKLOG, _COMPARED = 5.0, 28  # a rise of so many times the largest in so many rows before it


def never_falling(forecast: Forecast, values: Tensor, observed: Tensor) -> Forecast:
    """A running total does not fall. The longer it has not, the lower the quantiles that obey.

    Args:
        forecast: Of [series, horizon].
        values, observed: [series, time]
    """
    if values.is_meta or not (is_total := _rises(values, observed).any(1)).any():
        return forecast
    expected_falls = (observed.sum(1) * is_total)[:, None] * values.new_tensor(
        [0.5, *PROBABILITIES]
    )
    both = torch.cat([forecast.mean[..., None], forecast.quantiles], 2)
    rising = both.maximum(values[:, -1:, None]).cummax(1).values
    both = rising.where(expected_falls[:, None] > _EVIDENCE, both)
    return Forecast(both[..., 0], both[..., 1:])


def without_backlogs(values: Tensor, observed: Tensor) -> Tensor:
    """[series, time]: where a running total once leapt, the rows before are lifted to meet it.

    The leap would else be taken for a spike that falls back.
    """
    rises = _rises(values, observed)
    earlier = max_pool1d(pad(rises, (_COMPARED, -1))[:, None], _COMPARED, stride=1)[:, 0]
    leaps = (rises - earlier) * (rises > _BACKLOG * earlier) * (earlier > 0)
    return values + pad(leaps.flip(1).cumsum(1).flip(1), (0, 1))


def _rises(values: Tensor, observed: Tensor) -> Tensor:
    """[series, time - 1]: the changes of a series that has never fallen; 0 for the others."""
    change = values.diff() * pad(observed.cumsum(1) > 0, (0, -1))
    is_total = (change >= 0).all(1) & ((change > 0).sum(1) >= _FEWEST_RISES)
    return change * is_total[:, None]
