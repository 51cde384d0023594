"""What a forecast may not do, whatever the network says. Training does not know these limits."""

import torch
from torch import Tensor
from torch.nn.functional import max_pool1d, pad
from torch.special import ndtri

from zoo.layers.outputs.quantile_grid import MEDIAN, PROBABILITIES
from zoo.layers.seasons.finder import lengths
from zoo.layers.series import masked

_PACE = 2.0  # times the history's mean pace, at which a forecast may leave the history's range
_TAILS = 0.5  # the logarithm of how much further a quantile may go, for each normal score
_EVIDENCE = 3.0  # falls that a quantile's probability would have led one to expect by now
_FEWEST_RISES = 4
_TROUGH_ROWS, _FEWEST_TROUGHS = 672, 8
_NEAR_THE_LOWEST = 0.05  # of the way from it to the mean
_BACKLOG, _COMPARED = 5.0, 28  # a rise of so many times the largest in so many rows before it


def clamp_to_range(quantiles: Tensor, values: Tensor, observed: Tensor) -> Tensor:
    """Keep the median within one range of the history's range, which widens with the steps ahead.

    A few rows of a take-off look like growth without end, which no reader could plan with.

    Args:
        quantiles: [series, horizon, probabilities]
        values, observed: [series, time]
    """
    high = values.where(observed, values[:, -1:]).amax(1)[:, None, None]
    low = values.where(observed, values[:, -1:]).amin(1)[:, None, None]
    steps = torch.arange(1, quantiles.shape[1] + 1, device=values.device)
    reach = (high - low) * (1 + _PACE * steps / lengths(observed).clamp(min=1))[..., None]
    wider = (_TAILS * ndtri(quantiles.new_tensor(PROBABILITIES))).exp()
    limited = quantiles.clamp(low - reach / wider, high + reach * wider)
    return limited.where(high > low, quantiles)


def above_troughs(quantiles: Tensor, values: Tensor, observed: Tensor) -> Tensor:
    """Keep the median above a low that has held many times, as a quiet night's traffic does.

    The arguments are those of `clamp_to_range`.
    """
    values, observed = values[:, -_TROUGH_ROWS:], observed[:, -_TROUGH_ROWS:]
    low = values.where(observed, torch.inf).amin(1, keepdim=True)
    is_near = (values - low < _NEAR_THE_LOWEST * (masked.mean(values, observed) - low)) & observed
    has_held = masked.starts(is_near).sum(1) >= _FEWEST_TROUGHS
    lift = (low - quantiles[..., MEDIAN]).clamp(min=0).where(has_held[:, None], 0)
    return quantiles + lift[..., None]


def never_falling(quantiles: Tensor, values: Tensor, observed: Tensor) -> Tensor:
    """A running total does not fall. The longer it has not, the lower the quantiles that obey.

    The arguments are those of `clamp_to_range`.
    """
    is_total = _rises(values, observed).any(1)
    expected_falls = (observed.sum(1) * is_total)[:, None] * quantiles.new_tensor(PROBABILITIES)
    rising = quantiles.maximum(values[:, -1:, None]).cummax(1).values
    return rising.where(expected_falls[:, None] > _EVIDENCE, quantiles)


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
