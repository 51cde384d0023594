"""Forecasts of a hierarchy that add up."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from stores import CROSSED, NESTED, assert_adds_up, store_sales

import zoo
from zoo import ZooError
from zoo.core.reconciliation.covariance import Covariance
from zoo.core.reconciliation.floor import clip_keeping_mean
from zoo.core.reconciliation.projection import Projection

METHODS = ["bottom_up", "wls", "mint_shrink"]


@cache
def fitted():
    history = store_sales(items=["tea", "cups"])
    history = history[(history["store"] != "B") | (history["ds"] > "2023-02-20")].drop(index=30)
    return zoo.fit(history, 7, "Theta", hierarchy=CROSSED), history


def dense_shrunk_covariance(errors):
    """Schäfer and Strimmer's estimate, pair by pair."""
    rows, covariance = errors.shape[1], errors @ errors.T / errors.shape[1]
    x = errors / np.sqrt(np.diag(covariance))[:, None]
    products, apart = x[:, None] * x[None], ~np.eye(len(x), dtype=bool)
    intensity = (products.var(2, ddof=1) / rows)[apart].sum() / (products.mean(2) ** 2)[apart].sum()
    return np.where(apart, (1 - min(intensity, 1)) * covariance, covariance)


@pytest.mark.parametrize("seed", range(5))
def test_the_projection_is_generalised_least_squares(seed):
    rng = np.random.default_rng(seed)
    sums = np.vstack([np.ones(9), rng.random((4, 9)) < 0.5, np.ones(9)])
    whole, base = np.vstack([sums, np.eye(9)]), rng.normal(size=(15, 3))
    errors = whole @ rng.normal(size=(9, 12)) + rng.normal(size=(15, 12))
    variance = np.square(errors).mean(1)
    for ours, dense in (
        (Covariance(variance, np.empty((15, 0))), np.diag(variance)),
        (Covariance.correlation(errors).scaled(variance), dense_shrunk_covariance(errors)),
    ):
        weighted = whole.T @ np.linalg.inv(dense)
        expected = np.linalg.solve(weighted @ whole, weighted @ base)
        np.testing.assert_allclose(Projection(sparse.csr_array(sums), ours).bottom(base), expected)


def test_the_floor_does_not_raise_the_mean_of_paths():
    values = np.random.default_rng(0).normal([[0.5], [9], [-1]], 1, (3, 2000))
    before = values.copy()
    clip_keeping_mean(values, np.zeros((3, 1)), np.inf)
    assert values.min() == 0
    assert values[0].mean() == pytest.approx(before[0].mean(), rel=1e-3)
    assert np.array_equal(values[1], before[1])
    assert values[2].max() > 0


@pytest.mark.parametrize("method", METHODS)
def test_points_paths_totals_and_parts_add_up(method):
    model, history = fitted()
    forecast = model.forecast(history, reconciliation=method)
    assert list(forecast)[:6] == ["unique_id", "region", "store", "item", "ds", "forecast"]
    assert len(forecast) == 24 * 7
    assert (forecast[["lo-80", "forecast", "hi-80"]].diff(axis=1).iloc[:, 1:] > 0).all(axis=None)
    assert_adds_up(forecast)
    paths = model.simulate(history, reconciliation=method)
    assert_adds_up(paths[paths["path"] < 3], "value", ["ds", "path"])
    sums = paths.groupby(["unique_id", "path"], sort=False)["value"].sum()
    totals = model.forecast(history, sum_over="horizon", reconciliation=method)
    assert_adds_up(totals)
    expected = sums.groupby("unique_id", sort=False).agg(np.quantile, 0.1, method="weibull")
    np.testing.assert_allclose(totals["lo-80"], expected)
    parts = model.explain(history, reconciliation=method)
    assert parts["forecast"].equals(forecast["forecast"])
    assert_adds_up(parts, "season_7")


def test_bottom_up_keeps_the_series_and_a_saved_model_takes_a_hierarchy_later():
    history = store_sales()
    model = zoo.fit(history, 7, "Theta", id_column=NESTED)
    forecast = model.forecast(history, hierarchy=NESTED, reconciliation="bottom_up")
    assert_adds_up(forecast)
    alone = model.forecast(history, point="mean")
    np.testing.assert_allclose(forecast["forecast"][-35:], alone["forecast"])


def test_a_grouping_column_named_unique_id_keeps_a_column():
    history = store_sales().rename(columns={"store": "unique_id"})
    forecast = zoo.forecast(history, 2, "Naive", levels=(), hierarchy=["region", "unique_id"])
    assert forecast.iloc[-1, :3].tolist() == ["South/E", "South", "E"]


def test_a_total_is_as_uncertain_as_its_series_move_together():
    history, rng = store_sales(200), np.random.default_rng(1)
    widths = []
    for noise in (rng.normal(size=1000), np.tile(rng.normal(size=200), 5)):
        history["y"] = 100 + noise + rng.normal(0, 0.01, 1000)
        forecast = zoo.forecast(history, 7, "SES", hierarchy=NESTED, reconciliation="bottom_up")
        width = forecast["hi-80"] - forecast["lo-80"]
        widths.append(width[:7].mean() / width[-35:].mean())
    np.testing.assert_allclose(widths, [5**0.5, 5], 0.15)


@pytest.mark.parametrize("name", ["ZeroShot", "Theta"])
def test_rare_demands_add_up_to_their_total_above_the_floor(name):
    item, month = np.indices((60, 48)).reshape(2, -1)
    history = pd.DataFrame({"shelf": item // 10, "item": item})
    history["ds"] = pd.date_range("2020", periods=48, freq="MS")[month]
    history["y"] = np.random.default_rng(0).poisson(0.3, len(history))
    forecast = zoo.forecast(history, 4, name, hierarchy=["shelf", "item"])
    assert_adds_up(forecast)
    assert forecast[["forecast", "lo-95"]].min(axis=None) >= 0
    total = forecast[:4].mean(numeric_only=True)
    assert total["forecast"] == pytest.approx(18, rel=0.15)
    assert total["lo-80"] < total["forecast"] < total["hi-80"]


def test_bounds_hold_for_the_bottom_series_and_a_closed_store_sells_nothing():
    history = store_sales().query("store != 'E' or ds < '2023-03-01'")
    history = history.assign(y=history["y"].clip(upper=60), other=history["y"] * 2 % 50)
    forecast = zoo.forecast(history, 7, "MovingAverage", hierarchy=NESTED, bounds=[0, 60])
    assert forecast["unique_id"].unique()[:2].tolist() == ["(all)/(all)/y", "(all)/(all)/other"]
    assert_adds_up(forecast.assign(target=forecast["unique_id"].str[-1]), keys=["ds", "target"])
    assert forecast["hi-95"][forecast["store"] != "(all)"].max() == 60
    assert forecast["forecast"][0] > 120
    assert not forecast.loc[forecast["store"] == "E", "forecast":].any(axis=None)


@pytest.mark.parametrize("absent", ["missing", "zero"])
def test_closed_days_of_one_store_or_of_all(absent):
    history = store_sales(69)  # it ends on a Saturday
    day = history["ds"].dt.day_name()
    history = history[(day != "Tuesday") & ((day != "Sunday") | (history["store"] != "A"))]
    forecast = zoo.forecast(history, 7, "Theta", hierarchy=NESTED, freq="D", absent=absent)
    assert_adds_up(forecast)
    day = forecast["ds"].dt.day_name()
    assert forecast["hi-80"][day == "Tuesday"].tolist() == [0] * 8 * (absent == "zero")
    assert forecast["forecast"][(day == "Sunday") & (forecast["store"] == "A")].item() < 3


@pytest.mark.parametrize("plan_is", ["by store", "for all", "in the history"])
def test_a_planned_promotion_lifts_the_store_and_its_totals(plan_is):
    frame = store_sales(147)
    frame["promo"] = (np.random.default_rng(0).random(len(frame)) < 0.2) * 1.0
    frame["y"] += 30 * frame["promo"]
    is_past = frame.index % 147 < 140
    history, plan = frame[is_past], frame[~is_past].drop(columns="y")
    history = history[(history["store"] != "E") | (history["ds"] < "2023-01-20")]  # it has closed
    plan = plan[plan["store"] != "E"].copy()
    plan["promo"] = ((plan["store"] == "A") & (plan["ds"] == plan["ds"].min())) * 1.0
    roles = {"future_covariates": "promo", "holidays": "DE"}
    model = zoo.fit(history, 7, "LagRegression", hierarchy=NESTED, **roles)
    given = {
        "by store": (history, plan),
        "for all": (history, plan[:7][["ds", "promo"]]),
        "in the history": (pd.concat([history, plan]),),
    }
    parts = model.explain(*given[plan_is], reference={"promo": 0})
    assert_adds_up(parts, "promo")
    assert parts["promo"][0] == pytest.approx(120 if plan_is == "for all" else 30, rel=0.3)


def test_the_medians_of_totals_are_refused():
    model, history = fitted()
    with pytest.raises(ZooError, match="do not add up"):
        model.forecast(history, sum_over="W", point="median")


def test_a_backtest_scores_by_level_and_sees_nothing_after_its_cutoffs():
    history = fitted()[1]

    def run(frame):
        data = zoo.data.OwnData(frame, horizon=7, hierarchy=CROSSED)
        return zoo.analysis.backtest("Theta", data, folds=2, refit=0)

    result = run(history)
    scores, rows = result.scores("level"), result.forecasts
    assert scores.index[[0, -1]].tolist() == ["total", "store × item"]
    total = rows[rows["unique_id"] == "(all)/(all)/(all)"]
    assert scores["mae"]["total"] == pytest.approx((total["y"] - total["forecast"]).abs().mean())
    np.testing.assert_allclose(
        rows[rows["level"] == "region"].groupby("ds")["forecast"].sum(), total["forecast"]
    )
    later = run(history.assign(y=history["y"] * (1 + (history["ds"] > "2023-03-05"))))
    assert later.forecasts[["forecast", "hi-80"]].equals(rows[["forecast", "hi-80"]])


def test_a_plan_for_a_store_with_no_history_leaves_the_other_stores_alone():
    frame = store_sales(77).assign(price=np.random.default_rng(0).uniform(4, 6, 385))
    frame["y"] -= 3 * frame["price"]
    is_past = frame["ds"] < "2023-03-13"
    history, plan = frame[is_past], frame[~is_past].drop(columns="y")
    model = zoo.fit(history, 7, "LagRegression", hierarchy=NESTED, future_covariates="price")
    wider = pd.concat([plan, plan[:7].assign(store="new", price=50.0)])
    found, before = (model.forecast(history, x, ()) for x in (wider, plan))
    stores = before[before["store"] != "(all)"].merge(found, on=["unique_id", "ds"])
    np.testing.assert_allclose(stores["forecast_y"], stores["forecast_x"], atol=0.5)


@pytest.mark.parametrize("name", ["Theta", "Ridge"])
def test_a_store_that_has_just_opened_adds_to_the_totals(name):
    frame = store_sales(140)
    frame = frame[(frame["store"] != "C") | (frame["ds"] == frame["ds"].max())]
    model = zoo.fit(frame, 7, name, hierarchy=NESTED)
    found, own = (
        model.forecast(frame, reconciliation=x).groupby("unique_id")["forecast"].mean()
        for x in ("wls", "bottom_up")
    )
    np.testing.assert_allclose(found, own, rtol=0.04)


@pytest.mark.parametrize("horizon", [2.5, "3"])
def test_a_horizon_must_be_a_whole_number(horizon):
    model, history = fitted()
    with pytest.raises(ZooError, match="must be a whole number"):
        model.forecast(history, horizon=horizon)


def shops(lift=0.0):
    """147 days of a large shop and three small ones, in which a promotion adds `lift`."""
    rng, days = np.random.default_rng(0), pd.date_range("2024", periods=147)
    frame = pd.DataFrame({"region": np.repeat(list("NNSS"), 147), "ds": np.tile(days, 4)})
    frame["store"], level = np.repeat(list("ABCD"), 147), np.repeat([1000, 100, 100, 200], 147)
    frame["promo"] = np.where(frame["ds"] < days[140], rng.random(588) < 0.2, level < 1000) * 1.0
    frame["y"] = level * (1 + lift * frame["promo"]) * rng.normal(1, 0.03, 588)
    return frame[frame["ds"] < days[140]], frame[frame["ds"] >= days[140]].drop(columns="y")


@pytest.mark.parametrize("lift", [0.1, 0.5])
def test_a_promotion_stays_in_the_shops_that_have_it(lift):
    history, plan = shops(lift)
    model = zoo.fit(history, 7, "LagRegression", hierarchy=NESTED, future_covariates="promo")
    found, own = (
        model.forecast(history, plan, (), reconciliation=x).groupby("store")["forecast"].mean()[1:]
        for x in ("wls", "bottom_up")
    )
    np.testing.assert_allclose(own, [1000, *(1 + lift) * np.array([100, 100, 200])], rtol=0.07)
    np.testing.assert_allclose(found, own, rtol=0.01)


@pytest.mark.parametrize(("event", "rows"), [("opens", 2), ("opens", 5), ("closes", 5)])
def test_a_launch_or_a_closure_stays_in_its_shop(event, rows):
    history = shops()[0].drop(columns="promo")
    is_own, is_late = history["store"] == "D", history.index % 147 >= 140 - rows
    history.loc[is_own & is_late, "y"] *= event == "opens"
    history = history[~is_own | is_late | (event == "closes")]
    model = zoo.fit(history, 7, "ZeroShot", hierarchy=NESTED)
    found, own = (
        model.forecast(history, levels=(), reconciliation=x).groupby("store")["forecast"].mean()
        for x in ("wls", "bottom_up")
    )
    np.testing.assert_allclose(found[1:], own[1:], atol=12)


def test_the_method_is_saved_and_a_forecast_may_name_another(tmp_path):
    history = store_sales()
    zoo.fit(history, 7, "Ridge", hierarchy=NESTED, reconciliation="bottom_up").save(
        tmp_path / "m.ckpt"
    )
    model = zoo.load(tmp_path / "m.ckpt")
    saved, same, other = (
        model.forecast(history, levels=(), reconciliation=x) for x in (None, "bottom_up", "wls")
    )
    assert saved.equals(same)
    assert not saved.equals(other)


def test_the_paths_of_rare_demands_average_to_the_reconciled_steps():
    history = store_sales(200).assign(y=np.random.default_rng(0).poisson(0.1, 1000))
    model = zoo.fit(history, 3, "Ridge", hierarchy=NESTED)
    paths = model.simulate(history, paths=4000)["value"].to_numpy().reshape(-1, 4000)
    np.testing.assert_allclose(paths.mean(1), model.forecast(history)["forecast"], 0.05, 0.02)
