"""Auto-Correlation."""

import math

import torch
from torch import Tensor
from torch.fft import irfft, rfft

from zoo.layers.attention.base import Attention
from zoo.layers.precision import full_precision

_FFT_FROM = 128  # keys; with fewer, matrix products are quicker


class AutoCorrelation(Attention):
    """Sum the values rolled by the lags at which queries and keys agree most (Wu et al., 2021).

    Keys and values are cut or zero-padded to the queries' length. All heads share the lags. So do
    all windows of a training batch, while in evaluation each window has its own.

    Args:
        factor: c; the top ⌊c·ln L⌋ lags are kept.
    """

    def __init__(self, factor: float = 3) -> None:
        super().__init__()
        self.factor = factor

    def forward(self, queries: Tensor, keys: Tensor, values: Tensor) -> Tensor:
        _, heads, length, _ = queries.shape
        merged = (x[:, :, :length].transpose(1, 2).flatten(2) for x in (queries, keys, values))
        # Half-precision FFTs take only powers of two, and a sum over time can overflow.
        with full_precision(*merged) as (q, k, v):
            # An exported model takes the matrices, since runtimes' FFTs are slow and inexact.
            by_fft = k.shape[1] >= _FFT_FROM and not torch.compiler.is_exporting()
            mixed = self._by_fft(q, k, v) if by_fft else self._by_matrices(q, k, v)
        return mixed.unflatten(2, (heads, -1)).transpose(1, 2).to(values.dtype)

    def lag_weights(self, correlation: Tensor) -> Tensor:
        """[batch, lags] -> the same: a softmax over the top lags, and zero elsewhere."""
        length = correlation.shape[1]
        count = min(max(int(self.factor * math.log(length)), 1), length)
        ranked = correlation.mean(0, keepdim=True) if self.training else correlation
        lags = ranked.topk(count).indices.expand(correlation.shape[0], -1)
        return torch.zeros_like(correlation).scatter(
            1, lags, correlation.gather(1, lags).softmax(1)
        )

    def _by_fft(self, q: Tensor, k: Tensor, v: Tensor) -> Tensor:
        """Each [batch, time, channels]. Correlating and rolling are products of spectra."""
        length = q.shape[1]
        q, k, v = (rfft(x.mT, length) for x in (q, k, v))
        weights = self.lag_weights(irfft((q * k.conj()).mean(1), length))
        return irfft(v * rfft(weights).conj()[:, None], length).mT

    def _by_matrices(self, q: Tensor, k: Tensor, v: Tensor) -> Tensor:
        """The same. A lag is a wrapped diagonal of KQᵀ, and the rolls sum to a circulant."""
        batch, length, channels = q.shape
        steps = torch.arange(length, device=q.device)
        keys = steps[: k.shape[1], None]
        diagonals = (k @ q.mT).gather(2, ((keys + steps) % length).expand(batch, -1, -1))
        weights = self.lag_weights(diagonals.sum(1) / channels)
        lags = ((keys - steps) % length).expand(batch, -1, -1)
        return weights[:, None].expand_as(lags).gather(2, lags).mT @ v
