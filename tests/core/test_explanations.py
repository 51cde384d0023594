"""A forecast's parts."""

from functools import cache
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import torch

import zoo
from zoo import ZooError
from zoo.core.explanation.seasons import split_seasons
from zoo.core.explanation.shapley import shapley_values
from zoo.models import DirectForecaster

ROWS, HORIZON, KNOWN = 760, 21, ["promo", "price", "weather", "useless"]


@cache
def shop():
    """(the table, its true parts)"""
    rng, t = np.random.default_rng(0), np.arange(ROWS + HORIZON)
    frame = pd.DataFrame(
        {
            "ds": pd.date_range(end="2024-01-10", periods=len(t)),
            "promo": (rng.random(len(t)) < 0.2) * 1,
            "price": rng.uniform(4, 6, len(t)),
            "weather": rng.choice(["dry", "rain"], len(t), p=[0.7, 0.3]),
            "useless": rng.normal(size=len(t)),
        }
    )
    true = {
        "trend": 300 + 0.02 * t,
        "season_7": 20 * np.sin(2 * np.pi * t / 7),
        "holidays": -60 * frame["ds"].dt.strftime("%m-%d").isin(["12-25", "01-01"]),
        "promo": 40 * frame["promo"],
        "price": -15 * (frame["price"] - frame["price"][:ROWS].mean()),
        "weather": -10 * (frame["weather"] == "rain"),
        "useless": 0,
    }
    true = pd.DataFrame(true)
    return frame.assign(y=true.sum(axis=1) + rng.normal(0, 2, len(t))), true[ROWS:]


@cache
def fitted(name):
    frame = shop()[0]
    history, plan = frame[:ROWS], frame[ROWS:].drop(columns="y")
    return zoo.fit(history, HORIZON, name, future_covariates=KNOWN, holidays="US"), history, plan


@pytest.mark.parametrize("count", [1, 4])
def test_shapley_values_are_the_mean_over_all_orders(count):
    table = np.random.default_rng(count).normal(size=(2**count, 3))

    def outcome(subset):
        return table[sum(1 << i for i in subset)]

    orders, expected = list(permutations(range(count))), np.zeros((count, 3))
    for order in orders:
        for place, i in enumerate(order):
            expected[i] += (outcome(order[: place + 1]) - outcome(order[:place])) / len(orders)
    np.testing.assert_allclose(shapley_values(lambda x: outcome(x) - table[0], count), expected)


@pytest.mark.parametrize("horizon", [1, 5, 12, 30, 200])
def test_a_line_and_two_seasons_are_told_apart_at_any_horizon(horizon):
    t = np.arange(-4 * 84, horizon)
    short, long = 5 * np.random.default_rng(0).normal(size=12), 8 * np.sin(2 * np.pi * t / 84)
    short = (short - short.mean())[(t + 7) % 12]
    values = (100 + 0.1 * t + short + long)[None]
    found = split_seasons(values[:, :-horizon], values[:, -horizon:], [12, 84])
    np.testing.assert_allclose(np.concatenate(found), [short[-horizon:], long[-horizon:]], atol=2)
    flat = split_seasons(values[:, :-horizon], np.full((1, horizon + 1), 100.0), [12, 84])
    np.testing.assert_allclose(flat, 0, atol=1e-9)


def test_known_effects_are_recovered_and_a_useless_covariate_gets_none():
    model, history, plan = fitted("LagRegression")
    parts, true = model.explain(history, plan), shop()[1]
    own = ["trend", "season_7", "season_365", "holidays", *KNOWN]
    assert list(parts) == ["unique_id", "ds", "forecast", *own]
    assert parts["forecast"].equals(model.forecast(history, plan)["forecast"])
    np.testing.assert_allclose(parts[own].sum(axis=1), parts["forecast"])
    errors = (parts[list(true)] - true.to_numpy()).abs().mean()
    assert errors[KNOWN].max() < 0.7
    assert errors.max() < 4
    assert parts["holidays"][true["holidays"].to_numpy() < 0].max() < -20  # a ridge shrinks it
    assert parts.attrs["reference"]["weather"] == "'dry'"


def test_a_reference_is_the_plan_that_an_effect_is_measured_against():
    model, history, plan = fitted("LagRegression")
    parts = model.explain(history, plan, reference={"price": 4, "weather": "rain"}, horizon=5)
    for name, value in {"price": 4.0, "weather": "rain"}.items():
        other = model.forecast(history, plan.assign(**{name: value}), horizon=5)
        np.testing.assert_allclose(parts[name], parts["forecast"] - other["forecast"], atol=1e-2)
    for reference, message in (
        ({"prize": 4}, "Did you mean 'price'"),
        ({"price": "low"}, "must be a number"),
        ({"weather": "snow"}, "is never 'snow'"),
    ):
        with pytest.raises(ZooError, match=message):
            model.explain(history, plan, reference=reference)


def test_the_parts_describe_the_model_and_not_the_data():
    model, history, plan = fitted("Naive")
    parts = model.explain(history, plan)
    np.testing.assert_allclose(parts["trend"], parts["forecast"])
    np.testing.assert_allclose(parts.loc[:, "season_7":], 0, atol=1e-9)


def test_a_covariate_keeps_clear_of_the_other_columns():
    frame = shop()[0][["ds", "y", "price"]].rename(columns={"price": "trend"})
    model = zoo.fit(frame[:100], 7, "LagRegression", future_covariates="trend")
    parts = model.explain(frame[:100], frame[100:107])
    assert parts["trend"].min() > 200 > 30 > parts["trend (covariate)"].abs().max() > 1


def test_an_old_outlier_makes_no_season():
    values = np.random.default_rng(0).normal(100, 2, (1, 4 * 168))
    for cycles, row in ((4, -160), (2, -160), (2, -30)):
        history = np.where(np.arange(-4 * 168, 0) < -cycles * 168, np.nan, values)
        history[0, row] = 20_000
        forecast = 100 + np.random.default_rng(1).normal(0, 0.1, (1, 28))
        np.testing.assert_allclose(split_seasons(history, forecast, [24, 168]), 0, atol=1)


class Formula(DirectForecaster):
    """A forecast whose parts are known. It counts its calls."""

    uses, calls = frozenset({"future_covariates"}), 0

    def forward(self, batch):
        Formula.calls += 1
        known = torch.cat([batch.past_known[:, -2:], batch.future_known], 1).double()
        known = known * self.scaler.std[0, 1:] + self.scaler.mean[0, 1:]
        frame = dict(zip(self.spec.future_covariates, known.unbind(2), strict=True))
        values = 100 + sum(true_parts(frame).values())
        return self.scaler.to_scaled(values[..., None], batch.series).float()


def true_parts(x):
    """From the steps to forecast, and the two before them."""
    return {
        "promo": 80 * x["promo"][..., :-2],
        "price": -15 * (x["price"][..., 2:] - 5),
        "heat": 3 * x["heat"][..., 2:].clip(min=0) * (1 + (x["price"][..., 2:] > 5.5)),
    }


@pytest.mark.parametrize(("useless", "has_plan"), [(0, True), (17, True), (17, False)])
def test_lagged_and_joint_effects_go_to_their_covariates_in_few_forecasts(useless, has_plan):
    rng, rows = np.random.default_rng(0), 200
    frame = pd.DataFrame(rng.normal(size=(rows + 14, useless))).add_prefix("x")
    promo = rng.random(len(frame)) < 0.1
    promo[rows - 7 :] = np.isin(np.arange(-7, 14), [-2, -1, *[3, 8] * has_plan])
    frame = frame.assign(promo=promo * 1.0, price=rng.uniform(4, 6, len(frame)))
    frame = frame.assign(heat=rng.normal(0, 5, len(frame)))
    known = list(frame)
    frame = frame.assign(ds=pd.date_range("2024", periods=len(frame)), y=rng.random(len(frame)))
    model = zoo.fit(frame[:rows], 14, f"{__name__}.Formula", future_covariates=known)
    Formula.calls = 0
    parts = model.explain(frame[:rows], frame[rows:], reference={"price": 5, "heat": 0})
    assert not useless or Formula.calls <= 11
    np.testing.assert_allclose(parts.loc[:, "trend":].sum(axis=1), parts["forecast"])
    np.testing.assert_allclose(parts["trend"], 100, atol=2)
    true = true_parts({name: frame[name].to_numpy()[rows - 2 :] for name in known})
    np.testing.assert_allclose(parts["promo"], true["promo"], atol=2)
    np.testing.assert_allclose(parts["price"] + parts["heat"], true["price"] + true["heat"], atol=2)
    np.testing.assert_allclose(parts[known[:useless]], 0, atol=2)


class Together(Formula):
    def forward(self, batch):
        known = batch.future_known * self.scaler.std[0, 1:] + self.scaler.mean[0, 1:]
        return self.scaler.to_scaled(60 * known[..., 1:2] * known[..., 2:3], batch.series).float()


def test_two_of_many_covariates_share_their_joint_effect_evenly():
    frame = pd.DataFrame(1 * (np.random.default_rng(3).random((114, 12)) < 0.4)).add_prefix("x")
    frame.loc[100:, "x1"], frame.loc[100:, "x2"], known = 1, np.arange(14) % 2, list(frame)
    frame = frame.assign(ds=pd.date_range("2024", periods=114), y=np.arange(114.0))
    model = zoo.fit(frame[:100], 14, f"{__name__}.Together", future_covariates=known)
    parts = model.explain(frame[:100], frame[100:])
    np.testing.assert_allclose(parts[["x1", "x2"]], 30 * frame[100:][["x2", "x2"]], atol=1)
