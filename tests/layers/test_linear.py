"""The products through oneDNN, which these tests choose on any CPU that can run them."""

import pytest
import torch
from torch.autograd import forward_ad
from torch.testing import assert_close
from torch.utils.flop_counter import FlopCounterMode

from zoo.layers.basic import linear as module
from zoo.layers.basic.linear import Linear, linear

pytestmark = pytest.mark.skipif(
    not hasattr(torch.ops.mkldnn, "_linear_pointwise"), reason="this torch has no oneDNN"
)


@pytest.fixture
def chosen(monkeypatch):
    """Holds an entry for each product that went through oneDNN."""
    calls, product = [], module._product
    monkeypatch.setattr(module, "prefers_onednn", lambda: True)
    monkeypatch.setattr(module, "_product", lambda *given: calls.append(1) or product(*given))
    return calls


def derivatives(function, tensors, dtype):
    """The output, the gradients of a loss, and those of the gradients' size."""
    x, weight, bias = leaves = [each.to(dtype).requires_grad_() for each in tensors]
    y = function(x.mT[:, 1:], weight, bias)  # the input is a strided view
    first = torch.autograd.grad(y.sin().mean(), leaves, retain_graph=True)
    again = torch.autograd.grad(y.sin().mean(), leaves, create_graph=True)
    second = torch.autograd.grad(sum(each.square().sum() for each in again), leaves)
    return [each.double() for each in (y, *first, *second)]


@pytest.mark.parametrize(("inputs", "outputs"), [(64, 131), (131, 64)])
def test_values_and_gradients_are_those_of_the_formula(chosen, inputs, outputs):
    tensors = torch.randn(4, inputs, 140), torch.randn(outputs, inputs) / 8, torch.randn(outputs)
    exact = derivatives(lambda x, w, b: (x[..., None, :] * w).sum(-1) + b, tensors, torch.float64)
    for found, expected in zip(derivatives(linear, tensors, torch.float32), exact, strict=True):
        assert (found - expected).abs().max() < 1e-5 * expected.abs().max()
    assert len(chosen) >= 3


def test_a_frozen_layer_with_no_bias_passes_on_a_broadcast_gradient(chosen):
    layer, x = Linear(64, 64, bias=False).requires_grad_(False), torch.randn(1024, 64)
    layer(x.requires_grad_()).relu_().sum().backward()
    assert_close(x.grad, (x @ layer.weight.T > 0).float() @ layer.weight)
    assert len(chosen) == 2


@pytest.mark.parametrize(
    "view",
    [lambda b: b[::2], lambda b: b[:1].expand(64), lambda b: b[:1], lambda b: b[None, :64]],
    ids=["strided", "expanded", "one", "row"],
)
def test_any_bias_that_torch_takes_gives_the_formula(chosen, view):
    x, weight, bias = torch.randn(1024, 64), torch.randn(64, 64) / 8, view(torch.randn(128))
    assert_close(linear(x, weight, bias), x @ weight.T + bias)


def test_the_output_of_a_batch_of_sequences_may_be_changed_in_place(chosen):
    layer, x = Linear(64, 64), torch.randn(4, 256, 64, requires_grad=True)
    (y := layer(x).relu_()).sum().backward()
    assert_close(x.grad, (y > 0).float() @ layer.weight)
    assert chosen


def test_a_forward_derivative_is_that_of_the_formula(chosen):
    x, change, weight = torch.randn(1024, 64), torch.randn(1024, 64), torch.randn(64, 64) / 8
    with forward_ad.dual_level():
        y = linear(forward_ad.make_dual(x, change), forward_ad.make_dual(weight, weight.T))
        assert_close(forward_ad.unpack_dual(y).tangent, change @ weight.T + x @ weight)
    assert chosen


def test_a_wrong_width_is_named_and_tools_see_the_product(chosen):
    layer = Linear(64, 64)
    with pytest.raises(RuntimeError, match="1024x65 and 64x64"):
        layer(torch.randn(1024, 65))
    with FlopCounterMode(display=False) as counter:
        layer(torch.randn(1024, 64))
    assert counter.get_total_flops() == 2 * 1024 * 64 * 64
    assert "linear" in torch.fx.symbolic_trace(layer).code


def test_anything_but_a_large_eager_float32_product_on_a_cpu_is_plain(chosen):
    layer, x = Linear(64, 64), torch.randn(1024, 64)
    layer(x[:32])
    Linear(64, 32)(x.repeat(4, 1))
    with torch.autocast("cpu", torch.bfloat16):
        assert layer(x).dtype == torch.bfloat16
    torch.compile(layer, backend="eager", fullgraph=True)(x)
    assert "mkldnn" not in str(torch.export.export(layer, (x,)).graph)
    torch.func.vmap(layer)(x[None])
    layer.double()(x.double())
    layer.to("meta", torch.float32)(x.to("meta"))
    assert not chosen


def test_a_torch_without_the_operation_falls_back(monkeypatch):
    monkeypatch.setattr(module, "is_amd_with_avx512", lambda: True)
    monkeypatch.setattr(module, "prefers_onednn", module.prefers_onednn.__wrapped__)
    monkeypatch.setattr(torch.ops, "mkldnn", object())
    x, weight = torch.randn(1024, 64), torch.randn(64, 64)
    assert_close(linear(x, weight), x @ weight.T)


@pytest.mark.filterwarnings("ignore:.*(Sparse|nested)")
def test_sparse_and_nested_tensors_are_left_to_torch(chosen):
    x, weight = torch.randn(1024, 64), torch.randn(64, 64) / 8
    assert_close(linear(x.to_sparse(), weight), x @ weight.T)
    assert_close(linear(x, weight.to_sparse_csr()), x @ weight.T)
    for layout in (torch.jagged, torch.strided):
        nested = torch.nested.nested_tensor([x, x[:5]], layout=layout)
        assert_close(linear(nested, weight).unbind()[0], x @ weight.T)
    assert not chosen
