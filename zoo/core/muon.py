"""The Muon optimiser (Jordan et al., 2024), with steps of AdamW's size (Liu et al., 2025)."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor, optim

_MOMENTUM = 0.95
_QUINTIC = 3.4445, -4.775, 2.0315


class Muon(optim.AdamW):
    """Orthogonalised Nesterov momentum for the weights that are matrices, and AdamW for the rest.

    `torch.optim.Muon` takes only matrices, and works in bfloat16, which most CPUs emulate slowly.
    Here `dtype` is that of the orthogonalisation, and by default the weights' own.
    """

    def __init__(
        self, weights: Iterable[Tensor], dtype: torch.dtype | None = None, **options: Any
    ) -> None:
        super().__init__(weights, **options | {"fused": None})  # a fused step would unscale too
        self.dtype = dtype

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        with torch.enable_grad():
            loss = closure() if closure else None
        for group in self.param_groups:
            for weight in group["params"]:
                if weight.dim() == 2 and weight.grad is not None:
                    self._update(weight, weight.grad, group["lr"], group["weight_decay"])
                    weight.grad = None  # so that AdamW skips it
        super().step()
        return loss

    def __setstate__(self, state: dict[str, Any]) -> None:
        optim.Optimizer.__setstate__(self, state)  # Adam's own wants a step count for every weight

    def _update(self, weight: Tensor, gradient: Tensor, rate: float, decay: float) -> None:
        momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
        ahead = gradient.lerp(momentum.lerp_(gradient, 1 - _MOMENTUM), _MOMENTUM)
        direction = orthogonalize(ahead.to(self.dtype or ahead.dtype))
        weight.mul_(1 - rate * decay).sub_(direction, alpha=0.2 * rate * max(weight.shape) ** 0.5)


def orthogonalize(matrix: Tensor) -> Tensor:
    """The matrix with its singular values brought near 1, by five Newton-Schulz iterations."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalize(matrix.T).T
    (a, b, c), x = _QUINTIC, matrix / matrix.norm().clamp(min=1e-12)
    for _ in range(5):
        gram = x @ x.T
        x = x.addmm(gram.addmm(gram, gram, beta=b, alpha=c), x, beta=a)
    return x
