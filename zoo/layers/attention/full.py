"""Softmax attention."""

import math

import torch
from torch import Tensor
from torch.nn.functional import scaled_dot_product_attention

from zoo.layers.attention.base import Attention, is_future
from zoo.layers.basic.dropout import Dropout

_SCORES_AT_ONCE = 1 << 20  # few enough to stay in a CPU's cache


class FullAttention(Attention):
    """softmax(QKᵀ/√d)V, quadratic in the length (Vaswani et al., 2017).

    Args:
        causal: Hide the keys that come after each query.
        dropout: The share of attention weights dropped in training.
    """

    def __init__(self, causal: bool = False, dropout: float = 0.0) -> None:
        super().__init__()
        self.causal, self.dropout = causal, Dropout(dropout)

    def forward(
        self, queries: Tensor, keys: Tensor, values: Tensor, bias: Tensor | None = None
    ) -> Tensor:
        """A `bias` of [batch, 1, 1, keys] is added to the scores, if it is not causal."""
        _, heads, length, size = queries.shape
        rate = self.dropout.p if self.training else 0.0
        # A CPU's fused kernel has no dropout, and is slow for small heads over few keys, and for a
        # short causal sequence in bfloat16.
        short = self.causal and length <= 64 and queries.dtype == torch.bfloat16
        slow = short or (size <= 8 and keys.shape[2] <= 128)
        if self.training and queries.is_cpu and (rate or slow or bias is not None):
            windows = max(_SCORES_AT_ONCE // (heads * length * keys.shape[2]), 1)
            parts = (x.split(windows) for x in (queries, keys, values, bias) if x is not None)
            return torch.cat(list(map(self._unfused, *parts))).mT
        return scaled_dot_product_attention(
            queries, keys, values, bias, dropout_p=rate, is_causal=self.causal
        )

    def _unfused(
        self, queries: Tensor, keys: Tensor, values: Tensor, bias: Tensor | None = None
    ) -> Tensor:
        """The result's transpose, which keeps the short axis of a head out of the inner loops."""
        scores = keys @ (queries / math.sqrt(queries.shape[-1])).mT
        if bias is not None:
            scores += bias.mT
        if self.causal:
            future = is_future(torch.arange(queries.shape[2], device=keys.device), keys.shape[2])
            scores += scores.new_zeros(scores.shape[2:]).masked_fill(future.T, -math.inf)
        return values.mT @ self.dropout(scores.softmax(-2))
