import numpy as np
import pandas as pd
import pytest
import synthetic
import torch
from scipy import stats
from tiny import Tiny

import zoo
from zoo import ZooError
from zoo.core.intervals import conformal
from zoo.layers.outputs.quantile_head import QuantileHead
from zoo.models import MovingAverage, Naive, Ridge
from zoo.support.registry import create
from zoo.training import evaluate, fit


def random_walks(rows=6000):
    steps = np.random.default_rng(0).normal(size=(rows, 2)) * [1, 50]
    return pd.DataFrame(steps.cumsum(0), pd.date_range("2020", periods=rows, freq="h"), ["a", "b"])


@pytest.mark.parametrize("most_residuals", [1 << 23, 10_000])
def test_conformal_widths_of_a_random_walk_follow_theory(monkeypatch, most_residuals):
    monkeypatch.setattr(conformal, "_MOST_RESIDUALS", most_residuals)
    frame = random_walks()
    data = synthetic.data(frame, lookback=64, season_length=1, val_size=0.4, batch_size=512)
    model = fit(Naive(data.spec), data).model
    forecast = model.forecast(frame, levels=[90])
    theory = 2 * stats.norm.ppf(0.95) * np.outer([1, 50], np.sqrt(np.arange(1, 7))).ravel()
    np.testing.assert_allclose(forecast["hi-90"] - forecast["lo-90"], theory, rtol=0.25)
    intervals = evaluate(model, data)["intervals"]
    assert intervals["method"] == "conformal"
    assert (intervals["coverage-80"], intervals["coverage-95"]) == pytest.approx((80, 95), abs=3)


def test_one_validation_window_gives_sound_intervals_and_a_warning(caplog):
    frame = synthetic.wide(400, "a", noise=1000)
    data = synthetic.data(frame, horizon=90, val_size=90, test_size=0)
    forecast = fit(MovingAverage(data.spec), data).model.forecast(frame, levels=[80])
    theory = 2 * stats.norm.ppf(0.9) * 1000
    np.testing.assert_allclose(forecast["hi-80"] - forecast["lo-80"], theory, rtol=0.4)
    assert "only 1 window," in caplog.text


@pytest.mark.parametrize("selling", [8, 14])
def test_flat_rows_do_not_shrink_the_intervals_of_a_series_that_has_begun_to_move(selling):
    sales = np.r_[np.zeros(300 - selling), np.random.default_rng(0).poisson(20, selling)]
    frame = synthetic.wide(300, "a").assign(a=sales)
    data = synthetic.data(frame, horizon=3, val_size=0.2, test_size=0)
    forecast = fit(Naive(data.spec), data).model.forecast(frame)
    theory = 2 * stats.norm.ppf(0.9) * np.sqrt(2 * 20)
    assert (forecast["hi-80"] - forecast["lo-80"]).min() > theory / 2


def test_intervals_of_a_log_model_stay_positive():
    frame = np.exp(random_walks(600)[["a"]])
    data = synthetic.data(frame, transform="log")
    assert (fit(Naive(data.spec), data).model.forecast(frame, levels=[99])["lo-99"] > 0).all()


def test_quantiles_cannot_cross_whatever_the_weights():
    torch.manual_seed(0)
    head = QuantileHead([0.05, 0.3, 0.5, 0.9], 4, 2, 1)
    for weight in head.parameters():
        weight.data.normal_(std=10)
    median = torch.randn(30, 4, 2)
    quantiles = head(median, torch.randn(30, 9, 2), torch.randn(30, 4, 1))
    assert (quantiles.diff() >= 0).all()
    assert torch.equal(quantiles[..., 2], median)


def test_trained_quantiles_find_a_skewed_distribution():
    torch.manual_seed(0)
    frame = synthetic.wide(4000, "a").assign(a=np.random.default_rng(0).exponential(size=4000))
    data = synthetic.data(frame, batch_size=128, horizon=2)
    model = Tiny(data.spec, quantiles=[0.1, 0.9], learning_rate=0.03, schedule="cosine")
    fit(model, data, max_epochs=6, patience=0)
    forecasts = pd.concat(model.forecast(frame[:end], levels=[80]) for end in range(3500, 4000, 50))
    ours = forecasts[["lo-80", "forecast", "hi-80"]].mean()
    np.testing.assert_allclose(ours, stats.expon.ppf([0.1, 0.5, 0.9]), atol=0.2)
    assert evaluate(model, data)["intervals"]["method"] == "quantile"


def test_without_validation_rows_the_lack_of_intervals_is_said(caplog):
    data = synthetic.data(val_size=0)
    assert list(fit(Naive(data.spec), data).model.forecast(synthetic.wide())) == [
        "unique_id",
        "ds",
        "forecast",
    ]
    assert "no intervals" in caplog.text


def test_a_level_must_be_a_percentage():
    data = synthetic.data()
    with pytest.raises(ZooError, match="percentage"):
        fit(Naive(data.spec), data).model.forecast(synthetic.wide(), levels=[0.8])


@pytest.mark.parametrize("name", ["ETTh1", "ETTh2"])
def test_ridge_intervals_hold_on_drifting_data(data_dir, name):
    data = create("data", name, horizon=24, batch_size=512)
    intervals = evaluate(fit(Ridge(data.spec), data).model, data)["intervals"]
    assert 75 <= intervals["coverage-80"] <= 87
    assert 92 <= intervals["coverage-95"] <= 98


@pytest.mark.parametrize("horizon", [1, 4])
def test_intervals_from_few_errors_widen_with_every_level(horizon):
    months = pd.date_range("2022", periods=20, freq="MS")
    history = pd.Series(np.random.default_rng(0).normal(100, 5, 20), months, name="y")
    first = zoo.forecast(history, horizon, "SeasonalNaive", levels=[60, 70, 80, 95, 99]).iloc[0]
    widths = first.filter(like="hi-").to_numpy(float) - first["forecast"]
    assert (np.diff(widths) > 0).all()
    assert 1.5 < widths[4] / widths[2] < 3  # 2.0 for a normal distribution


def test_a_series_outside_the_fit_gets_the_widths_that_it_would_get_inside():
    rng, months = np.random.default_rng(0), pd.date_range("2020", periods=30, freq="MS")
    values = rng.normal(200, 5, (80, 30)) + rng.normal(0, 3, (80, 1)) * np.arange(30)
    frame = pd.DataFrame({"unique_id": np.arange(80).repeat(30), "ds": np.tile(months, 80)})
    frame["y"] = values.ravel()
    inside, outside = (zoo.fit(x, 3, "Naive").forecast(frame) for x in (frame, frame[: 40 * 30]))
    np.testing.assert_allclose(*(x["hi-80"] - x["lo-80"] for x in (outside, inside)), rtol=0.25)
