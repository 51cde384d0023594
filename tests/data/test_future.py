"""The known-future covariates of a forecast, and the limits of its horizon."""

import numpy as np
import pandas as pd
import pytest

import zoo
from zoo import ZooError

DAYS = pd.date_range("2024-01-01", "2024-04-13", name="date")  # from a Monday to a Saturday
PRICE = np.random.default_rng(0).integers(1, 9, len(DAYS)).astype(float)
ROWS = pd.DataFrame({"y": 100 - 5 * PRICE, "price": PRICE}, DAYS)
HISTORY, PLAN = ROWS[:-7], ROWS[["price"]][-7:]


def fit(history, horizon=7, **options):
    options = {"targets": ["y"], "future_covariates": ["price"]} | options
    return zoo.fit(history, horizon, "LagRegression", **options)


@pytest.fixture(scope="module")
def model():
    return fit(HISTORY)


@pytest.mark.parametrize("empty", [0, 3, 6])
def test_an_empty_cell_takes_the_value_before_it(model, empty, caplog):
    gapped = ROWS[["price"]].copy()
    gapped.iloc[len(HISTORY) + empty] = np.nan
    expected = model.forecast(HISTORY, gapped.ffill()[-7:])
    assert "Empty cells" not in caplog.text
    pd.testing.assert_frame_equal(model.forecast(HISTORY, gapped[-7:]), expected)
    assert "Filled 1 empty cell in the future rows of 'price'" in caplog.text


def test_a_history_may_end_with_missing_targets_if_the_future_begins_after_them(model):
    history = HISTORY.assign(y=HISTORY["y"][:-2])
    assert model.forecast(history, PLAN)["ds"].tolist() == list(PLAN.index)
    overlapping = ROWS[["price"]][-9:]
    assert model.forecast(history, overlapping)["ds"].tolist() == list(overlapping.index[:7])


def test_a_shorter_horizon_needs_only_its_own_rows(model):
    expected = model.forecast(HISTORY, PLAN)[:3]
    for arguments in ((HISTORY, PLAN[:3]), (pd.concat([HISTORY, PLAN[:3]]),)):
        found = model.forecast(*arguments, horizon=3)
        pd.testing.assert_frame_equal(found, expected, atol=0.05)
    assert model.explain(HISTORY, PLAN[:3], horizon=3).notna().all(axis=None)
    with pytest.raises(ZooError, match=r"Give the next 3 steps, from 2024-04-07.* to 2024-04-09"):
        model.forecast(HISTORY, PLAN[:2], horizon=3)


def test_a_closed_first_day_asks_for_no_row_past_the_horizon(caplog):
    history = HISTORY[HISTORY.index.day_name() != "Sunday"]
    model = fit(history, 3)
    forecast = model.forecast(history, PLAN[:3])  # Sunday to Tuesday
    assert forecast["ds"].tolist() == list(PLAN.index[1:4])
    assert "followed by closed times" in caplog.text
    kept = PLAN[:4].assign(price=PLAN["price"][:3]).ffill()
    pd.testing.assert_frame_equal(forecast, model.forecast(history, kept))


@pytest.mark.parametrize(
    ("history", "plan", "cause"),
    [
        (HISTORY, PLAN.tz_localize("UTC"), "time zone UTC, but the history has no time zone"),
        (HISTORY.tz_localize("UTC"), PLAN, "no time zone, but the history has the time zone UTC"),
        (HISTORY, PLAN.reset_index(drop=True), "none were found in the future rows"),
        (HISTORY, PLAN.shift(30, "D"), "future rows run from 2024-05-07"),
        (HISTORY, PLAN.assign(price=np.nan, other=1.0), "cells are all empty"),
        (HISTORY, pd.concat([PLAN.assign(unique_id=x) for x in "ab"]), "history has no id column"),
        (HISTORY.assign(unique_id="a"), PLAN.assign(unique_id="b"), "no such series, only 'b'"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_a_refusal_names_its_cause(model, history, plan, cause):
    with pytest.raises(ZooError, match=cause):
        model.forecast(history, plan)


@pytest.mark.parametrize(
    ("freq", "columns", "horizon", "limit"),
    [
        ("D", 1, 100_000_000, "1,000,000 steps"),
        ("MS", 1, 100_000, "1,000 years"),
        ("min", 60, 1_000_000, "50,000,000 rows"),
    ],
)
def test_a_horizon_past_a_limit_is_refused(freq, columns, horizon, limit):
    values = np.random.default_rng(0).normal(size=(40, columns))
    frame = pd.DataFrame(values, pd.date_range("2020", periods=40, freq=freq)).add_prefix("y")
    with pytest.raises(ZooError, match=limit):
        zoo.forecast(frame, horizon, "Naive")


def test_bundled_weights_have_the_same_limits():
    with pytest.raises(ZooError, match="1,000,000 steps"):
        zoo.fit(HISTORY[["y"]], 3, "ZeroShot").forecast(HISTORY, horizon=100_000_000)
