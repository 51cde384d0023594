"""Effects of any smooth shape: a Gaussian process, through random Fourier features.

Its kernel is a sum of four (Rahimi and Recht, 2007): a line in the covariates and their recent
means, a curve of each covariate, a surface of them all, and that surface by the time of day.
"""

import math
from functools import cache

import torch
from torch import Tensor

from zoo.layers.effects.filters import Filter, autocorrelation
from zoo.layers.effects.regression import Sample
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

FEWEST_ROWS = 200
MOST_COVARIATES = 6

_MEMORIES = (6.0, 1.0), (60.0, 3.0)  # of the recent means: so many hours, or at least steps
_OF_EACH, _OF_ALL, _BY_CLOCK = 16, 64, 256  # features
_ROWS_FOR_A_FEATURE = 8
_SURFACE_PACE, _CLOCK_PACE = 0.7, 2.5  # how fast the last block's waves vary
_WILDEST = 8.0  # mean deviations; without this limit one price spike rules the fit
_MOST_AR1 = 0.7
_RECENCY = 3000.0  # rows, over which the memory of the fit fades
_ROUNDS = 5
_SATURDAY = 5


def smooth_effect(
    y: Tensor, x: Tensor, day: Tensor, per_day: float, sample: Sample
) -> tuple[Tensor, Tensor]:
    """[series, time] of the effect, and [series, horizon] of its variance.

    Args:
        y: [series, time of the history]
        x: [series, covariates, time], with means of 0.
        day: As in `Known`.
        per_day: The rows in a day, or 0.
        sample: The rows that count.
    """
    weight = sample.weight
    features, sizes = _features(_inputs(x, per_day, sample), day, per_day, sample)
    target = sample.detrended(y[:, None])
    size = masked.mean(target.abs(), weight).clamp(min=TINY)
    target = (target / size).clamp(-_WILDEST, _WILDEST)
    filter_ = Filter(weight, sample.periods, target, _MOST_AR1)
    recency = masked.fading(masked.ages(weight), _RECENCY)
    root = (filter_.trusted * recency / masked.mean(recency, weight)).sqrt()
    a, b = filter_(sample.detrended(features)).mul_(root), filter_(target) * root
    coefficients, covariance = _ridge(a, b, filter_, sizes)
    effect = (coefficients[:, None] @ features)[:, 0] * size[:, 0]
    variance = sample.variance_ahead(features, covariance) * size[:, 0].square()
    return effect - masked.mean(effect[:, sample.rows], weight[:, 0]), variance


def _ridge(x: Tensor, y: Tensor, filter_: Filter, sizes: list[int]) -> tuple[Tensor, Tensor]:
    """The coefficients and their covariance, by MacKay's (1992) updates of each block's penalty."""
    gram, moment, squares = x @ x.mT, x @ y.mT, y.square().sum(2)
    memory = autocorrelation(y, filter_.weight).clamp(0, 0.9)[..., 0]
    inflation = (1 + memory) / (1 - memory)  # errors that are alike count as fewer
    blocks = torch.block_diag(*(gram.new_ones(size, 1) for size in sizes))
    mass = gram.diagonal(dim1=1, dim2=2) @ blocks + 1e-3
    penalty = mass / 30
    for _ in range(_ROUNDS):
        each = penalty @ blocks.T
        inverse = torch.cholesky_inverse(torch.linalg.cholesky_ex(gram + each.diag_embed()).L)
        coefficients = (inverse @ moment)[..., 0]
        used = ((1 - each * inverse.diagonal(dim1=1, dim2=2)) @ blocks).clamp(min=1e-6)
        explained = (coefficients * (moment[..., 0] + each * coefficients)).sum(1, keepdim=True)
        freedom = (filter_.freedom - used.sum(1, keepdim=True)).clamp(min=1)
        noise = inflation * (squares - explained).clamp(min=0) / freedom
        penalty = noise * used / (coefficients.square() @ blocks + 1e-20)
        penalty = penalty.clamp(1e-5 * mass, 1e3 * mass)
    return coefficients, inverse * noise[..., None]


def _inputs(x: Tensor, per_day: float, sample: Sample) -> Tensor:
    """[series, covariates, 3, time]: each one, standardised within its range, and recent means."""
    past, rows = x[..., sample.rows].where(sample.weight > 0, 0), x.shape[2]
    x = x.clamp(*past.aminmax(dim=2, keepdim=True))
    x = x * masked.mean(past.square(), sample.weight).clamp(min=1e-8).rsqrt()
    x = 3 * (x / 3).asinh()
    memories = x.new_tensor([[max(hours * per_day / 24, steps)] for hours, steps in _MEMORIES])
    kernels = masked.fading(torch.arange(rows, device=x.device), memories)
    kernels = torch.fft.rfft(kernels * -(-1 / memories).expm1(), 2 * rows)
    means = torch.fft.irfft(torch.fft.rfft(x, 2 * rows)[:, :, None] * kernels)
    return torch.cat([x[:, :, None], means[..., :rows]], 2)


def _features(
    inputs: Tensor, day: Tensor, per_day: float, sample: Sample
) -> tuple[Tensor, list[int]]:
    """[series, features, time], and how many of them each block has."""
    lines = inputs.flatten(1, 2)
    blocks = [lines, _waves(inputs, _OF_EACH).flatten(1, 2)]
    if inputs.shape[1] > 1:
        blocks.append(_waves(lines, _OF_ALL))
    if per_day >= 1:
        number = min(_BY_CLOCK, sample.weight.shape[2] // _ROWS_FOR_A_FEATURE)
        angle = 2 * math.pi * (day if per_day > 1 else day / 7)
        clock = torch.stack([angle.sin(), angle.cos(), day >= _SATURDAY], 1)
        surface = _waves(_SURFACE_PACE * lines, number)
        surface -= masked.mean(surface[..., sample.rows], sample.weight)
        # One wave more makes these other waves than the surface's, even with three lines.
        blocks.append(surface.mul_(_waves(_CLOCK_PACE * clock, number + 1)[:, 1:]))
    return torch.cat(blocks, 1), [x.shape[1] for x in blocks]


def _waves(x: Tensor, number: int) -> Tensor:
    """[..., inputs, time] -> [..., number, time]"""
    directions, phases = (z.to(x) for z in _random(number, x.shape[-2]))
    return (directions @ x + phases).cos_()


@cache
def _random(number: int, inputs: int) -> tuple[Tensor, Tensor]:
    """Directions of length about 1 and phases, the same in every run."""
    rng = torch.Generator().manual_seed(1000 * number + inputs)
    directions = torch.randn(number, inputs, generator=rng, device="cpu") / inputs**0.5
    return directions, 2 * math.pi * torch.rand(number, 1, generator=rng, device="cpu")
