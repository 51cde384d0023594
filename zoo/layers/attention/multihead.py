"""The projections around any kind of attention."""

import torch
from torch import Tensor

from zoo.layers.attention.base import Attention
from zoo.layers.attention.recording import Recordable
from zoo.layers.basic.linear import Linear


class MultiHeadAttention(Recordable):
    """Project to queries, keys and values, attend in each head, and project back.

    Args:
        attention: The kind of attention.
        d_model: The width of the input and the output.
        n_heads: The number of heads, which divides `d_model`.
        mix: Read the heads' outputs in memory order, which mixes heads with steps, in place of
            setting them side by side.
    """

    def __init__(self, attention: Attention, d_model: int, n_heads: int, mix: bool = False) -> None:
        super().__init__()
        self.attention, self.n_heads, self.mix = attention, n_heads, mix
        self.query, self.key, self.value, self.output = (Linear(d_model, d_model) for _ in range(4))

    def forward(self, x: Tensor, memory: Tensor | None = None) -> Tensor:
        """[batch, time, d_model] -> the same, attending to `memory` or else to itself."""
        memory = x if memory is None else memory
        heads = map(self._split, (self.query(x), self.key(memory), self.value(memory)))
        outputs = self.attention(*heads)
        return self.output((outputs if self.mix else outputs.transpose(1, 2)).reshape(x.shape))

    def weights(self, x: Tensor, memory: Tensor | None = None) -> Tensor:
        """Every kind is linear in its values, so attending to the identity gives its weights."""
        memory = x if memory is None else memory
        queries, keys = self._split(self.query(x)), self._split(self.key(memory))
        identity = torch.eye(keys.shape[2], dtype=keys.dtype, device=keys.device)
        return self.attention(queries, keys, identity.expand(*keys.shape[:2], -1, -1))

    def _split(self, x: Tensor) -> Tensor:
        return x.unflatten(2, (self.n_heads, -1)).transpose(1, 2)
