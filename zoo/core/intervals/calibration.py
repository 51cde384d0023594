"""Factors on the widths of intervals, from the errors on validation rows."""

import torch
from torch import Tensor

_PRIOR = 60  # separate forecasts that a model's own quantiles are worth
_MOST = 2.0  # times wider or narrower
_TAIL = 0.1  # the probability beyond the quantile by which each side is judged


def weighted_quantiles(values: Tensor, weights: Tensor, probabilities: Tensor) -> Tensor:
    """[..., values] -> [..., probabilities]; NaN where no value has any weight."""
    ordered, order = values.where(weights > 0, torch.inf).sort()
    reached, count = weights.gather(-1, order).cumsum(-1), (weights > 0).sum(-1, keepdim=True)
    wanted = reached[..., -1:] * probabilities * (1 - 1e-7)
    places = torch.searchsorted(reached, wanted).minimum(count - 1).clamp(min=0)
    return ordered.gather(-1, places).where(count > 0, torch.nan)


def conformal_quantiles(scores: Tensor, weights: Tensor, probabilities: Tensor) -> Tensor:
    """As `weighted_quantiles`, but with n equal weights the ⌈(n + 1) p⌉-th (Lei et al., 2018).

    If a score is an error over a width, and its weight that width, this is the factor on the
    width with the least quantile loss.
    """
    count = (weights > 0).sum(-1, keepdim=True).to(weights.dtype)
    return weighted_quantiles(scores, weights, (1 + 1 / count) * probabilities)


def side_factors(errors: Tensor, below: Tensor, above: Tensor, count: float) -> Tensor:
    """[2]: on a model's own quantiles below and above its median. Thin evidence keeps them near 1.

    Args:
        errors: Each actual value less the median, in its window's own units; NaN if there is none.
        below, above: The same shape: from the median to the first and to the last decile.
        count: About how many separate forecasts these are.
    """
    widths = torch.stack([below.flatten(), above.flatten()]).nan_to_num()
    scores = torch.stack([-errors.flatten(), errors.flatten()]) / widths
    weights = widths * scores.isfinite()
    found = conformal_quantiles(scores, weights, torch.tensor([1 - _TAIL]))[:, 0]
    return found.nan_to_num(1.0).clamp(1 / _MOST, _MOST) ** (count / (count + _PRIOR))
