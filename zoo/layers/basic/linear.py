"""A linear layer whose large products go through the library that is faster on this CPU.

torch sends float32 products to MKL, which on AMD's CPUs with AVX-512 is about half as fast as the
oneDNN that torch also carries. The choice rests on the CPU and the shapes, never on a timing, since
it changes the rounding, and with it a resumed run's weights.
"""

from functools import cache
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from zoo.support.processor import is_amd_with_avx512

# Below these, a call's set-up costs as much as oneDNN saves.
_LEAST_MULTIPLICATIONS = 1 << 22
_LEAST_WIDTH = 64


class Linear(nn.Linear):
    """`nn.Linear`, with the same weights, through `linear`."""

    def forward(self, input: Tensor) -> Tensor:
        return linear(input, self.weight, self.bias)


def linear(x: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor:
    """[..., inputs] -> [..., outputs]: x Wᵀ + b."""
    if torch.compiler.is_compiling() or not _suits_onednn(x, weight):  # an export compiles too
        return functional.linear(x, weight, bias)
    return _OneDnnLinear.apply(x, weight, bias)


@cache
def prefers_onednn() -> bool:
    """Whether oneDNN is the faster here, and this torch has the operation, which is private."""
    if not (is_amd_with_avx512() and torch.backends.mkl.is_available()):
        return False
    try:
        ones = torch.ones(1, 1, dtype=torch.float32, device="cpu")
        _product(ones, ones)
    except (AttributeError, RuntimeError):
        return False
    return True


def _suits_onednn(x: Tensor, weight: Tensor) -> bool:
    return (
        x.is_cpu
        and not torch.jit.is_tracing()
        and min(weight.shape) >= _LEAST_WIDTH
        and x.numel() * len(weight) >= _LEAST_MULTIPLICATIONS
        and x.dtype == weight.dtype == torch.float32
        and bool(torch.backends.mkldnn.enabled)
        and not torch.is_autocast_enabled("cpu")
        and not torch._C._are_functorch_transforms_active()
        and prefers_onednn()
    )


def _product(x: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor:
    """x Wᵀ + b, with no gradient. W may be a transposed view; any other view would be slow."""
    if not weight.T.is_contiguous():
        weight = weight.contiguous()
    return torch.ops.mkldnn._linear_pointwise(x, weight, bias, "none", [], "")


class _OneDnnLinear(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor:
        ctx.save_for_backward(x, weight)
        return _product(x, weight, bias)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        x, weight = ctx.saved_tensors
        wants_x, wants_weight, wants_bias = ctx.needs_input_grad
        # Only the plain product has the gradient that a second derivative needs.
        product = functional.linear if torch.is_grad_enabled() else _product
        outputs, inputs = (each.reshape(-1, each.shape[-1]) for each in (gradient, x))
        by_x = product(outputs, weight.T).view(x.shape) if wants_x else None
        if not wants_weight:
            by_weight = None
        elif outputs.numel() <= inputs.numel():  # the first factor is copied, so take the smaller
            by_weight = product(outputs.T, inputs.T)
        else:
            by_weight = product(inputs.T, outputs.T).T
        return by_x, by_weight, outputs.sum(0) if wants_bias else None
