"""The projections around any kind of attention."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor, nn

from zoo.layers.attention.base import Attention
from zoo.layers.attention.recording import Recordable
from zoo.layers.attention.rotary import rotated
from zoo.layers.basic.linear import Linear


class Factors(NamedTuple):
    """De-stationary attention's (Liu et al., 2022): its scores are (τQKᵀ + Δ)/√d."""

    tau: Tensor
    """[batch, 1, 1, 1]"""
    delta: Tensor | None
    """[batch, 1, 1, keys]. Only full attention takes it."""


def attending(attention: nn.Module, factors: Factors | None) -> Callable[..., Tensor]:
    """The attention, with the factors if there are any."""
    return attention if factors is None else partial(attention, factors=factors)


class MultiHeadAttention(Recordable):
    """Project to queries, keys and values, attend in each head, and project back.

    Args:
        attention: The kind of attention.
        d_model: The width of the input and the output.
        n_heads: The number of heads, which divides `d_model`.
        mix: Read the heads' outputs in memory order, which mixes heads with steps, in place of
            setting them side by side.
        rotary: Turn the queries and the keys by their positions.
    """

    def __init__(
        self,
        attention: Attention,
        d_model: int,
        n_heads: int,
        mix: bool = False,
        rotary: bool = False,
    ) -> None:
        super().__init__()
        self.attention, self.n_heads, self.mix, self.rotary = attention, n_heads, mix, rotary
        self.query, self.key, self.value, self.output = (Linear(d_model, d_model) for _ in range(4))

    def forward(
        self, x: Tensor, memory: Tensor | None = None, factors: Factors | None = None
    ) -> Tensor:
        """[batch, time, d_model] -> the same, attending to `memory` or else to itself."""
        memory = x if memory is None else memory
        outputs = self._attend(x, memory, self._split(self.value(memory)), factors)
        return self.output((outputs if self.mix else outputs.transpose(1, 2)).reshape(x.shape))

    def weights(
        self, x: Tensor, memory: Tensor | None = None, factors: Factors | None = None
    ) -> Tensor:
        """Every kind is linear in its values, so attending to the identity gives its weights."""
        memory = x if memory is None else memory
        identity = torch.eye(memory.shape[1], dtype=x.dtype, device=x.device)
        return self._attend(x, memory, identity.expand(len(x), self.n_heads, -1, -1), factors)

    def _attend(self, x: Tensor, memory: Tensor, values: Tensor, factors: Factors | None) -> Tensor:
        queries, keys = self._split(self.query(x)), self._split(self.key(memory))
        if self.rotary:
            queries, keys = rotated(queries), rotated(keys)
        if factors is None:
            return self.attention(queries, keys, values)
        tau, delta = factors
        bias = () if delta is None else (delta.to(keys.dtype) / keys.shape[-1] ** 0.5,)
        return self.attention(queries * tau.to(queries.dtype), keys, values, *bias)

    def _split(self, x: Tensor) -> Tensor:
        return x.unflatten(2, (self.n_heads, -1)).transpose(1, 2)
