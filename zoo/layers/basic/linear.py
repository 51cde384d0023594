"""A linear layer whose large products go through the library that is faster on this CPU.

torch sends float32 products to MKL, which on AMD's CPUs with AVX-512 is about half as fast as the
oneDNN that torch also carries. The choice rests on the CPU and the shapes, never on a timing, since
it changes the rounding, and with it a resumed run's weights.
"""

import platform
from functools import cache
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

# Below these, a call's set-up costs as much as oneDNN saves.
_LEAST_MULTIPLICATIONS = 1 << 22
_LEAST_WIDTH = 64


class Linear(nn.Linear):
    """`nn.Linear`, with the same weights, through `linear`."""

    def forward(self, input: Tensor) -> Tensor:
        return linear(input, self.weight, self.bias)


def linear(x: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor:
    """[..., inputs] -> [..., outputs]: x Wᵀ + b."""
    if torch.compiler.is_compiling() or not _suits_onednn(x, weight, bias):  # exports compile too
        return functional.linear(x, weight, bias)
    # torch forbids changing a view in place if a Function made it, so the view is made here.
    return _OneDnnLinear.apply(x.reshape(-1, x.shape[-1]), weight, bias).view(*x.shape[:-1], -1)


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


def _suits_onednn(x: Tensor, weight: Tensor, bias: Tensor | None) -> bool:
    """Whatever is unusual or wrong goes to torch's own function, which has the clear errors."""
    return (
        isinstance(x, Tensor)
        and not torch.jit.is_tracing()
        and all(_is_dense_on_cpu(each) for each in (x, weight, bias) if each is not None)
        and min(weight.shape) >= _LEAST_WIDTH
        and x.numel() * len(weight) >= _LEAST_MULTIPLICATIONS
        and x.shape[-1:] == weight.shape[1:]
        and x.dtype == weight.dtype == torch.float32
        and (bias is None or (bias.shape, bias.dtype) == (weight.shape[:1], x.dtype))
        and bool(torch.backends.mkldnn.enabled)
        and not torch.is_autocast_enabled("cpu")
        and not torch._C._are_functorch_transforms_active()
        and not torch._C._len_torch_dispatch_stack()  # such as a counter of operations
        and prefers_onednn()
    )


def _is_dense_on_cpu(tensor: Tensor) -> bool:
    return tensor.is_cpu and tensor.layout == torch.strided and not tensor.is_nested


def _product(x: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor:
    """x Wᵀ + b, with no gradient. W may be a transposed view; any other view would be slow."""
    if not weight.T.is_contiguous():
        weight = weight.contiguous()
    bias = None if bias is None else bias.contiguous()  # oneDNN ignores its strides
    return torch.ops.mkldnn._linear_pointwise(x, weight, bias, "none", [], "")


class _OneDnnLinear(torch.autograd.Function):
    """[rows, inputs] -> [rows, outputs]"""

    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor:
        ctx.save_for_backward(x, weight)
        ctx.save_for_forward(x, weight)
        return _product(x, weight, bias)

    @staticmethod
    def jvp(ctx: Any, *changes: Tensor) -> Tensor:
        (x, weight), (of_x, of_weight, of_bias) = ctx.saved_tensors, changes
        return functional.linear(of_x, weight) + functional.linear(x, of_weight, of_bias)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        x, weight = ctx.saved_tensors
        wants_x, wants_weight, wants_bias = ctx.needs_input_grad
        # Only the plain product has the gradient that a second derivative needs.
        product = functional.linear if torch.is_grad_enabled() else _product
        by_x = product(gradient, weight.T) if wants_x else None
        if not wants_weight:
            by_weight = None
        elif gradient.numel() <= x.numel():  # the first factor is copied, so take the smaller
            by_weight = product(gradient.T, x.T)
        else:
            by_weight = product(x.T, gradient.T).T
        return by_x, by_weight, gradient.sum(0) if wants_bias else None


@cache
def is_amd_with_avx512() -> bool:
    """Whether this CPU is a Zen 4 or later."""
    cpuinfo = Path("/proc/cpuinfo")
    described = cpuinfo.read_text("utf-8", "replace") if cpuinfo.exists() else platform.processor()
    return "AuthenticAMD" in described and torch.backends.cpu.get_cpu_capability() == "AVX512"
