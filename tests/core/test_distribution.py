"""Steps, paths and totals are views of one distribution."""

import numpy as np
import pandas as pd
import pytest
import synthetic
import torch
from scipy import stats

import zoo
from zoo.core.intervals.curve import PROBES, Curve
from zoo.core.intervals.grid import KNOTS, MASSES, SCORES
from zoo.core.predictor import Distribution, OnePass
from zoo.layers.outputs.quantile_grid import PROBABILITIES
from zoo.models import DirectForecaster


class Told(DirectForecaster, OnePass):
    """Forecasts the mean and the quantiles that it is told, before any transform is undone."""

    point_is_mean = True

    def infer(self, batch):
        shift, scale = self.scaler.affine(batch.series, batch.past)
        told = (batch.past.new_tensor(self.told) - shift) / scale
        found = told[:, :, None].expand(-1, self.spec.horizon, -1, -1)
        return Distribution(found[..., 0], lambda: (torch.tensor(PROBABILITIES), found[..., 1:]))


def told(values, quantiles, mean, horizon=14, **options):
    history = synthetic.wide(len(values), "a").assign(a=np.asarray(values, float))
    data = synthetic.data(history, horizon=horizon, **options)
    model = Told(data.spec)
    model.told = [mean, *quantiles]
    model.fit(data)
    return model, history


def knowing(truth, **options):
    return told(
        truth.rvs(size=300, random_state=0), truth.ppf(PROBABILITIES), truth.mean(), **options
    )


RARE = stats.rv_discrete(values=([0, 20], [0.99, 0.01]))
TRUTHS = {
    "rare": (RARE, {}),
    "rare, under a ceiling": (RARE, {"bounds": [0, 20]}),
    "coin 0.11": (stats.bernoulli(0.11), {}),
    "coin 0.15": (stats.bernoulli(0.15), {}),
    "coin 0.99": (stats.bernoulli(0.99), {"bounds": [0, 1]}),
    "counts": (stats.poisson(1.5), {}),
    "long tail": (stats.lognorm(1), {}),
    "long lower tail": (stats.gumbel_l(-3), {}),
}


@pytest.mark.parametrize("name", TRUTHS)
def test_every_view_has_the_models_quantiles_and_its_mean(name):
    truth, options = TRUTHS[name]
    model, history = knowing(truth, **options)
    steps = model.forecast(history, levels=[50, 80, 95, 99])
    np.testing.assert_allclose(steps["forecast"], truth.mean(), 1e-4)
    assert steps.equals(model.forecast(history, levels=[50, 80, 95, 99], point="mean"))
    ends = steps[["lo-95", "lo-80", "hi-80", "hi-95"]].iloc[0]
    np.testing.assert_allclose(ends, truth.ppf([0.025, 0.1, 0.9, 0.975]), atol=1e-4)
    median = model.forecast(history, point="median")["forecast"]
    np.testing.assert_allclose(median, truth.median(), atol=1e-4)
    total = model.forecast(history, sum_over="horizon")["forecast"].item()
    assert total == pytest.approx(14 * truth.mean(), rel=1e-4)
    values = model.simulate(history, paths=10_000)["value"]
    assert values.mean() == pytest.approx(truth.mean(), abs=0.015 * truth.std())
    for column, probability in {
        "lo-99": 0.005,
        "lo-50": 0.25,
        "hi-80": 0.9,
        "hi-99": 0.995,
    }.items():
        end, slack = steps[column][0], 0.02 * (probability * (1 - probability)) ** 0.5
        assert (values < end - 1e-4).mean() - slack < probability
        assert (values <= end + 1e-4).mean() + slack > probability
    if truth is RARE:
        assert (values == 0).mean() > 0.97


def test_a_mean_that_the_quantiles_forbid_becomes_the_nearest_that_they_allow():
    coin = stats.bernoulli(0.15)
    for mean, nearest in ((0.01, 0.1), (0.9, 0.2)):
        model, history = told(
            coin.rvs(99, random_state=0), coin.ppf(PROBABILITIES), mean, 3, bounds=[0, 1]
        )
        for levels in ((), 80):
            forecast = model.forecast(history, levels=levels)["forecast"]
            np.testing.assert_allclose(forecast, nearest, atol=0.002)


def test_under_a_transform_the_mean_is_that_of_the_datas_units():
    logs, truth = stats.norm(3, 0.8), stats.lognorm(0.8, scale=np.exp(3))
    values = truth.rvs(size=300, random_state=0)
    model, history = told(values, logs.ppf(PROBABILITIES), 3, transform="log")
    steps = model.forecast(history, levels=[80, 99]).iloc[0]
    assert steps["forecast"] == pytest.approx(truth.mean(), rel=0.01)
    assert steps["hi-80"] == pytest.approx(truth.ppf(0.9), rel=1e-4)
    assert steps["hi-99"] == pytest.approx(truth.ppf(0.995), rel=0.1)
    assert model.simulate(history)["value"].mean() == pytest.approx(truth.mean(), rel=0.03)


@pytest.mark.parametrize(("low", "high"), [(-np.inf, np.inf), (0, np.inf), (-1, 2)])
def test_any_curve_rises_through_its_quantiles_and_has_its_mean(low, high):
    rng = np.random.default_rng(0)
    rises = rng.exponential(size=(2000, len(PROBES))) * (rng.random((2000, len(PROBES))) < 0.4)
    quantiles = torch.tensor(rises.cumsum(1) + rng.normal(-2, 3, (2000, 1)))
    mean = quantiles.mean(1) + torch.tensor(rng.normal(size=2000))
    limits = torch.tensor([low, high]).double()
    curve = Curve.through(quantiles, mean, *limits)
    table = curve.at(SCORES)
    assert table.diff().min() > -1e-9
    torch.testing.assert_close(curve.at(KNOTS), quantiles[:, 1:-1].clamp(*limits))
    torch.testing.assert_close(table @ MASSES, curve.mean)
    # The lowest and the highest mean are those of a staircase.
    stairs = np.c_[np.full(2000, low), quantiles[:, 1:-1].clamp(*limits), np.full(2000, high)]
    widths = np.diff([0, *PROBABILITIES, 1])
    nearest = mean.numpy().clip(stairs[:, :-1] @ widths, stairs[:, 1:] @ widths)
    np.testing.assert_allclose(curve.mean, nearest, atol=0.02)


@pytest.mark.parametrize(("name", "is_full"), [("Ridge", False), ("SES", True)])
def test_the_paths_of_any_model_average_to_its_mean_at_a_limit(name, is_full):
    rare = np.random.default_rng(0).binomial(1, 0.1, (400, 4)) * 1.0
    history = pd.DataFrame(1 - rare if is_full else rare, columns=list("abcd"))
    model = zoo.fit(history, 7, name, bounds=[0, 1 if is_full else None])
    steps = model.forecast(history, point="mean")
    np.testing.assert_allclose(steps["forecast"], model.forecast(history)["forecast"], atol=1e-5)
    values = model.simulate(history, paths=10_000)["value"]
    assert values.mean() == pytest.approx(steps["forecast"].mean(), abs=0.004)
    totals = model.forecast(history, sum_over="horizon")["forecast"]
    np.testing.assert_allclose(totals, steps.groupby("unique_id")["forecast"].sum())
