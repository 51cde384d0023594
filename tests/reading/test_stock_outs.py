"""`out_of_stock`, against the same table with those sales deleted by hand."""

import numpy as np
import pandas as pd
import pytest

import zoo
from zoo import ZooError
from zoo.analysis import backtest
from zoo.data import OwnData
from zoo.reading import ReadOptions, read_table

DAYS = pd.date_range("2024-01-01", periods=140)
OPTIONS = ReadOptions(out_of_stock="empty")


def shops():
    """Two shops that sell P(20). The shelf of `a` is empty for the last ten days."""
    sales = np.random.default_rng(0).poisson(20, 2 * len(DAYS))
    frame = pd.DataFrame({"ds": DAYS.repeat(2), "shop": ["a", "b"] * len(DAYS), "y": sales})
    empty = (frame["shop"] == "a") & (frame["ds"] >= DAYS[-10])
    return frame.assign(y=frame["y"].mask(empty, 0), empty=empty)


@pytest.mark.parametrize(
    ("yes", "no"),
    [(True, False), (1, 0), ("1,0", "0,0"), ("Yes", "no"), ("x", None), ("WAHR", "FALSCH")],
)
def test_flagged_sales_are_missing_however_the_flag_is_written(yes, no, tmp_path):
    frame = shops()
    frame.assign(empty=[yes if x else no for x in frame["empty"]]).to_csv(
        tmp_path / "sales.csv", index=False
    )
    table = read_table(tmp_path / "sales.csv", OPTIONS)
    assert (table.ids, table.numeric_columns) == (("a", "b"), ["y"])
    by_hand = frame.assign(y=frame["y"].mask(frame["empty"])).sort_values(["shop", "ds"])
    np.testing.assert_array_equal(table.frame["y"], by_hand["y"])


def test_a_week_with_a_stock_out_has_no_total():
    table = read_table(shops(), ReadOptions(freq="W", duplicates="sum", out_of_stock="empty"))
    assert np.flatnonzero(table.frame["y"].isna()).tolist() == [18, 19]


def test_a_wrong_column_is_refused():
    for frame, roles, message in (
        (shops().assign(empty="maybe"), None, "'maybe' is neither true nor false"),
        (shops().assign(empty=2), None, "2 is neither true nor false"),
        (shops().rename(columns={"empty": "emtpy"}), None, "Did you mean 'emtpy'"),
        (shops(), ["y", "empty"], "no other role"),
    ):
        with pytest.raises(ZooError, match=message):
            read_table(frame, OPTIONS, columns=roles)


@pytest.mark.parametrize("hierarchy", [None, ["shop"]])
def test_a_saved_model_forecasts_the_demand_after_the_stock_out(hierarchy, tmp_path):
    plan = pd.DataFrame({"ds": (DAYS[:14] + pd.Timedelta(days=140)).repeat(2), "price": 1.0})
    frame = pd.concat([shops().assign(price=1.0), plan.assign(shop=["a", "b"] * 14)])
    options = {"out_of_stock": "empty", "future_covariates": "price", "hierarchy": hierarchy}
    zoo.fit(frame, 14, "SES", **options).save(tmp_path / "model.ckpt")
    totals = zoo.load(tmp_path / "model.ckpt").forecast(frame, sum_over="horizon")
    assert (totals["ds"] == plan["ds"][0]).all()
    expected = [560] * bool(hierarchy) + [280, 280]
    np.testing.assert_allclose(totals["forecast"], expected, rtol=0.07)


@pytest.mark.parametrize("hierarchy", [None, ["shop"]])
def test_a_backtest_does_not_score_them(hierarchy):
    data = OwnData(shops(), horizon=14, out_of_stock="empty", hierarchy=hierarchy)
    rows = backtest("Naive", data, folds=1, levels=()).forecasts.query("unique_id == 'a'")
    assert rows.dropna(subset="y")["ds"].max() == DAYS[-11]
