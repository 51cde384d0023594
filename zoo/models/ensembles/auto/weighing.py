"""Combining the members' quantiles, with weights that move from a prior as far as evidence goes."""

import torch
from torch import Tensor

from zoo.layers.patches.horizon_head import MEDIAN, PROBABILITIES
from zoo.layers.series.masked import TINY

_FAR = 1.0  # of the anchor's 95% interval's width, from which a member's weight fades
_WIDER, _FAR_WIDER = 1.25, 2.0  # times the anchor's width, between which it fades too
_STRENGTH = 2.0  # the prior is worth so many separate forecasts
_SHARED = 30  # series that move together tell no more than so many separate ones
_LONGEST_MOVE = 0.5  # of the logarithm of a weight, in one iteration
_ITERATIONS, _MOST_CELLS = 60, 1 << 14


def corrections(quantiles: Tensor, trust: Tensor, weights: Tensor) -> Tensor:
    """How each member would change the quantiles of the first one, the anchor.

    A member that is far outside the anchor's interval has missed a closed day or has run away, so
    its weight fades. Only a member that has earned most of the weight may go a few times as far. A
    member that is much less sure than the anchor fades too, whatever it earned on other series.

    Args:
        quantiles: [batch, horizon, targets, members, probabilities]
        trust: [batch, targets, members], from 0 to 1.
        weights: [members]
    """
    anchor = quantiles[..., :1, :]
    change = (quantiles - anchor).nan_to_num(torch.inf)
    reach = _FAR * (anchor[..., -1] - anchor[..., 0]) * (1 + 3 * weights**4)
    kept = trust[:, None] / (1 + (change.abs().mean(-1) / reach.clamp(min=TINY)) ** 4)
    widths = (quantiles[..., -2] - quantiles[..., 1]).mean(1, keepdim=True)
    wider = widths / widths[..., :1].clamp(min=TINY)
    kept = kept * ((_FAR_WIDER - wider) / (_FAR_WIDER - _WIDER)).clamp(0, 1)
    return (change * kept[..., None]).nan_to_num(0, 0, 0)


def combined(quantiles: Tensor, trust: Tensor, weights: Tensor) -> Tensor:
    """[batch, horizon, targets, probabilities]: the weighted mean, quantile by quantile."""
    return quantiles[..., 0, :] + weights @ corrections(quantiles, trust, weights)


def units(quantiles: Tensor, actual: Tensor) -> Tensor:
    """[batch, 1, targets]: a window's own scale, which no error is far beyond; 0 if it is flat."""
    width = (quantiles[..., -2] - quantiles[..., 1]).mean(1, keepdim=True)
    error = (actual - quantiles[..., MEDIAN]).abs().nanmean(1, keepdim=True).nan_to_num()
    return width.maximum(error) * (width > 1e-6)


def separate_forecasts(series: int, horizons: float) -> float:
    """About how many separate forecasts the validation rows of so many series hold."""
    return max(horizons, 1) * series * _SHARED / (series + _SHARED - 1)


def fitted_weights(
    quantiles: Tensor, trust: Tensor, actual: Tensor, prior: Tensor, count: float
) -> Tensor:
    """[members]: those with the lowest quantile loss, plus a penalty for leaving the prior.

    The loss is in units of the best member's. The penalty is the Kullback-Leibler divergence over
    the evidence, `count`. Their sum is convex, so its minimum does not leap as the data changes. It
    is found by exponentiated gradient descent (Kivinen and Warmuth, 1997).
    """
    anchor = quantiles[..., 0, :]
    unit = units(anchor, actual).expand_as(actual)
    cells = (actual.isfinite() & (unit > 0)).flatten().nonzero()[:, 0]
    cells = cells[(torch.arange(min(len(cells), _MOST_CELLS)) * 7919 % max(len(cells), 1))]
    if not len(cells):
        return prior.clone()
    unit = unit.flatten()[cells, None]
    errors = ((actual[..., None] - anchor).flatten(0, 2)[cells] / unit).flatten()
    changes = corrections(quantiles, trust, prior).flatten(0, 2)[cells] / unit[..., None]
    changes = changes.mT.flatten(0, 1)
    probabilities = errors.new_tensor(PROBABILITIES).repeat(len(cells))
    alone = errors - changes.T
    best = (
        (alone * (probabilities - (alone < 0).float())).sum(1).min().clamp(min=1e-3 * len(errors))
    )
    penalty, logits = _STRENGTH / count, prior.log()
    for step in range(_ITERATIONS):
        weights = logits.softmax(0)
        slope = ((errors < changes @ weights).float() - probabilities) @ changes / best
        slope += penalty * (logits - prior.log())
        move = (slope - weights @ slope) / (penalty + 0.1 + 0.002 * step)
        logits = logits - move.clamp(-_LONGEST_MOVE, _LONGEST_MOVE)
    return logits.softmax(0)
