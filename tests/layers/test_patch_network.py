import numpy as np
import pytest
import torch

from zoo.layers.outputs.quantile_grid import PROBABILITIES
from zoo.layers.patches.folding import Folds
from zoo.layers.patches.network import PatchNetwork, PatchSizes
from zoo.layers.patches.patching import PatchSeries

STEPS = torch.arange(1, 31)


@pytest.fixture
def network():
    network = PatchNetwork(PatchSizes(16, 2, 16, 2, 1, 12, 4, 512)).double()
    torch.nn.init.normal_(network.head.linear.weight, std=0.1)  # it starts at 0, blind to its input
    return network.requires_grad_(False)


def random_series(seed, rows=90):
    rng = np.random.default_rng(seed)
    observed = rng.random((5, rows)) > 0.1
    observed[:, 0] = True
    latest = np.maximum.accumulate(observed * np.arange(rows), 1)
    values = np.take_along_axis(rng.normal(size=(5, rows)).cumsum(1), latest, 1)
    return PatchSeries(
        *map(torch.tensor, (values, observed, rng.normal(size=5), [1, 2, 7, 24, 52]))
    )


def folds_of(values, period):
    change = torch.tensor(np.diff(values, prepend=values[0]))[None]
    return Folds(change, torch.arange(len(values))[None], torch.tensor([period]))


@pytest.mark.parametrize("period", [2, 5, 12])
def test_a_fold_is_the_weighted_mean_change_at_each_phase(period):
    values, origin = np.random.default_rng(period).normal(size=70), 61
    curves = folds_of(values, period).curves(torch.tensor([origin]), STEPS)[0, :, 0]
    for memory, curve in zip(Folds.MEMORIES, curves, strict=True):
        means = []
        for ahead in range(1, period + 1):
            rows = np.arange(origin + ahead - period, 0, -period)
            weights = memory ** np.arange(len(rows))
            means.append(np.average(values[rows] - values[rows - 1], weights=weights))
        expected = np.resize(means - np.mean(means), len(STEPS)).cumsum()
        np.testing.assert_allclose(curve, expected, atol=0.01)


def test_the_folds_find_a_day_and_a_week_under_a_trend():
    t = np.arange(700)
    day, week = np.sin(2 * np.pi * t / 24), 1.0 * (t % 168 < 48)
    origin, steps = torch.tensor([499]), torch.arange(1, 201)
    curves = folds_of((day + 0.3 * t)[:500], 24).curves(origin, steps)[0, :, 0]
    np.testing.assert_allclose(curves, np.tile(day[500:] - day[499], (5, 1)), atol=0.06)
    curves = folds_of((day + week)[:500], 24).curves(origin, steps)[0, :, 0]
    np.testing.assert_allclose(curves[-1], (day + week)[500:] - (day + week)[499], atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_each_token_forecasts_as_if_the_series_ended_there(network, seed):
    """So training on every token at once is training on many histories, and sees no future."""
    series = random_series(seed)
    tokens, together = network.forecasts(series, STEPS, every_token=True)
    for token in (2, 7, 15, 21):
        end = int(tokens.origins[token]) + 1
        cut = series._replace(values=series.values[:, :end], observed=series.observed[:, :end])
        alone = network.forecasts(cut, STEPS, every_token=False)[1]
        torch.testing.assert_close(alone[:, 0], together[:, token])


@pytest.mark.parametrize("rows", [1, 13, 64])
def test_padding_changes_nothing(network, rows):
    series = random_series(rows)
    values = torch.cat([torch.full((5, rows), 7.0), series.values], 1)
    observed = torch.cat([torch.zeros(5, rows, dtype=torch.bool), series.observed], 1)
    padded = series._replace(values=values, observed=observed)
    torch.testing.assert_close(network(padded, 9), network(series, 9))


def test_a_change_of_units_changes_only_the_units(network):
    series = random_series(0)
    other = series._replace(values=1e4 * series.values + 3, zero=1e4 * series.zero + 3)
    torch.testing.assert_close(network(other, 9), 1e4 * network(series, 9) + 3)


def test_quantiles_never_cross_and_a_longer_horizon_only_goes_on(network):
    series = random_series(0)
    far = network(series, 2000)
    assert (far.diff() >= 0).all()
    torch.testing.assert_close(far[:, :7], network(series, 7))


def test_the_loss_is_the_pinball_loss_of_the_compressed_values(network):
    series, future = random_series(0), torch.randn(5, 3).double()
    mask = torch.arange(15).view(5, 3) % 4 > 0
    tokens = network.forecasts(series, STEPS, every_token=False)[0]
    quantiles, losses = network(series, 3), []
    for i, step in mask.nonzero().tolist():

        def compressed(x, i=i):
            x = float((x - tokens.last[i]) / tokens.unit[i])
            return np.sign(x) * np.log(1 + abs(x))

        for probability, quantile in zip(PROBABILITIES, quantiles[i, step], strict=True):
            error = compressed(future[i, step]) - compressed(quantile)
            losses.append(max(probability * error, (probability - 1) * error))
    assert network.loss(series, future, mask, every_token=False) == pytest.approx(np.mean(losses))
