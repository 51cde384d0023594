"""Attention weights on request, at no cost otherwise."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn


class Recordable(nn.Module):
    """A module whose attention weights `record_attention` collects."""

    def weights(self, *args: Any, **kwargs: Any) -> Tensor:
        """The arguments of `forward` -> [batch, heads, queries, keys]."""
        raise NotImplementedError


class AttentionTap(Recordable):
    """For a model that has its weights at hand: pass them through this, and they are recorded."""

    def forward(self, weights: Tensor) -> Tensor:
        """[batch, heads, queries, keys] -> the same tensor."""
        return weights

    def weights(self, weights: Tensor) -> Tensor:
        return weights


@contextmanager
def record_attention(model: nn.Module) -> Iterator[dict[str, Tensor]]:
    """Collect the attention weights of the latest forward pass. Put the model in eval mode.

    Yields:
        A dict that each pass fills: module name -> [batch, heads, queries, keys].
    """
    recorded: dict[str, Tensor] = {}

    @torch.no_grad()
    def record(name: str, module: Recordable, args: Any, kwargs: Any, output: Any) -> None:
        recorded[name] = module.weights(*args, **kwargs).detach()

    with ExitStack() as hooks:
        for name, module in model.named_modules():
            if isinstance(module, Recordable):
                hook = module.register_forward_hook(partial(record, name), with_kwargs=True)
                hooks.callback(hook.remove)
        yield recorded
