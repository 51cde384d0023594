"""New products, against the Poisson demand that they are drawn from."""

import copy
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

import zoo
from zoo.analysis import plot_forecast
from zoo.core.cold_start.shares import shares_of

ROWS, HORIZON = 180, 14
DAYS = pd.date_range("2024-01-01", periods=ROWS + HORIZON)
WEEK = np.where(DAYS.day_of_week >= 5, 1.5, 0.8)
LEVELS = {"toy": [16, 18, 20, 20, 22, 24], "food": [160, 180, 200, 200, 220, 240]}


def product(name, kind, level, rows=ROWS, zeros=0):
    """The last `rows` days of its sales, after so many zeros."""
    sales = np.random.default_rng([level, len(name), rows]).poisson(level * WEEK[:ROWS])
    sales[: ROWS - rows] = 0
    frame = pd.DataFrame({"ds": DAYS[:ROWS], "item": name, "kind": kind, "y": sales})
    return frame[ROWS - rows - zeros :]


def old():
    return pd.concat(
        product(kind + "_" * i, kind, x) for kind in LEVELS for i, x in enumerate(LEVELS[kind])
    )


def plan(name, kind, first=0):
    return pd.DataFrame({"ds": DAYS[ROWS + first :], "item": name, "kind": kind})


@cache
def fitted(name):
    return zoo.fit(old(), HORIZON, name, static="kind")


def of_new(frame):
    return frame[frame["unique_id"].str.endswith("new")].reset_index(drop=True)


def without_peers(model):
    model = copy.copy(model)
    model.fitted_rows = [{x: y for x, y in z.items() if x != "peers"} for z in model.fitted_rows]
    return model


def assert_honest(forecast, level, error=0.15, widest=2.0):
    mean = level * WEEK[ROWS:]
    np.testing.assert_allclose(forecast["forecast"].sum(), mean.sum(), rtol=error)
    covered = poisson.cdf(forecast["hi-80"], mean) - poisson.cdf(forecast["lo-80"] - 1, mean)
    assert covered.mean() > 0.7
    assert (forecast["hi-80"] - forecast["lo-80"]).mean() < widest * 2.56 * np.sqrt(mean).mean()


@pytest.mark.parametrize(
    "name",
    ["SES", *(pytest.param(x, marks=pytest.mark.slow) for x in ("Ridge", "ZeroShot", "Auto"))],
)
def test_a_product_with_one_row_or_none_starts_from_its_kind(name, tmp_path, caplog):
    fitted(name).save(tmp_path / "model.ckpt")
    model = zoo.load(tmp_path / "model.ckpt")
    planned = of_new(model.forecast(old(), plan("new", "toy")))
    assert "start from the series most like them: 'new'" in caplog.text
    for forecast in (planned, model.forecast(product("new", "toy", 20, 1))):
        assert forecast["ds"].tolist() == DAYS[ROWS:].tolist()
        assert_honest(forecast, 20, error=0.25)
        assert np.corrcoef(forecast["forecast"], WEEK[ROWS:])[0, 1] > 0.95
    as_empty_rows = of_new(model.forecast(pd.concat([old(), plan("new", "toy")])))
    pd.testing.assert_frame_equal(as_empty_rows, planned)


@pytest.mark.parametrize("name", ["SES", "SeasonalNaive", "Ridge"])
def test_ten_days_of_first_sales_give_a_sensible_width(name):
    launch = product("new", "toy", 20, 10, zeros=ROWS - 10)
    assert_honest(of_new(zoo.forecast(pd.concat([old(), launch]), HORIZON, name)), 20)
    alone = zoo.forecast(launch, HORIZON, name)  # with no peer to show the week
    assert_honest(alone, 20, widest=2.5)


@pytest.mark.parametrize("rows", [0, 3])
def test_a_new_products_promotion_does_what_the_others_did(rows):
    rng, frame = np.random.default_rng(0), old()
    frame["offer"] = 1 * (rng.random(len(frame)) < 0.15)
    frame["y"] *= 1 + 2 * frame["offer"]
    new = product("new", "toy", 20, 3).assign(offer=[0, 1, 0], y=[17, 50, 15])[:rows]
    model = zoo.fit(frame, HORIZON, "SES", static="kind", future_covariates="offer")
    future = pd.concat(plan(x, "toy").assign(offer=np.arange(HORIZON) % 2) for x in ("toy", "new"))
    found = of_new(model.forecast(pd.concat([frame[:ROWS], new]), future))["forecast"]
    expected = 20 * WEEK[ROWS:] * (1 + 2 * (np.arange(HORIZON) % 2))
    np.testing.assert_allclose(found, expected, rtol=0.3)


def test_its_own_rows_take_over_smoothly():
    model, names = fitted("SES"), [f"age {n:02}" for n in range(1, 61)]
    steady = product("", "toy", 20).assign(y=60 * WEEK[:ROWS])
    history = pd.concat(steady[-n:].assign(item=x) for n, x in enumerate(names, 1))
    ours, own = (x.forecast(history)["forecast"] for x in (model, without_peers(model)))
    totals = ours.to_numpy().reshape(len(names), -1).sum(1) / (60 * HORIZON)
    np.testing.assert_allclose(totals[5:], 1, atol=0.15)
    assert abs(np.diff(totals[5:])).max() < 0.05
    assert ours[-HORIZON:].equals(own[-HORIZON:])


def test_a_series_of_another_size_keeps_it():
    forecast = fitted("SES").forecast(product("new", "toy", 20_000, 3))
    np.testing.assert_allclose(forecast["forecast"], 20_000 * WEEK[ROWS:], rtol=0.2)


def test_short_series_with_trends_and_rare_sellers_are_left_to_the_model():
    rng, years = np.random.default_rng(0), pd.date_range("1980", periods=41, freq="YS")
    walks = [10**i * (9 + rng.normal(1, 1, n).cumsum()) for i, n in enumerate([14, 14, 30, 41, 41])]
    yearly = [pd.DataFrame({"ds": years[: len(y)], "id": str(y[0]), "y": y}) for y in walks]
    rare = product("rare", "toy", 0).assign(y=np.arange(ROWS) == ROWS - 3).astype({"y": int})
    for model, history in (
        (zoo.fit(pd.concat(yearly), 4, "SES", id_column="id"), pd.concat(yearly)),
        (fitted("SES"), rare),
    ):
        assert model.forecast(history).equals(without_peers(model).forecast(history))


def test_no_series_depends_on_the_others_in_the_call():
    model, new = fitted("SES"), product("new", "food", 200, 4)
    together = model.forecast(pd.concat([old(), new]))
    pd.testing.assert_frame_equal(of_new(together), model.forecast(new))
    assert together[:-HORIZON].equals(model.forecast(old()))
    one = model.forecast(new, pd.concat([plan("new", "food"), plan("toy", "toy")]))
    assert one["unique_id"].unique().tolist() == ["new"]  # 'toy' is not new, only left out


def test_totals_and_paths_agree_and_begin_with_the_plan():
    model, history, future = fitted("SES"), old()[:ROWS], plan("new", "food", first=7)
    steps, paths = of_new(model.forecast(history, future)), of_new(model.simulate(history, future))
    total = of_new(model.forecast(history, future, sum_over="horizon")).iloc[0]
    assert (steps.loc[:6, "forecast":] == 0).all(axis=None)
    assert total["lo-80"] < 1400 < total["hi-80"] < 2000
    np.testing.assert_allclose(total["forecast"], steps["forecast"].sum())
    np.testing.assert_allclose(paths.groupby("path")["value"].sum().mean(), total["forecast"], 0.03)
    assert len(plot_forecast(model, history, steps).axes) == 1


def test_a_hierarchy_gains_the_new_product_and_its_new_group():
    model = zoo.fit(old(), HORIZON, "SES", hierarchy=["kind", "item"])
    future = pd.concat([plan("new", "toy"), plan("first", "book")])
    before, after = (
        model.forecast(old(), x).groupby("unique_id")["forecast"].mean() for x in (None, future)
    )
    np.testing.assert_allclose(after["toy/new"], 20, rtol=0.25)
    np.testing.assert_allclose(after[["book/(all)", "book/first"]], 110, rtol=0.25)
    added = after["toy/new"] + after["book/first"]
    np.testing.assert_allclose(after["(all)/(all)"] - before["(all)/(all)"], added, rtol=0.2)


def test_shares_are_the_means_of_a_sorted_sample():
    values = np.array([[3.0, np.nan, 1.0, 7.0]])
    found = shares_of(values, [1, 9, 2, 1], np.array([0.25, 0.5, 0.25]))
    np.testing.assert_allclose(found, [[1, 2, 7]])
