"""The distributions that DeepAR gives each step (Salinas et al., 2020).

torch's own draw from the global generator, and check their arguments, which stalls a GPU.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import torch
from torch import Tensor
from torch.nn.functional import softplus

from zoo.layers.series.instance_norm import InstanceNorm, Moments

_LEAST = 1e-4  # keeps a scale, a mean or a dispersion off zero


@dataclass
class StudentT:
    """Student's t with more than two degrees of freedom. Each field is [windows, steps, 1]."""

    mean: Tensor
    scale: Tensor
    freedom: Tensor
    n_parameters: ClassVar[int] = 3

    units = staticmethod(InstanceNorm().measure)
    """A look-back -> the origin and the size by which its values are shown to the network."""

    @classmethod
    def of(cls, outputs: Tensor, units: Moments) -> Self:
        """The distribution that a network's [windows, steps, n_parameters] stand for."""
        spread, excess = (softplus(outputs[..., 1:]) + _LEAST).chunk(2, dim=-1)
        return cls(units.mean + units.std * outputs[..., :1], units.std * spread, 2 + excess)

    def log_density(self, y: Tensor) -> Tensor:
        """ln p(y)."""
        half, z = self.freedom / 2, (y - self.mean) / self.scale
        constant = (half + 0.5).lgamma() - half.lgamma() - (math.pi * self.freedom).log() / 2
        return constant - self.scale.log() - (half + 0.5) * (z.square() / self.freedom).log1p()

    def draw(self, uniforms: Tensor) -> Tensor:
        """A value for each pair of uniform numbers [steps, 2]: the polar method (Bailey, 1994)."""
        u, v = uniforms.chunk(2, dim=-1)
        radius = (self.freedom * (-2 * u.log() / self.freedom).expm1()).sqrt()
        return self.mean + self.scale * radius * (2 * math.pi * v).cos()


@dataclass
class NegativeBinomial:
    """Counts with a mean μ and a variance μ + αμ². The methods are as `StudentT`'s."""

    mean: Tensor
    alpha: Tensor
    n_parameters: ClassVar[int] = 2

    @staticmethod
    def units(past: Tensor) -> Moments:
        size = 1 + past.mean(1, keepdim=True).abs()
        return Moments(torch.zeros_like(size), size)

    @classmethod
    def of(cls, outputs: Tensor, units: Moments) -> Self:
        mean, alpha = (softplus(outputs) + _LEAST).chunk(2, dim=-1)
        return cls(mean * units.std, alpha / units.std.sqrt())

    def log_density(self, y: Tensor) -> Tensor:
        # In float32 the log-gamma terms of large counts would cancel to noise.
        dtype = y.dtype if y.is_mps else torch.float64
        k, n, odds = (x.to(dtype) for x in (y, 1 / self.alpha, self.alpha * self.mean))
        ways = (k + n).lgamma() - n.lgamma() - (k + 1).lgamma()
        return (ways + k * odds.log() - (k + n) * odds.log1p()).to(y.dtype)

    def draw(self, uniforms: Tensor) -> Tensor:
        """By the inverse of the distribution function."""
        from scipy.stats import nbinom

        u, mean, alpha = (
            x.cpu().double().numpy() for x in (uniforms[:, :1], self.mean, self.alpha)
        )
        return torch.from_numpy(nbinom.ppf(u, 1 / alpha, 1 / (1 + alpha * mean))).to(uniforms)
