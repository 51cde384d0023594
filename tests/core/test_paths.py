"""Means, sample paths and totals."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pandas as pd
import pytest
import torch
from stores import store_sales

import zoo
from zoo import ZooError
from zoo.core.paths import past_errors
from zoo.core.paths.dependence import Dependence

ROWS, HORIZON = 300, 12


def long(values, freq="D"):
    times = pd.date_range("2022-01-03", periods=values.shape[1], freq=freq)
    ids = np.arange(len(values)).repeat(len(times))
    return pd.DataFrame({"unique_id": ids, "ds": np.tile(times, len(values)), "y": values.ravel()})


@cache
def fitted(name="Theta"):
    history = store_sales().drop(columns="region")
    return zoo.fit(history, 14, name), history


@pytest.mark.parametrize("seed", range(3))
def test_the_copula_has_the_correlation_that_it_states(seed):
    rng = np.random.default_rng(seed)
    lasting, links = rng.random(), rng.uniform(0.5, 1, 4)
    noise = np.eye(5)[:, None]  # a unit draw for each step shows the map itself
    factor = np.concatenate(list(Dependence(np.array([lasting]), links[None]).scores(noise)))
    expected = [
        [1 if i == j else lasting * links[min(i, j) : max(i, j)].prod() for j in range(5)]
        for i in range(5)
    ]
    np.testing.assert_allclose(factor @ factor.T, expected, atol=1e-5)


@pytest.mark.parametrize(("name", "is_walk"), [("Naive", True), ("MovingAverage", False)])
def test_a_total_has_the_spread_of_a_random_walk_or_of_noise(name, is_walk):
    noise = np.random.default_rng(0).normal(size=(30, ROWS))
    history = long(500 + (noise.cumsum(1) if is_walk else noise))
    options = {"window": 48} if name == "MovingAverage" else {}
    recipe = {"class_path": name, "init_args": options}
    total = zoo.forecast(history, HORIZON, recipe, sum_over="horizon", lookback=48)
    variance = (np.arange(1, HORIZON + 1) ** 2).sum() if is_walk else HORIZON + HORIZON**2 / 48
    width = (total["hi-80"] - total["lo-80"]).mean()
    assert width == pytest.approx(2 * 1.2816 * variance**0.5, rel=0.15)


@pytest.mark.parametrize("name", ["Theta", "Ridge", "ZeroShot"])
def test_paths_keep_the_quantiles_and_give_the_totals(name):
    model, history = fitted(name)
    paths, forecast = model.simulate(history), model.forecast(history)
    assert list(paths) == ["unique_id", "ds", "path", "value"]
    both = paths.merge(forecast)
    for column, probability in {"lo-95": 0.025, "lo-80": 0.1, "hi-80": 0.9}.items():
        assert (both["value"] < both[column]).mean() == pytest.approx(probability, abs=0.015)
    weeks = paths.groupby(["unique_id", "path", pd.Grouper(key="ds", freq="W")])["value"].sum()
    by_week, totals = weeks.groupby(["unique_id", "ds"]), model.forecast(history, sum_over="W")
    assert list(totals) == list(forecast)
    np.testing.assert_allclose(totals["hi-80"], by_week.quantile(0.9), 1e-3)
    np.testing.assert_allclose(totals["forecast"], by_week.mean(), 1e-2)
    medians = model.forecast(history, sum_over="W", point="median")
    np.testing.assert_allclose(medians["forecast"], by_week.median())


def test_paths_depend_on_the_seed_and_on_no_other_series(monkeypatch):
    model, history = fitted()
    history = history[(history["store"] != "C") | (history["ds"] > "2023-02")]
    paths = model.simulate(history, paths=50, seed=3)
    alone = model.simulate(history[history["store"] == "C"], paths=50, seed=3)
    np.testing.assert_allclose(paths["value"][paths["unique_id"] == "C"], alone["value"], 1e-5)
    assert not np.allclose(model.simulate(history, paths=50, seed=4)["value"], paths["value"])
    first = paths[paths["ds"] == paths["ds"].min()].pivot(index="path", columns="unique_id")
    assert first["value"].corr().to_numpy()[0, 1:].max() < 0.5
    monkeypatch.setattr(past_errors, "_VALUES_AT_ONCE", 1)  # a series at a time
    pd.testing.assert_frame_equal(model.simulate(history, paths=50, seed=3), paths, rtol=1e-5)


def test_the_mean_of_a_lognormal_lies_above_its_median():
    history = long(np.random.default_rng(0).lognormal(3, 0.8, (4, 1000)))
    recipe = {"class_path": "MovingAverage", "init_args": {"window": 200}}
    model = zoo.fit(history, 3, recipe, transform="log", lookback=200)
    own, mean, median = (model.forecast(history, point=x) for x in (None, "mean", "median"))
    pd.testing.assert_frame_equal(own, median)
    pd.testing.assert_frame_equal(own.drop(columns="forecast"), mean.drop(columns="forecast"))
    assert (mean["forecast"] / own["forecast"]).mean() == pytest.approx(np.exp(0.32), rel=0.05)


@pytest.mark.parametrize("name", ["ZeroShot", "Croston"])
def test_the_means_of_rare_demands_add_up_and_their_medians_do_not(name):
    history = long(np.random.default_rng(0).poisson(0.3, (40, 100)).astype(float), "MS")
    model = zoo.fit(history, 6, name)
    mean, median = (model.forecast(history, point=x)["forecast"].mean() for x in ("mean", "median"))
    assert mean == pytest.approx(0.3, rel=0.15)
    assert median < 0.15


@pytest.mark.parametrize(
    ("sum_over", "rule", "partial"),
    [("W", "W", "2023-03-26"), ("month", "MS", "2023-03-01"), (4, "4D", "2023-03-21")],
)
def test_totals_are_the_sums_of_the_means_and_a_cut_period_is_named(
    sum_over, rule, partial, caplog
):
    model, history = fitted()
    steps = model.forecast(history, horizon=10, point="mean").set_index("ds")
    expected = steps.groupby("unique_id")["forecast"].resample(rule).sum().reset_index()
    totals = model.forecast(history, levels=(), horizon=10, sum_over=sum_over)
    pd.testing.assert_frame_equal(totals, expected, check_dtype=False)
    assert f"only a part of the period dated '{partial}'." in caplog.text


@pytest.mark.parametrize("absent", ["missing", "zero"])
def test_a_closed_day_adds_nothing_to_a_path(absent):
    history = store_sales().query("store == 'A' and ds.dt.day_of_week != 2")[["ds", "y"]]
    model = zoo.fit(history, 7, "Theta", freq="D", absent=absent)
    paths = model.simulate(history, paths=20)
    assert set(paths["ds"]) == set(model.forecast(history)["ds"])
    assert paths["value"][paths["ds"].dt.day_of_week == 2].tolist() == [0] * 20 * (absent == "zero")


def test_a_day_on_which_the_clocks_change_has_its_own_hours():
    times = pd.date_range(end="2023-10-28 23:00", periods=500, freq="h", tz="Europe/Berlin")
    totals = zoo.forecast(pd.Series(2.0, times, name="y"), 49, "Naive", sum_over="D")
    assert totals["forecast"].tolist() == [50, 48]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sum_over": "fortnight"}, "`sum_over` cannot be 'fortnight'"),
        ({"sum_over": "2W"}, "a number of steps"),
        ({"sum_over": 0}, "cannot be 0"),
        ({"sum_over": "h"}, "shorter than a step"),
        ({"point": "mode"}, "`point` cannot be 'mode'"),
        ({"reconciliation": "wls"}, "needs groups"),
    ],
)
def test_wrong_options_are_refused(options, message):
    model, history = fitted()
    with pytest.raises(ZooError, match=message):
        model.forecast(history, **options)


def test_a_model_with_no_intervals_gives_totals_but_no_paths():
    history = pd.DataFrame({"y": [1.0, 2, 3, 4]})
    model = zoo.fit(history, 3, "Naive")
    assert model.forecast(history, sum_over="horizon").iloc[0].tolist() == ["y", 4, 12]
    with pytest.raises(ZooError, match="no paths to draw"):
        model.simulate(history)
    with pytest.raises(ZooError, match="needs dates"):
        model.forecast(history, sum_over="W")


def test_a_seed_decides_a_fit_in_threads_too():
    history, state = fitted()[1][:70], torch.get_rng_state()
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda _: zoo.forecast(history, 7, "NLinear", seed=1), range(3)))
    assert all(x.equals(found[0]) for x in found)
    assert torch.equal(torch.get_rng_state(), state)
