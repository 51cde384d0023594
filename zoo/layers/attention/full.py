"""Softmax attention."""

import math

import torch
from torch import Tensor
from torch.nn.functional import scaled_dot_product_attention

from zoo.layers.attention.base import Attention, is_future
from zoo.layers.dropout import Dropout


class FullAttention(Attention):
    """softmax(QKᵀ/√d)V, quadratic in the length (Vaswani et al., 2017).

    Args:
        causal: Hide the keys that come after each query.
        dropout: The share of attention weights dropped in training.
    """

    def __init__(self, causal: bool = False, dropout: float = 0.0) -> None:
        super().__init__()
        self.causal, self.dropout = causal, Dropout(dropout)

    def forward(self, queries: Tensor, keys: Tensor, values: Tensor) -> Tensor:
        rate = self.dropout.p if self.training else 0.0
        if not (rate and queries.is_cpu):
            return scaled_dot_product_attention(
                queries, keys, values, dropout_p=rate, is_causal=self.causal
            )
        # A CPU has no fused kernel with dropout, and torch's fallback draws the costly mask.
        scores = queries / math.sqrt(queries.shape[-1]) @ keys.mT
        if self.causal:
            rows = torch.arange(queries.shape[-2], device=queries.device)
            scores = scores.masked_fill_(is_future(rows, keys.shape[-2]), -math.inf)
        return self.dropout(scores.softmax(-1)) @ values
