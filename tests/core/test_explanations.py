"""A forecast's parts."""

from functools import cache
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import zoo
from zoo import ZooError
from zoo.core.explanation.seasons import split_seasons
from zoo.core.explanation.shapley import shapley_values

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


@pytest.mark.parametrize("count", [0, 1, 4])
def test_shapley_values_are_the_mean_over_all_orders(count):
    table = np.random.default_rng(count).normal(size=(2**count, 3))

    def outcome(subset):
        return table[sum(1 << i for i in subset)]

    orders, expected = list(permutations(range(count))), np.zeros((count, 3))
    for order in orders:
        for place, i in enumerate(order):
            expected[i] += (outcome(order[: place + 1]) - outcome(order[:place])) / len(orders)
    np.testing.assert_allclose(shapley_values(outcome, count)[1], expected)


def test_sampled_values_are_exact_for_effects_in_pairs():
    pairs = np.random.default_rng(0).normal(size=(9, 9))
    shares = shapley_values(lambda x: pairs[np.ix_(list(x), list(x))].sum(keepdims=True), 9)[1]
    np.testing.assert_allclose(shares.ravel(), (pairs.sum(0) + pairs.sum(1)) / 2)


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
