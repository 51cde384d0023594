"""The contract of local models: whole series, new series, and nothing after the origin."""

import copy

import numpy as np
import pandas as pd
import pytest
import synthetic
import torch

import zoo
from zoo import models
from zoo.analysis import backtest
from zoo.core.checkpoint.writing import save
from zoo.data import OwnData
from zoo.data.windowing.windows import least_history

LOCAL = ["HoltWinters", "ETS", "ARIMA", "Theta", "CES", "MSTL", "Croston"]


class Mean(models.LocalForecaster):
    """The mean of every row so far."""

    def extrapolate(self, histories, fitted):
        mean = histories.values.mean(1, where=histories.observed, keepdims=True)
        return mean.repeat(self.spec.horizon, 1)


def fitted(cls, frame, **options):
    data = synthetic.data(frame, **{"val_size": 0, "test_size": 0} | options)
    model = cls(data.spec)
    model.fit(data)
    return model


def test_a_forecast_reads_each_series_whole(tmp_path):
    frame = synthetic.long((900, 140, 60))
    save(fitted(Mean, frame, lookback=4), tmp_path / "mean.ckpt")
    forecast = Mean.load_from_checkpoint(tmp_path / "mean.ckpt").forecast(frame, levels=())
    expected = frame.groupby("unique_id")["y"].mean()
    np.testing.assert_allclose(forecast["forecast"], expected.repeat(6), rtol=1e-6)


@pytest.mark.parametrize("options", [{}, {"window": "sliding", "window_size": 30}], ids=str)
def test_a_backtest_reads_its_window_up_to_the_cutoff_and_no_other_row(options):
    frame = synthetic.long((90, 60))
    recipe = {"class_path": f"{__name__}.Mean"}
    found = backtest(
        recipe, synthetic.data(frame, lookback=4), folds=3, refit=0, **options
    ).forecasts
    for (name, cutoff), part in found.groupby(["unique_id", "cutoff"]):
        before = frame[(frame["unique_id"] == name) & (frame["ds"] <= cutoff)]
        expected = before["y"].tail(options.get("window_size", 90)).mean()
        np.testing.assert_allclose(part["forecast"], expected, rtol=1e-6)


@pytest.mark.parametrize(("rows", "whole"), [(1000, True), (20_000, False)])
def test_rolling_windows_are_whole_until_that_would_be_quadratic(rows, whole):
    data = synthetic.data(synthetic.wide(rows))
    (model := Mean(data.spec)).attach(data)
    assert data.windows("test", model)[-1:].batch.past.shape[1] < 1100
    assert data.windows("test", model).past_rows >= (
        rows - 6 if whole else least_history(data.spec)
    )
    assert data.windows("train", model)[:1].batch.past.shape[1] == data.spec.lookback


@pytest.mark.parametrize("name", LOCAL)
def test_the_lookback_changes_nothing(name):
    frame = synthetic.wide(90)
    short, long = (fitted(getattr(models, name), frame, lookback=rows) for rows in (2, 500))
    pd.testing.assert_frame_equal(short.forecast(frame), long.forecast(frame))
    assert np.isfinite(long.forecast(frame[-3:])["forecast"]).all()


@pytest.mark.parametrize("name", [*LOCAL, "AdaptiveAR"])
def test_a_new_series_is_fitted_for_its_forecast_and_not_kept(name):
    frame, cls = synthetic.long((70, 50, 60)), getattr(models, name)
    model = fitted(cls, frame[frame["unique_id"] != "s1"])
    before = copy.deepcopy(model.state_dict())
    pd.testing.assert_frame_equal(
        model.forecast(frame), fitted(cls, frame).forecast(frame), rtol=1e-4
    )
    torch.testing.assert_close(model.state_dict(), before, equal_nan=True, rtol=0, atol=0)


def test_a_lookback_longer_than_the_file_is_no_obstacle():
    frame = synthetic.wide(40)
    assert len(zoo.forecast(frame, 6, "Theta", lookback=500, season_length=8)) == 12


@pytest.mark.parametrize("name", LOCAL[1:])
def test_intervals_are_ordered_and_widen_and_follow_the_unit(name):
    rng = np.random.default_rng(0)
    walk = 50 + rng.normal(size=60).cumsum()
    series = {
        "walk": walk,
        "large": 1e6 * walk,
        "gaps": np.where(rng.random(60) < 0.2, np.nan, walk),
        "five": walk[:5],
        "one": walk[:1],
        "constant": np.full(30, 7.0),
        "zeros": np.zeros(30),
        "explosion": 1.5 ** np.arange(12),
        "spike": np.where(np.arange(60) == 50, 1e4, walk),
    }
    frame = pd.concat(
        pd.DataFrame(
            {"unique_id": id_, "ds": pd.date_range("2020", periods=len(y), freq="QS"), "y": y}
        )
        for id_, y in series.items()
    )
    data = OwnData(frame, horizon=5, val_size=0, test_size=0, freq="QS")
    model = getattr(models, name)(data.spec)
    model.fit(data)
    found = model.forecast(frame).set_index("unique_id")
    found = found[["lo-95", "lo-80", "forecast", "hi-80", "hi-95"]]
    assert (np.diff(found) >= 0).all()
    for id_ in ("walk", "gaps", "five"):
        width = (found["hi-95"] - found["lo-95"])[id_]
        assert width.iloc[-1] > width.iloc[0] > 0
    for id_, y in series.items():
        assert found.loc[id_, "forecast"].abs().max() <= 10 * np.nanmax(y) + 1e-6
    np.testing.assert_allclose(found.loc["large"], 1e6 * found.loc["walk"], rtol=1e-3)
    np.testing.assert_allclose(found.loc["constant", "forecast"], 7, rtol=1e-3)
