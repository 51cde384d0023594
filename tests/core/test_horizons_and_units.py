"""`zoo.fit`, and what a fitted model does with another horizon or a history in other units."""

import numpy as np
import pandas as pd
import pytest

import zoo

UNIVERSAL = ["ZeroShot", {"class_path": "ZeroShot", "init_args": {"weights": "tiny-1"}}]


def sales(level=100.0, rows=120, names="ab"):
    rng, t = np.random.default_rng(0), np.arange(rows)
    parts = [
        pd.DataFrame({"unique_id": name, "ds": pd.date_range("2024", periods=rows)}).assign(
            y=level * (1 + 0.2 * np.sin(2 * np.pi * t / 7) + rng.normal(0, 0.02, rows))
        )
        for name in names
    ]
    return pd.concat(parts, ignore_index=True)


def test_fit_gives_the_model_that_forecast_uses():
    model = zoo.fit(sales(), 7, "Ridge")
    pd.testing.assert_frame_equal(model.forecast(sales()), zoo.forecast(sales(), 7, "Ridge"))


def test_fit_needs_no_future_but_checks_one_that_is_given():
    frame = sales().assign(price=np.arange(240) % 5.0)
    options = {"targets": ["y"], "future_covariates": ["price"]}
    assert zoo.fit(frame, 7, "LagRegression", **options).spec.supplied == ("price",)
    with pytest.raises(zoo.ZooError, match="'price' has no value"):
        zoo.fit(frame, 7, "LagRegression", future=frame.drop(columns="y"), **options)


def test_a_shorter_horizon_is_the_start_of_the_whole_one():
    model = zoo.fit(sales(), 7, "Ridge")
    start = model.forecast(sales()).groupby("unique_id").head(3).reset_index(drop=True)
    pd.testing.assert_frame_equal(model.forecast(sales(), horizon=3), start)
    for horizon, message in ((8, "fitted for 7 steps"), (0, "horizon")):
        with pytest.raises(zoo.ZooError, match=message):
            model.forecast(sales(), horizon=horizon)


@pytest.mark.parametrize("name", UNIVERSAL)
def test_bundled_weights_take_any_horizon(name):
    model = zoo.fit(sales(), 7, name)
    pd.testing.assert_frame_equal(
        model.forecast(sales(), horizon=40), zoo.forecast(sales(), 40, name)
    )
    assert len(model.forecast(sales())) == 2 * 7


@pytest.mark.parametrize("name", UNIVERSAL)
def test_bundled_weights_scale_by_the_history_that_they_are_given(name):
    model = zoo.fit(sales(2e6), 7, name)
    pd.testing.assert_frame_equal(model.forecast(sales(2.0)), zoo.forecast(sales(2.0), 7, name))
    assert model.forecast(sales(2.0))["forecast"].between(1.5, 2.5).all()
