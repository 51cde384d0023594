"""How the size of a series' errors follows its covariates' effect."""

import torch
from torch import Tensor

from zoo.layers.effects.filters import Filter, by_phase
from zoo.layers.effects.kernel import P
from zoo.layers.effects.regression import Sample
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

_THRESHOLD = 10.0  # a squared t-statistic; errors' sizes come in spells, which inflates it
_MOST = 1.0  # a logarithm
_CYCLES = 16  # over which the memory of what is usual fades


class Widths:
    """A cloudy noon has smaller errors than a sunny one, and a promotion larger than a usual day.

    The logarithm of the errors' size is regressed on that of the effect as a ratio, and on its
    size. Both are taken from what is usual at the phase, which a forecast allows for already.
    """

    def __init__(
        self, adjusted: Tensor, sum_: Tensor, factor: Tensor, sample: Sample, trust: Tensor
    ) -> None:
        weight, end, period = sample.weight, sample.rows.stop, min(sample.periods, default=1)
        phase = (torch.arange(sum_.shape[1], device=sum_.device) - end) % period
        recent = weight * masked.fading(masked.ages(weight), _CYCLES * max(period, 7))

        def usual(x: Tensor) -> Tensor:
            total, count = (by_phase(z, period) for z in (x[..., sample.rows] * recent, recent))
            return (total / count.clamp(min=TINY))[..., phase]

        errors = sample.detrended(adjusted[:, None])
        filter_ = Filter(weight, sample.periods, errors)
        errors = filter_(errors).abs()
        size = masked.mean(errors, weight).clamp(min=TINY)
        base = usual(adjusted[:, None])
        level = base * factor[:, None] + sum_[:, None]
        ratio = (level.clamp(min=0) + size).log()
        x = torch.cat([ratio, ((level - usual(level)).abs() / size / 4).log1p()], 1)
        x = x - usual(x)
        a, b = (
            sample.detrended(x),
            sample.detrended(
                torch.nn.functional.pad(
                    (errors / size + P("WE0", 0.1)).log(), (sample.rows.start, 0)
                )
            ),
        )
        a, b = (Filter(weight, sample.periods[:1], None)(z) for z in (a, b))
        gram = a @ a.mT + torch.eye(2, device=a.device)
        coefficients = torch.linalg.solve_ex(gram, moment := a @ b.mT).result
        evidence = (coefficients * moment).sum(1, keepdim=True) / masked.mean(
            b.square(), weight
        ).clamp(min=TINY)
        kept = (1 - _THRESHOLD / evidence.clamp(min=TINY)).clamp(min=0)[:, 0] * trust
        self.factor = (
            (P("W", 1.0) * kept * (coefficients.mT @ x[..., end:])[:, 0]).clamp(-_MOST, _MOST).exp()
        )
