"""Dask DataFrames, against the forecast that one process makes of the same rows."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from many import assert_same, lazily, sales

import zoo
from zoo import ZooError
from zoo.scale import sampling, survey

pytestmark = pytest.mark.usefixtures("in_this_thread")


@pytest.fixture(scope="module")
def theta():
    return zoo.fit(sales().query("unique_id < 's010'"), 6, "Theta")


def test_a_local_model_gives_what_it_gives_in_memory():
    forecast = zoo.forecast(lazily(sales().sample(frac=1, random_state=0)), 6, "Theta")
    assert isinstance(forecast, dd.DataFrame)
    assert forecast.npartitions == 3
    computed = forecast.compute()
    assert computed.dtypes.equals(forecast.dtypes)
    assert_same(computed, zoo.forecast(sales(), 6, "Theta"), rtol=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        "Ridge",
        *(pytest.param(x, marks=pytest.mark.slow) for x in ("Auto", "DLinear", "ZeroShot")),
    ],
)
def test_the_split_changes_nothing_for_a_pooled_model(model, monkeypatch):
    one = zoo.forecast(lazily(sales().sample(frac=1, random_state=0), 5), 6, model, time_budget=900)
    monkeypatch.setattr(survey, "PARTITION_ROWS", 10**6)
    other = zoo.forecast(lazily(sales(), 1), 6, model, time_budget=900)
    assert (one.npartitions, other.npartitions) == (3, 1)
    assert_same(one.compute(), other.compute(), rtol=1e-4)


def test_the_model_holds_only_a_sample_which_the_seed_chooses(monkeypatch):
    first, other = (zoo.fit(lazily(sales()), 6, "Naive", seed=x).scaler.ids for x in (0, 1))
    assert len(first) == len(other) == 12
    assert first != other
    monkeypatch.setattr(sampling, "MOST_ROWS", 100)
    assert len(zoo.fit(lazily(sales(), 10), 6, "Naive").scaler.ids) == 3


@pytest.mark.parametrize(
    "options", [{"sum_over": "QS", "seed": 3}, {"point": "median", "horizon": 2, "levels": [50]}]
)
def test_a_fitted_model_takes_its_options(theta, options):
    forecast = theta.forecast(lazily(sales()), **options).compute()
    assert_same(forecast, theta.forecast(sales(), **options), rtol=1e-4)


def test_the_last_date_is_that_of_the_whole_table():
    frame = sales()
    frame = frame[(frame["ds"] < "2022-09") | (frame["unique_id"] == "s017")]
    forecast = zoo.forecast(lazily(frame), 2, "SeasonalNaive", absent="zero", levels=()).compute()
    assert forecast["ds"].min() == pd.Timestamp("2023-01-01")
    assert_same(forecast, zoo.forecast(frame, 2, "SeasonalNaive", absent="zero", levels=()))


def test_the_frequency_is_that_of_the_whole_table(monkeypatch):
    frame = sales(6, 30, "D")
    frame = frame[(frame["unique_id"] != "s004") | (frame["ds"].dt.day % 2 == 0)]
    monkeypatch.setattr(survey, "PARTITION_ROWS", 1)
    forecast = zoo.forecast(lazily(frame), 2, "Naive", levels=())
    assert [["s004"]] in [[list(x.compute()["unique_id"].unique())] for x in forecast.partitions]
    assert_same(forecast.compute(), zoo.forecast(frame, 2, "Naive", levels=()))


def test_weekend_rows_are_not_merged_into_friday():
    frame = sales(freq="B")
    model = zoo.fit(frame, 2, "Naive")
    weekend = pd.DataFrame(
        {"unique_id": "s003", "ds": pd.date_range("2020", "2020-02-16"), "y": 1e6}
    )
    extra = weekend[weekend["ds"].dt.day_of_week >= 5]
    ending_on_friday = frame[frame["ds"] < "2020-02-15"]
    history = pd.concat([ending_on_friday, extra]).sort_values("ds")
    with pytest.warns(UserWarning, match="14 rows are at weekends, and were left out"):
        forecast = model.forecast(lazily(history)).compute()
    assert_same(forecast, model.forecast(ending_on_friday))


def test_a_model_of_one_series_is_refused():
    model = zoo.fit(sales(1).drop(columns="unique_id"), 2, "Naive")
    with pytest.raises(ZooError, match="trained on one wide table"):
        model.forecast(lazily(sales()))


def test_a_price_may_name_the_series():
    frame = sales(3)
    frame["price"] = frame.pop("unique_id").str[1:].astype(int) + 0.99
    forecast = zoo.forecast(lazily(frame), 2, "Naive", levels=()).compute()
    assert len(forecast) == len(zoo.forecast(frame, 2, "Naive", levels=())) == 6


def test_ids_in_two_columns_and_a_filter():
    frame = sales()
    number = frame.pop("unique_id").str[1:].astype(int)
    frame = frame.assign(
        store=(number % 2).map({0: "a", 1: "b"}).astype("category"), item=number // 2
    )
    frame = pd.concat([frame.assign(status="paid"), frame.assign(status="void", y=0.0)])
    options = {"where": "status=paid", "levels": ()}
    forecast = zoo.forecast(lazily(frame), 2, "Naive", **options).compute()
    assert "b/19" in set(forecast["unique_id"])
    assert_same(forecast, zoo.forecast(frame, 2, "Naive", **options))


@pytest.mark.parametrize("has_ids", [True, False])
def test_future_rows_reach_their_series(has_ids):
    frame = sales(rows=39)
    frame["price"] = np.random.default_rng(1).uniform(1, 2, len(frame))
    frame["y"] *= frame["price"]
    history, future = frame[frame["ds"] < "2023"], frame[frame["ds"] >= "2023"].drop(columns="y")
    if not has_ids:
        future = future.drop(columns="unique_id").drop_duplicates("ds")
    model = zoo.fit(history, 3, "Ridge", future_covariates=["price"])
    assert_same(
        model.forecast(lazily(history), future).compute(), model.forecast(history, future), 1e-4
    )


def test_a_bad_series_is_left_out_with_a_warning(theta):
    frame = sales()
    frame.loc[frame.index[frame["unique_id"] == "s021"][5], "y"] = np.inf
    with pytest.warns(UserWarning, match="'s021': left out.*not a finite number"):
        forecast = theta.forecast(lazily(frame)).compute()
    assert_same(forecast, theta.forecast(sales().query("unique_id != 's021'")), rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hierarchy": ["unique_id"]}, "needs all the series in one process"),
        ({"report": "page.html"}, "needs all the series in memory"),
        ({"id_column": "none"}, "shared out by series"),
        ({"targets": ["x"]}, "no column 'x'"),
        ({"where": "unique_id=t"}, "No row has 't'"),
        ({"future_covariates": ["price"]}, "'price' has no value for 2023-01-01"),
    ],
)
def test_what_is_wrong_with_all_series_is_refused_at_once(options, message):
    with pytest.raises(ZooError, match=message):
        zoo.forecast(lazily(sales().assign(price=1.0)), 2, "Naive", **options)


def test_new_series_and_stock_outs_are_forecast_as_in_memory():
    history = sales(12).assign(empty=lambda x: np.where(x.index % 29 == 0, "yes", "no"))
    history = history[(history["unique_id"] != "s000") | (history["ds"] == history["ds"].max())]
    plan = sales(15, 42).query("ds >= '2023-01-01'").drop(columns="y")
    model = zoo.fit(lazily(history), 6, "Naive", out_of_stock="empty")
    forecast = model.forecast(lazily(history), lazily(plan)).compute()
    assert forecast["unique_id"].nunique() == 15
    assert_same(forecast, model.forecast(history, plan))
