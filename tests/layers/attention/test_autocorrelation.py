from functools import partial

import pytest
import slow_formulas as slow
import torch

from zoo.layers.attention import autocorrelation
from zoo.layers.attention.autocorrelation import AutoCorrelation, MultiHeadAutoCorrelation
from zoo.layers.attention.multihead import MultiHeadAttention


@pytest.fixture(params=[0, 10**9], ids=["fft", "matrices"], autouse=True)
def _either_path(request, monkeypatch):
    monkeypatch.setattr(autocorrelation, "_FFT_FROM", request.param)


@pytest.mark.parametrize("training", [False, True])
@pytest.mark.parametrize(("queries", "keys"), [(1, 1), (2, 2), (24, 24), (25, 9), (15, 32)])
def test_equals_the_formula(queries, keys, training):
    formula = partial(slow.autocorrelation, factor=2, training=training)
    slow.assert_same_function(
        AutoCorrelation(2).train(training), formula, *slow.heads(queries, keys)
    )


def test_finds_the_lag_between_queries_and_keys():
    _, k, v = slow.heads(48)
    torch.testing.assert_close(AutoCorrelation()(k.roll(5, 2), k, v), v.roll(-5, 2))


def test_takes_half_precision_at_a_length_that_is_no_power_of_two():
    inputs = [x.detach().half() for x in slow.heads(96, scale=100)]
    attention = AutoCorrelation().eval()
    with torch.autocast("cpu", torch.float16):
        output = attention(*inputs)
    torch.testing.assert_close(output, attention(*(x.double() for x in inputs)).half())


@pytest.mark.parametrize(("queries", "keys"), [(24, 24), (25, 9), (15, 32)])
def test_folded_projections_equal_all_four_with_their_biases(queries, keys):
    torch.manual_seed(0)
    plain = MultiHeadAttention(AutoCorrelation(), 12, 3).double()
    folded = MultiHeadAutoCorrelation(AutoCorrelation(), 12, 3).double()
    assert folded.load_state_dict(plain.state_dict(), strict=False).unexpected_keys == [
        "query.bias"
    ]
    inputs = [
        torch.randn(4, n, 12, dtype=torch.float64, requires_grad=True) for n in (queries, keys)
    ]

    def output_and_gradients(block):
        weights = [x for name, x in block.named_parameters() if name != "query.bias"]
        output = block(*inputs)
        return output, torch.autograd.grad(output.sin().sum(), [*inputs, *weights])

    torch.testing.assert_close(output_and_gradients(folded), output_and_gradients(plain))
