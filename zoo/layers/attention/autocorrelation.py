"""Auto-Correlation."""

import math

import torch
from torch import Tensor, nn
from torch.fft import irfft, rfft

from zoo.layers.attention.base import Attention
from zoo.layers.attention.multihead import Factors, MultiHeadAttention
from zoo.layers.basic.linear import linear
from zoo.layers.basic.precision import full_precision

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


class MultiHeadAutoCorrelation(MultiHeadAttention):
    """Auto-Correlation with its projections, of which training needs only two.

    All channels share the lags, so the queries' projection can be folded into the keys', and the
    output's into the values'. That pays over a whole batch, but not for a single window.
    """

    def __init__(self, attention: AutoCorrelation, d_model: int, n_heads: int) -> None:
        super().__init__(attention, d_model, n_heads)
        self.query.bias = None  # type: ignore[assignment]  # it would raise every lag alike

    def forward(
        self, x: Tensor, memory: Tensor | None = None, factors: Factors | None = None
    ) -> Tensor:
        if not self.training or factors:
            return super().forward(x, memory, factors)
        memory = x if memory is None else memory
        keys = _chained(memory, self.key, self.query.weight.T)
        values = _chained(memory, self.value, self.output.weight)
        mixed = self.attention(x[:, None], keys[:, None], values[:, None])
        return mixed.squeeze(1) + self.output.bias


def _chained(x: Tensor, first: nn.Linear, second: Tensor) -> Tensor:
    """linear(first(x), second), with one product over x."""
    return linear(x, linear(second, first.weight.T), second @ first.bias)
