"""The signature that every kind of attention has."""

import torch
from torch import Tensor, nn


class Attention(nn.Module):
    """The base of each kind of attention. The projections are in `MultiHeadAttention`.

    A model gives your subclass those of `causal`, `head_size`, `n_heads` and `d_model` that its
    `__init__` names. For attention maps, the output must be linear in the values.
    """

    def forward(self, queries: Tensor, keys: Tensor, values: Tensor) -> Tensor:
        """Each [batch, heads, length, size] -> [batch, heads, queries, size of a value]."""
        raise NotImplementedError


def is_future(rows: Tensor, length: int) -> Tensor:
    """The positions of queries [...] -> [..., length]: True at the keys that come after each."""
    return torch.arange(length, device=rows.device) > rows[..., None]
