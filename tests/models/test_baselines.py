"""The shortcuts in the newer networks, against their papers' plain formulas."""

import bench
import pandas as pd
import pytest
import synthetic
import torch
from torch.nn.functional import conv2d

import zoo
from zoo.layers import FullAttention, MultiHeadAttention
from zoo.layers.attention.multihead import Factors
from zoo.models.convolutional.timesnet import Inception, TimesBlock


@pytest.mark.parametrize("shape", [(2, 30), (9, 9), (20, 1)])
def test_one_convolution_is_the_mean_of_inceptions(shape):
    layer, image = Inception(3, 2, 4), torch.randn(2, 3, *shape)
    layer.biases.data.normal_()
    each = zip(layer.kernels, layer.biases, strict=True)
    expected = torch.stack([conv2d(image, x, bias, padding="same") for x, bias in each]).mean(0)
    torch.testing.assert_close(layer(image, layer.joined()), expected)


def test_a_window_is_forecast_as_it_would_be_trained_on_alone():
    block, x = TimesBlock(4, 6, periods=3, kernels=2), torch.randn(5, 37, 4)
    alone = torch.cat([block.train()(window[None]) for window in x])
    torch.testing.assert_close(block.eval()(x), alone)


@pytest.mark.parametrize("training", [False, True])
def test_de_stationary_attention_is_its_formula(training):
    layer, x = MultiHeadAttention(FullAttention(), 8, 1).train(training), torch.randn(3, 5, 8)
    tau, delta = torch.rand(3, 1, 1), torch.randn(3, 1, 5)
    scores = (tau * layer.query(x) @ layer.key(x).mT + delta) / 8**0.5
    expected = layer.output(scores.softmax(-1) @ layer.value(x))
    torch.testing.assert_close(layer(x, None, Factors(tau[:, None], delta[:, None])), expected)


def test_sparsetsf_has_its_papers_size_and_keeps_each_phase():
    data = synthetic.data(synthetic.wide(3000), lookback=720, horizon=720, season_length=24)
    assert sum(x.numel() for x in zoo.models.SparseTSF(data.spec).parameters()) == 30 * 30 + 25
    data = synthetic.data(synthetic.wide(noise=0), lookback=29, horizon=11)
    model, window = zoo.models.SparseTSF(data.spec), data.windows("test")[:3]
    model.aggregation.weight.data.zero_()
    model.across.weight.data[:] = torch.tensor([0.0, 0, 0, 1])
    torch.testing.assert_close(model(window.batch), window.target, atol=1e-4, rtol=0)


@pytest.mark.slow
def test_the_cards_checks_can_be_rehearsed_and_a_failure_stops_no_other(tmp_path, monkeypatch):
    gpu = bench.module("gpu")
    monkeypatch.setattr(zoo.models.NLinear, "forward", lambda *_: 1 / 0)
    arguments = ["networks", "--device", "cpu", "--only", "Linear", "--output", f"{tmp_path}/g.csv"]
    assert gpu.main(arguments) == 1
    results = pd.read_csv(tmp_path / "g.csv").set_index("case")["result"].str[:4]
    assert results.to_dict() == {"DLinear": "ok", "NLinear": "Zero", "RLinear": "ok"}
