"""How the size of a series' errors follows its covariates' effect."""

import torch
from torch import Tensor

from zoo.layers.effects.filters import Filter, by_phase, without_level
from zoo.layers.effects.regression import Sample
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

_THRESHOLD = 10.0  # a squared t-statistic; errors' sizes come in spells, which inflates it
_MOST = 1.0  # a logarithm
_CYCLES = 16  # over which the memory of what is usual fades
_LIFT = 0.1  # of the mean error, added before the logarithm


def log_widths(adjusted: Tensor, sum_: Tensor, factor: Tensor, sample: Sample) -> Tensor:
    """[series, horizon]: the logarithm of each step's width over the usual one.

    A cloudy noon has smaller errors than a sunny one, and a promotion larger than a usual day. So
    the logarithm of the errors' size is regressed on that of the effect as a ratio, and on its
    size. Both are taken from what is usual at the phase, which a forecast allows for already.

    Args:
        adjusted: [series, time of the history], without the effect.
        sum_, factor: [series, time], the effect.
        sample: The rows that count.
    """
    weight, errors = sample.weight, sample.detrended(adjusted[:, None])
    errors = Filter(weight, sample.periods, errors)(errors).abs()
    size = masked.mean(errors, weight).clamp(min=TINY)
    level = _usual(adjusted[:, None], sum_.shape[1], sample) * factor[:, None] + sum_[:, None]
    change = (level - _usual(level, sum_.shape[1], sample)).abs()
    x = torch.cat([(level.clamp(min=0) + size).log(), (change / size / 4).log1p()], 1)
    x = x - _usual(x, x.shape[2], sample)

    filter_ = Filter(weight, sample.periods[:1], None)
    a = filter_(sample.detrended(x))
    b = filter_(without_level((errors / size + _LIFT).log(), weight, sample.periods))
    gram, moment = a @ a.mT + torch.eye(2, device=a.device), a @ b.mT
    coefficients = torch.linalg.solve_ex(gram, moment).result
    explained = (coefficients * moment).sum(1, keepdim=True).clamp(min=TINY)
    kept = (1 - _THRESHOLD * masked.mean(b.square(), weight) / explained).clamp(min=0)
    return (kept * coefficients.mT @ x[..., sample.rows.stop :])[:, 0].clamp(-_MOST, _MOST)


def _usual(x: Tensor, length: int, sample: Sample) -> Tensor:
    """[series, any, length]: the recent mean at each row's phase of the shortest season."""
    period = min(sample.periods, default=1)
    recent = sample.weight * masked.fading(masked.ages(sample.weight), _CYCLES * max(period, 7))
    total, count = (by_phase(z, period) for z in (x[..., sample.rows] * recent, recent))
    phase = (torch.arange(length, device=x.device) - sample.rows.stop) % period
    return (total / count.clamp(min=TINY))[..., phase]
