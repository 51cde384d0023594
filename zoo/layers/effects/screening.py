"""Looking among the lags, leads and pairs of covariates for the few that explain an error."""

import torch
from torch import Tensor

from zoo.layers.effects.filters import Filter
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

SCREENED_THRESHOLD = 6.0
"""As `regress` takes it. It is higher than a covariate's own, as these were the best of many."""

_KEPT = 4  # lags, and as many pairs
_LONGEST_LAG, _LONGEST_LEAD = 200, 3  # people may buy ahead of an event
_BY_CHANCE = 9.0  # a squared t-statistic for the first lag; a later or a rarer guess needs more


def lags_and_pairs(
    x: Tensor, filtered: Tensor, errors: Tensor, rows: slice, filter_: Filter
) -> Tensor:
    """[series, features, time]: those that are beyond chance. Other series have 0 there.

    Args:
        x: [series, covariates, time], with means of 0.
        filtered: The same over the `rows`, as `filter_` leaves them.
        errors: [series, 1, rows], filtered too.
        rows, filter_: Of the regression.
    """
    errors = errors * masked.mean(errors.square(), filter_.weight).clamp(min=TINY).rsqrt()
    found = [_lags(x, filtered, errors)]
    if x.shape[1] > 1:
        found.append(_pairs(x, x[..., rows] * filter_.weight, errors, filter_))
    features = torch.cat(found, 1)
    features = features[:, features.any(2).any(0)]
    return features - masked.mean(features[..., rows], filter_.weight)


def _lags(x: Tensor, filtered: Tensor, errors: Tensor) -> Tensor:
    count = errors.shape[2]
    lags = torch.arange(-_LONGEST_LEAD, min(_LONGEST_LAG, count // 4) + 1, device=x.device)
    lags, size = lags[lags != 0], 2 * count
    own, other = (torch.fft.rfft(z, size) for z in (filtered, errors))
    products = torch.fft.irfft(own.conj() * other, size)[..., lags]
    scores = products.square() / filtered.square().sum(2, keepdim=True).clamp(min=1e-6)
    which, kept = _best(scores - 3 * lags.abs().log() - 2 * (lags < 0))
    time = torch.arange(x.shape[2], device=x.device) - lags[which % len(lags), None]
    taken = _taken(x, which // len(lags))
    usual = taken.median(2, keepdim=True).values  # for a lead, beyond the plan's end
    return taken.gather(2, time.clamp(0, x.shape[2] - 1)).where(time < x.shape[2], usual) * kept


def _pairs(x: Tensor, past: Tensor, errors: Tensor, filter_: Filter) -> Tensor:
    count, memory = x.shape[1], filter_.memory
    errors = errors - memory * torch.nn.functional.pad(errors, (-1, 1))  # as if pairs were whitened
    variances = (past * errors).square() @ past.square().mT
    usual = past.square() @ past.square().mT * masked.mean(errors.square(), filter_.weight)
    scores = ((past * errors) @ past.mT).square() / variances.minimum(usual).clamp(min=1e-6)
    which, kept = _best(scores.triu(1) - 2 * torch.tensor(count / 2).log())
    return _taken(x, which // count) * _taken(x, which % count) * kept


def _best(scores: Tensor) -> tuple[Tensor, Tensor]:
    """[series, kept]: their places among all; and [series, kept, 1], whether each counts."""
    best, which = scores.flatten(1).topk(min(_KEPT, scores[0].numel()))
    return which, (best > _BY_CHANCE)[..., None]


def _taken(x: Tensor, which: Tensor) -> Tensor:
    return x[torch.arange(len(x), device=x.device)[:, None], which]
