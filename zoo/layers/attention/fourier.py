"""FEDformer's blocks, which work on a few Fourier modes of a sequence (Zhou et al., 2022)."""

import math

import torch
from torch import Tensor, nn

from zoo.layers.attention.base import Attention
from zoo.layers.basic.linear import Linear

_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def chosen_modes(length: int, count: int) -> list[int]:
    """Up to `count` frequencies, from all over the spectrum and always with the mean.

    They are a low-discrepancy sample, by multiples of the golden ratio, which needs no seed.
    """
    return sorted(sorted(range(length // 2 + 1), key=lambda k: k * _GOLDEN_RATIO % 1)[:count])


def fourier_matrices(x: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """For x of [..., length, size]: the unitary transform to its chosen modes, and the way back.

    They are [2 × modes, length] and [length, 2 × modes], the real parts first. For a few modes a
    product is as quick as an FFT, and it also runs in half precision and in ONNX.
    """
    length, dtype = x.shape[-2], torch.promote_types(x.dtype, torch.float32)
    modes = torch.tensor(chosen_modes(length, count), device=x.device)[:, None]
    turns = (modes * torch.arange(length, device=x.device) % length).to(dtype) / length
    forward = torch.cat([(2 * torch.pi * turns).cos(), -(2 * torch.pi * turns).sin()]) / length**0.5
    mirrored = (2 * modes % length != 0).repeat(2, 1)  # these stand for their conjugates too
    return forward.to(x.dtype), (forward * (1 + mirrored)).T.to(x.dtype)


class FourierBlock(nn.Module):
    """The frequency-enhanced block, in place of self-attention: a complex matrix for each mode.

    Args:
        d_model: The width of the input and the output.
        n_heads: The number of heads, each with matrices of its own.
        modes: The most modes to keep.
    """

    def __init__(self, d_model: int, n_heads: int, modes: int) -> None:
        super().__init__()
        size = d_model // n_heads
        self.input, self.output = Linear(d_model, d_model), Linear(d_model, d_model)
        # The real parts of a matrix stand beside the imaginary ones.
        self.kernel = nn.Parameter(torch.randn(modes, n_heads, size, 2 * size) / d_model)

    def forward(self, x: Tensor) -> Tensor:
        """[batch, time, d_model] -> the same."""
        modes, n_heads, size, _ = self.kernel.shape
        x = self.input(x)
        forward, inverse = fourier_matrices(x, modes)
        spectrum = (forward @ x).unflatten(2, (n_heads, size)).unflatten(1, (2, -1))
        products = torch.einsum("bpmhi,mhio->pbmho", spectrum, self.kernel[: spectrum.shape[2]])
        (rr, ri), (ir, ii) = (each.chunk(2, dim=-1) for each in products.unbind())
        return self.output(inverse @ torch.cat([rr - ii, ri + ir], dim=1).flatten(2))


class FourierAttention(Attention):
    """Frequency-enhanced attention: F⁻¹(tanh(Q̃K̃ᵀ/√d)Ṽ/M), among the M modes of each sequence.

    The tanh is taken of the real and the imaginary part apart.

    Args:
        modes: The most modes to keep.
    """

    def __init__(self, modes: int = 64) -> None:
        super().__init__()
        self.modes = modes

    def forward(self, queries: Tensor, keys: Tensor, values: Tensor) -> Tensor:
        of_queries, inverse = fourier_matrices(queries, self.modes)
        of_keys, _ = fourier_matrices(keys, self.modes)
        q, k, v = of_queries @ queries / queries.shape[-1] ** 0.5, of_keys @ keys, of_keys @ values
        # With parts side by side, a product with [[a, b], [-b, a]] is one with a + ib.
        scores = torch.cat(q.chunk(2, dim=-2), dim=-1) @ _as_real(k.mT, dim=-1)
        mixed = scores.tanh() @ _as_real(v, dim=-2)
        return inverse / (len(of_keys) // 2) @ torch.cat(mixed.chunk(2, dim=-1), dim=-2)


def _as_real(x: Tensor, dim: int) -> Tensor:
    """A complex matrix a + ib, whose parts are the halves of `dim`, as [[a, b], [-b, a]]."""
    a, b = x.chunk(2, dim)
    return torch.cat([torch.cat([a, b], dim=-1), torch.cat([-b, a], dim=-1)], dim=-2)
