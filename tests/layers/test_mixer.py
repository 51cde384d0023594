import numpy as np
import pytest
import torch
from scipy.linalg import solve_toeplitz

from zoo.data.synthetic import broad
from zoo.data.synthetic.stream import Size
from zoo.layers.mixer.history import Autoregression, History, Series
from zoo.layers.mixer.inputs import prepare
from zoo.layers.mixer.network import MixerNetwork, MixerSizes
from zoo.layers.mixer.trends import Trends
from zoo.layers.mixer.turns import Silence, Turn
from zoo.layers.patches.patching import asinh
from zoo.models.pretrained.replay import Replay


def series_of(values, calendar=None):
    values = torch.tensor(values, dtype=torch.float32)
    observed = ~values.isnan()
    latest = (observed * torch.arange(values.shape[1])).cummax(1).values
    calendar = torch.tensor([[7, 1]] * len(values) if calendar is None else calendar).float()
    return Series(values.gather(1, latest).nan_to_num(), observed, 0 * calendar[:, 0], calendar)


def generated(count, rows):
    values, calendar = broad.draw(np.random.default_rng(rows), Size(count, rows, 1))
    return series_of(values[:, :rows], calendar)


@pytest.fixture
def network():
    network = MixerNetwork(MixerSizes(16, 16, 1, 16, 1)).requires_grad_(False)
    network.output.weight.normal_(0, 0.1)
    return network


@pytest.mark.parametrize("rows", [16, 64, 512, 4096])
def test_quantiles_are_finite_and_ordered_and_keep_to_a_floor(network, rows):
    series = generated(2048 // int(rows**0.5) // 2, rows)
    mean, found = network.forecast(series, 30)
    assert torch.cat([mean[..., None], found], 2).isfinite().all()
    slack = 1e-5 * series.values.abs().amax(1)[:, None, None]
    assert (found.diff() >= -slack).all()
    has_rested = (series.values >= 0).all(1) & ((series.values == 0) & series.observed).any(1)
    assert has_rested.any() or rows > 512
    assert (found >= -slack)[has_rested].all()


def test_a_series_is_forecast_alike_alone_and_under_any_padding(network):
    series = generated(12, 64)
    together = network.forecast(series, 9).quantiles
    for row, expected in enumerate(together):
        alone = Series(*(x[row, None] for x in series))
        padded = {
            x: torch.nn.functional.pad(getattr(alone, x), (200, 0)) for x in ("values", "observed")
        }
        found = network.forecast(alone._replace(**padded), 9).quantiles[0]
        torch.testing.assert_close(found, expected, rtol=1e-3, atol=1e-3)


def test_a_steps_forecast_does_not_depend_on_the_horizon(network):
    series = generated(12, 64)
    for far, near in zip(network.forecast(series, 300), network.forecast(series, 5), strict=True):
        torch.testing.assert_close(far[:, :5], near, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("age", [1, 2, 10, 90])
def test_a_turn_is_found_at_the_row_where_the_level_changed(age):
    y = 50 + np.random.default_rng(age).normal(size=(5, 600))
    y[:, -age:] += 4 + 8 / age
    assert abs(Turn(History(series_of(y))).age - age).max() <= age // 10


def test_the_last_run_of_zeros_is_counted_beside_the_longest_that_ended():
    y = np.random.default_rng(0).poisson(30, (2, 300)).astype(float)
    y[0, :50] = y[0, 100:107] = y[0, 200:203] = y[0, -12:] = 0  # the first run is before a launch
    silence = Silence(History(series_of(y)))
    np.testing.assert_allclose(
        torch.cat([silence.rows, silence.longest], 1), [[12, 7], [0, 0]], atol=1e-3
    )


@pytest.mark.parametrize("course", [lambda t: 50 + t / 10, lambda t: 50 * 1.01**t])
def test_one_of_the_trends_goes_on_as_a_line_or_as_steady_growth_does(course):
    t, steps = np.arange(300.0), torch.tensor([1.0, 50, 200])
    history = History(series_of(course(t)[None], [[1, 1]]))
    trends = (
        history.origin + history.unit * Trends(history).ahead(steps[None], torch.zeros(1, 3))[0]
    )
    assert abs(trends.numpy() / course(299 + steps.numpy()) - 1).max(1).min() < 0.02


def test_the_first_guess_repeats_two_exact_seasons():
    t = np.arange(1024 + 200)
    y = 10 + np.sin(2 * np.pi * t / 24) + (t % 168 < 48)
    inputs = prepare(series_of(y[None, :1024] - 20, [[24, 168]]), torch.arange(1, 201))
    assert abs(inputs.guess[0].numpy() + 20 - y[1024:]).mean() < 0.05


def test_the_autoregression_is_yule_walkers():
    rng, x = np.random.default_rng(0), np.zeros(300)
    for t in range(2, len(x)):
        x[t] = 1.2 * x[t - 1] - 0.6 * x[t - 2] + rng.normal()
    x -= x.mean()
    acf = np.correlate(x, x, "full")[len(x) - 1 :] / (x @ x) * np.exp(-np.arange(300) / 150)
    weights = solve_toeplitz(np.r_[1.002 + 2 / 300, acf[1:24]], x[:-25:-1])
    expected = [acf[step : step + 24] @ weights for step in (1, 2, 3)]
    model = Autoregression(torch.tensor(x)[None], torch.ones(1, 300), torch.tensor([[300]]))
    np.testing.assert_allclose(model.forecast(torch.arange(1, 4))[0], expected, rtol=1e-4)
    np.testing.assert_allclose(
        model.forecast(torch.arange(1, 4), summed=True)[0], np.cumsum(expected), rtol=1e-4
    )


def test_a_random_walks_spread_grows_as_the_root_of_the_step():
    walks = np.random.default_rng(0).normal(size=(60, 2048)).cumsum(1)
    history, steps = History(series_of(walks, [[1, 1]] * 60)), torch.tensor([4.0, 16, 64])
    spreads = (history.spread_at(steps) * history.unit).mean(0)
    np.testing.assert_allclose(spreads, (2 / np.pi * steps).sqrt(), rtol=0.12)


def test_the_replay_pool_keeps_the_latest_examples_whole():
    pool = Replay(5)
    for start in (0, 3, 6):
        numbers = torch.arange(start, start + 3)
        pool.add([numbers, -numbers[:, None]])
    numbers, negatives = pool.sample(9)
    assert sorted(numbers.tolist()) == [4, 5, 6, 7, 8]
    assert torch.equal(numbers, -negatives[:, 0])


def test_the_fast_asinh_is_numpys():
    x = torch.cat([torch.zeros(1), torch.logspace(-30, 18, 500)]) * torch.tensor([[1], [-1]])
    np.testing.assert_allclose(asinh(x), np.arcsinh(x.double().numpy()), rtol=3e-7)
    assert asinh(torch.tensor(3e38)).isfinite()
