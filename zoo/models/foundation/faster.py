"""Quicker ways to the same numbers, swapped into the makers' network for inference."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from zoo.layers.basic.linear import linear

_LEAST_WIDTH = 256  # a smaller layer gains nothing from bf16, or from its zeros
_DENSEST = 0.25  # share of active units, above which the plain product is faster


class Product(nn.Module):
    """A frozen linear layer: in bf16 if that is wanted and pays, else through `linear`."""

    def __init__(self, weight: Tensor, bias: Tensor | None, bf16: bool) -> None:
        super().__init__()
        self.bf16 = bf16 and min(weight.shape) >= _LEAST_WIDTH and bias is None
        self.matrix = nn.Parameter(weight.bfloat16() if self.bf16 else weight, False)
        self.bias, self.weight = bias, weight.new_empty(0)  # T5 reads its layers' precision there

    def forward(self, x: Tensor) -> Tensor:
        x = x.contiguous()  # or torch makes a small product for each step of a group
        if self.bf16:
            return functional.linear(x.bfloat16(), self.matrix).to(x.dtype)
        return linear(x, self.matrix, self.bias)


class SparseProduct(Product):
    """The layer after a ReLU. About nine in ten of its inputs are 0, so it adds up the others."""

    def __init__(self, weight: Tensor) -> None:
        super().__init__(weight.T.contiguous().T, None, bf16=False)

    def forward(self, x: Tensor) -> Tensor:
        flat, width = x.reshape(-1).numpy(), x.shape[-1]
        active = np.flatnonzero(flat != 0)
        if len(active) > _DENSEST * len(flat):
            return super().forward(x)
        starts = active.searchsorted(np.arange(0, len(flat), width))
        units, firsts, sizes = map(torch.from_numpy, (active % width, starts, flat[active]))
        rows = functional.embedding_bag(
            units, self.matrix.T, firsts, mode="sum", per_sample_weights=sizes
        )
        return rows.view(*x.shape[:-1], -1)


class GroupAttention(nn.Module):
    """Chronos-2's attention across a group. A series alone can attend only to itself.

    Its queries and keys then do not matter, and the other two products become one.
    """

    def __init__(self, layer: Any, bf16: bool) -> None:
        super().__init__()
        self.layer, attention = layer, layer.self_attention
        self.alone = Product(attention.o.weight @ attention.v.weight, None, bf16)

    def forward(self, x: Tensor, attention_mask: Tensor, **options: Any) -> Any:
        """[series, time, width], with a mask of [time, 1, series, series] that is 0 where open."""
        if (attention_mask[-1] == 0).sum() > len(x):
            return self.layer(x, attention_mask=attention_mask, **options)
        return _Output(hidden_states=x + self.alone(self.layer.layer_norm(x)), attn_weights=None)


class _Output(SimpleNamespace):
    def __getitem__(self, _: int) -> Tensor:
        return self.hidden_states


def speed_up(network: Any, bf16: bool, on_cpu: bool) -> None:
    """Change a frozen network in place."""
    for parent in list(network.modules()):
        for name, child in parent.named_children():
            if type(child).__module__ == "chronos.chronos2.layers" and _is_across_groups(child):
                setattr(parent, name, GroupAttention(child, bf16))
    for parent in list(network.modules()):
        for name, child in parent.named_children():
            if type(child) is not nn.Linear:
                continue
            follows_relu = name == "wo" and isinstance(getattr(parent, "act", None), nn.ReLU)
            if follows_relu and on_cpu and not bf16 and child.in_features >= _LEAST_WIDTH:
                setattr(parent, name, SparseProduct(child.weight))
            else:
                setattr(parent, name, Product(child.weight, child.bias, bf16))


def _is_across_groups(module: nn.Module) -> bool:
    return type(module).__name__ == "GroupSelfAttention"
