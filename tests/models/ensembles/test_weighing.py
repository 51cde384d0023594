"""Auto's weights and widths, on answers whose best combination is known."""

import pytest
import torch
from torch.special import ndtri

from zoo.layers.outputs.quantile_grid import PROBABILITIES
from zoo.models.ensembles.auto.blend import Answers, Blend

NORMAL = ndtri(torch.tensor(PROBABILITIES))
PRIOR = torch.tensor([0.8, 0.2])


def answers_of(quantiles):
    return Answers(quantiles, torch.ones(len(quantiles), 1, 2), 0 * quantiles[..., 0])


def fitted(medians, actual, count):
    quantiles = torch.stack(medians, -1)[..., None] + NORMAL
    return Blend.fitted(answers_of(quantiles), actual, PRIOR, count)


@pytest.fixture
def draws():
    return torch.randn(2, 300, 8, 1, generator=torch.Generator().manual_seed(0))


def test_weights_leave_the_prior_as_far_as_the_evidence_goes(draws):
    signal, noise = draws
    thin, ample = (fitted([0 * signal, signal], signal + noise, x).weights for x in (0.2, 300))
    assert thin[1] == pytest.approx(0.2, abs=0.05)
    assert ample[1] > 0.8


def test_a_member_that_only_adds_noise_is_dropped(draws):
    assert fitted([0 * draws[0], 2 * draws[0]], draws[1], 1000).weights[1] < 0.05


def test_each_side_of_the_interval_is_calibrated_as_far_as_the_evidence_goes(draws):
    actual = draws[0].where(draws[0] < 0, 1.7 * draws[0])
    thin, ample = (fitted([0 * actual] * 2, actual, x).factors for x in (1, 1000))
    torch.testing.assert_close(ample, torch.tensor([1.0, 1.7]), rtol=0.1, atol=0)
    assert 1 < thin[1] < 1.1


def test_a_far_better_member_gains_its_weight_without_a_leap(draws):
    signal, noise = draws
    quantiles = torch.stack([0 * signal, 10 * signal], -1)[..., None]
    quantiles = quantiles + torch.tensor([[10], [1]]) * NORMAL
    answers, prior = answers_of(quantiles), torch.tensor([0.995, 0.005])
    counts = torch.logspace(-1, 1.5, 80).tolist()
    found = torch.stack([Blend.fitted(answers, 10 * signal + noise, prior, x)[0] for x in counts])
    assert found[0, 1] < 0.05 < 0.95 < found[-1, 1]
    assert found[:, 1].diff().abs().max() < 0.15
