"""Effects of any smooth shape: a Gaussian process, through random Fourier features.

Its kernel is a sum of four (Rahimi and Recht, 2007): a line in the covariates and their recent
means, a curve of each covariate, a surface of them all, and that surface by the time of day.
"""

import math
import os
from functools import cache

import torch
from torch import Tensor

from zoo.layers.effects.filters import Filter, autocorrelation
from zoo.layers.effects.regression import Sample
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY


def P(n, d):
    return type(d)(os.environ.get(n, d))


FEWEST_ROWS = 200
MOST_COVARIATES = 6

_HOURS, _STEPS = (
    (P("H1", 3.0), P("H2", 24.0)),
    (1.0, 3.0),
)  # the memories of the recent means: so long, or so many steps
_OF_EACH, _OF_ALL, _BY_CLOCK = 16, 64, P("NC", 256)  # features
_ROWS_FOR_A_FEATURE = 8
_ROUNDS = 5
_THRESHOLD = P("TH", 1.3)  # times the noise, that a block must explain


def smooth_effect(
    y: Tensor, x: Tensor, day: Tensor, per_day: float, sample: Sample
) -> tuple[Tensor, Tensor, Tensor]:
    """[series, time] of the effect, its variance over the horizon, and the residuals."""
    weight, end = sample.weight, sample.rows.stop
    features, sizes = _features(_inputs(x, per_day, sample), day, per_day, sample)
    target, rows = sample.detrended(y[:, None]), sample.detrended(features)
    size = masked.mean(target.abs(), weight).clamp(min=TINY)
    target = (target / size).clamp(-P("CLIP", 8.0), P("CLIP", 8.0))
    filter_ = Filter(weight, sample.periods, target)
    filter_.memory = filter_.memory.clamp(max=P("AR", 0.7))
    recency = masked.fading(masked.ages(weight), P("MEM", 3000.0))
    root = (filter_.trusted * recency / masked.mean(recency, weight)).sqrt()
    plain = filter_.without_seasons(target)
    a, b = filter_(rows).mul_(root), filter_.whitened(plain) * root
    gram, moment = a @ a.mT, a @ b.mT
    memory = (autocorrelation(b, weight) * P("INF", 1.0)).clamp(0, 0.9)[..., 0]
    inflation = _THRESHOLD * (1 + memory) / (1 - memory)
    coefficients, inverse, noise = _ridge(
        gram, moment, b.square().sum(2), filter_.freedom, sizes, inflation
    )
    effect = (coefficients.mT @ features)[:, 0] * size[:, 0]
    change = features[..., end:] - features[..., max(end - 20, 0) : end].mean(2, keepdim=True)
    variance = ((inverse @ change) * change).sum(1) * noise * size[:, 0].square()
    residuals = (plain - filter_.without_seasons(coefficients.mT @ rows)) * size
    return effect - masked.mean(effect[:, sample.rows], weight[:, 0]), variance, residuals[:, 0]


def _ridge(
    gram: Tensor,
    moment: Tensor,
    squares: Tensor,
    count: Tensor,
    sizes: list[int],
    inflation: Tensor,
) -> tuple[Tensor, Tensor, Tensor]:
    """MacKay's (1992) evidence updates, with one penalty for each block of features."""
    blocks = torch.block_diag(*(gram.new_ones(size, 1) for size in sizes))
    mass = gram.diagonal(dim1=1, dim2=2) @ blocks + 1e-3
    penalty = mass / 30
    for _ in range(_ROUNDS):
        each = penalty @ blocks.T
        factor = torch.linalg.cholesky_ex(gram + each.diag_embed()).L
        inverse = torch.cholesky_inverse(factor)
        coefficients = (inverse @ moment)[..., 0]
        used = ((1 - each * inverse.diagonal(dim1=1, dim2=2)) @ blocks).clamp(min=1e-6)
        left = squares - (coefficients * (moment[..., 0] + each * coefficients)).sum(
            1, keepdim=True
        )
        noise = inflation * left.clamp(min=0) / (count - used.sum(1, keepdim=True)).clamp(min=1)
        penalty = (noise * used / (coefficients.square() @ blocks + 1e-20)).clamp(
            1e-5 * mass, 1e3 * mass
        )
    return coefficients[..., None], inverse, noise


def _inputs(x: Tensor, per_day: float, sample: Sample) -> Tensor:
    """[series, covariates, 3, time]: each within its range and standardised, and its recent means."""
    past, weight, rows = x[..., sample.rows], sample.weight, x.shape[2]
    x = x.clamp(past.where(weight > 0, 0).amin(2, True), past.where(weight > 0, 0).amax(2, True))
    x = x * masked.mean(past.square(), weight).clamp(min=1e-8).rsqrt()
    x = 3 * (x / 3).asinh()
    memories = x.new_tensor([max(h * per_day / 24, n) for h, n in zip(_HOURS, _STEPS, strict=True)])
    kernels = (
        masked.fading(torch.arange(rows, device=x.device), memories[:, None])
        * -(-1 / memories[:, None]).expm1()
    )
    means = torch.fft.irfft(
        torch.fft.rfft(x, 2 * rows)[:, :, None] * torch.fft.rfft(kernels, 2 * rows)
    )
    return torch.cat([x[:, :, None], means[..., :rows]], 2)


def _features(
    inputs: Tensor, day: Tensor, per_day: float, sample: Sample
) -> tuple[Tensor, list[int]]:
    count, lines = inputs.shape[1], inputs.flatten(1, 2)

    def waves(x: Tensor, number: int, scale: float) -> Tensor:
        directions, phases = (z.to(x) for z in _random(number, x.shape[-2]))
        return (scale * directions @ x + phases).cos_()

    blocks = (
        [*inputs.unbind(1), *waves(inputs, _OF_EACH, P("S1", 1.0)).unbind(1)]
        if P("SEP", 0)
        else [lines, waves(inputs, _OF_EACH, P("S1", 1.0)).flatten(1, 2)]
    )
    if count > 1:
        blocks.append(waves(lines, _OF_ALL, P("S2", 1.0)))
    if per_day >= 1:
        number = min(_BY_CLOCK, sample.weight.shape[2] // _ROWS_FOR_A_FEATURE)
        angle = 2 * math.pi * (day if per_day > 1 else day / 7)
        clock = torch.stack([angle.sin(), angle.cos(), P("WE", 1.0) * (day >= 5)], 1)
        surface = waves(lines, number, P("S3", 0.7))
        surface -= masked.mean(surface[..., sample.rows], sample.weight)
        blocks.append(surface.mul_(waves(clock, number + 1, P("SC", 2.5))[:, 1:]))
    return torch.cat(blocks, 1), [x.shape[1] for x in blocks]


@cache
def _random(number: int, inputs: int) -> tuple[Tensor, Tensor]:
    """Directions of length about 1 and phases, the same in every run."""
    rng = torch.Generator().manual_seed(1000 * number + inputs)
    directions = torch.randn(number, inputs, generator=rng, device="cpu") / inputs**0.5
    return directions, 2 * math.pi * torch.rand(number, 1, generator=rng, device="cpu")
