"""What forecasts must do on any series. The contract has the properties of every model."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from shapes import HORIZON, SHAPES, assert_close, forecast, numbers, table, values

import zoo

pytestmark = pytest.mark.slow

every_shape = pytest.mark.parametrize("shape", SHAPES)
every_model = pytest.mark.parametrize("model", ["Auto", "ZeroShot"])


@every_model
@every_shape
def test_scaling_scales_the_forecast_and_an_offset_moves_it(model, shape):
    plain = forecast(shape, model, a=(y := values(shape)))
    assert_close(forecast(shape, model, a=y * 1e-6) * 1e6, plain, 0.01)
    assert_close(forecast(shape, model, a=y + 1e5) - 1e5, plain, 0.3)


@every_model
def test_a_fitted_model_forecasts_a_series_alike_in_any_company_and_thread(model):
    rng, y = np.random.default_rng(0), values("daily")
    y[-1] += 80
    frame = table(a=y, long=values("daily", 1, 400), short=values("daily", 2)[:20])
    frame["offer"] = 1.0 * (rng.random(len(frame)) < 0.2)
    future = frame.groupby("unique_id").tail(HORIZON).drop(columns="y")
    future["ds"] += pd.Timedelta(days=HORIZON)
    fitted = zoo.fit(frame, HORIZON, model, future_covariates="offer", time_budget=2)
    own = frame[frame["unique_id"] == "a"]
    companies = [own, frame, frame[::-1], pd.concat([own, own.assign(unique_id="short", y=5e4)])]
    future = pd.concat(
        [
            future[future["unique_id"] != "short"],
            future[:HORIZON].assign(unique_id="short"),
            future[future["unique_id"] == "short"],
        ]
    )
    alone = numbers(fitted.forecast(own, future))
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(lambda x: fitted.forecast(x, future), companies * 3):
            assert_close(numbers(found), alone, 1e-3)


@pytest.mark.parametrize("model", ["Auto", "ZeroShot", "SeasonalNaive", "Theta"])
@pytest.mark.parametrize("shape", ["monthly", "daily"])
def test_odd_series_in_training_hardly_change_another(model, shape):
    y, rng = values(shape), np.random.default_rng(1)
    alone, rows = forecast(shape, model, a=y), len(y)
    for odd in (
        np.ones(rows),
        np.r_[y[:20], np.zeros(rows - 20)],
        1e9 * values(shape, 3),
        rng.standard_cauchy(rows).cumsum() ** 3,
    ):
        assert_close(
            forecast(shape, model, a=y, odd=odd), alone, 0.25 if "Naive" in model else 0.15
        )


@every_model
@pytest.mark.parametrize("change", ["growth", "fall", "noise"])
def test_a_saved_model_follows_new_rows(model, change):
    y, new = values("daily", more=60 + HORIZON), np.arange(60 + HORIZON)
    saved = zoo.fit(table(a=y[: -len(new)]), HORIZON, model)
    y[-len(new) :] += {
        "growth": 1.0 * new,
        "fall": -60.0 * (new > 30),
        "noise": np.random.default_rng(5).normal(0, 10, len(new)),
    }[change]
    history, actual = y[:-HORIZON], y[-HORIZON:]
    found = numbers(saved.forecast(table(a=history)))
    assert_close(found, forecast("daily", model, a=history), 0.15)
    assert ((found[:, 3] < actual) & (actual < found[:, 4])).mean() > 0.8


@every_model
@every_shape
def test_an_old_outlier_or_a_useless_covariate_hardly_changes_anything(model, shape):
    y = values(shape)
    plain, odd = forecast(shape, model, a=y), y.copy()
    odd[-len(y) // 3] = 9999
    assert_close(forecast(shape, model, a=odd), plain, 0.25)
    frame = table(shape, a=np.r_[y, np.full(HORIZON, np.nan)])
    frame["useless"] = np.random.default_rng(9).normal(size=len(frame))
    assert_close(
        numbers(zoo.forecast(frame, HORIZON, model, future_covariates="useless")), plain, 0.15
    )


@every_model
@pytest.mark.parametrize("rows", [14, 24, 36, 64, 128])
def test_one_row_more_makes_no_leap(model, rows):
    y = values("daily")[:rows]
    before = forecast("daily", model, a=y)
    after = forecast("daily", model, a=np.r_[y, before[0, 0]])
    assert_close(after[:-1], before[1:], 0.3)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_one_series_more_makes_no_leap(count):
    series = {name: values("monthly", seed) for seed, name in enumerate("abcdef"[: count + 1])}
    after = forecast("monthly", **series)
    series.popitem()
    assert_close(after, forecast("monthly", **series), 0.15)
