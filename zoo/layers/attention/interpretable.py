"""The interpretable multi-head attention of the Temporal Fusion Transformer (Lim et al., 2021)."""

import math

import torch
from torch import Tensor

from zoo.layers.attention.base import is_future
from zoo.layers.attention.recording import Recordable
from zoo.layers.basic.linear import Linear


class InterpretableAttention(Recordable):
    """Causal self-attention whose heads share their values, so their mean is the true weight.

    Args:
        d_model: The width of the input and the output.
        n_heads: The number of heads, each `d_model // n_heads` wide.
    """

    def __init__(self, d_model: int, n_heads: int) -> None:
        super().__init__()
        self.n_heads, self.size = n_heads, d_model // n_heads
        self.query, self.key = (Linear(d_model, n_heads * self.size) for _ in range(2))
        self.value, self.output = Linear(d_model, self.size), Linear(self.size, d_model)

    def forward(self, x: Tensor, start: int) -> Tensor:
        """[batch, time, d_model] -> [batch, time - start, d_model]: the rows from `start` on."""
        return self.output(self.weights(x, start).mean(1) @ self.value(x))

    def weights(self, x: Tensor, start: int) -> Tensor:
        queries, keys = (
            each.unflatten(2, (self.n_heads, self.size)).transpose(1, 2)
            for each in (self.query(x[:, start:]) / math.sqrt(self.size), self.key(x))
        )
        hidden = is_future(torch.arange(start, x.shape[1], device=x.device), x.shape[1])
        return (queries @ keys.mT).masked_fill(hidden, -math.inf).softmax(-1)
