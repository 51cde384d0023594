"""One huge value does not reach a model, and real peaks and growth do."""

import numpy as np
import pandas as pd
import pytest

import zoo
from zoo.data import OwnData
from zoo.pipeline.fitting import FitRequest

T = np.arange(200)
NEAR_100 = 100 + np.random.default_rng(0).normal(size=200)


def daily(values, **more):
    return pd.DataFrame({"ds": pd.date_range("2020", periods=len(values)), "y": values, **more})


def with_value(value, rows):
    return np.where(np.isin(T, rows), value, NEAR_100)


@pytest.mark.parametrize("model", ["Naive", "Theta", "ETS", "Ridge"])
@pytest.mark.parametrize(
    ("value", "rows"), [(1e12, 50), (1e9, [20, 180]), (-1e15, 0), (3.4e38, T[9::10])]
)
def test_a_huge_value_changes_no_forecast(model, value, rows, caplog):
    found = zoo.forecast(daily(with_value(value, rows)), 7, model)
    np.testing.assert_allclose(found["forecast"], 100, atol=4)
    np.testing.assert_allclose(found.iloc[:, 3:], 100, atol=15)
    assert caplog.text.count(f"Took {value:g} as a mark") == 1


@pytest.mark.parametrize("row", [50, 180])
def test_the_held_out_errors_can_be_read(row):
    outcome = FitRequest("Theta", 7).to_all(daily(with_value(1e12, row)))
    assert outcome.scores["mae"].to_numpy().max() < 2


def test_nor_does_one_in_a_later_history_or_in_a_covariate():
    model = zoo.fit(daily(NEAR_100, x=with_value(1e12, 70)), 7, "LagRegression", targets="y")
    later = daily(with_value(1e12, 198), x=with_value(-1e12, 197))
    np.testing.assert_allclose(model.forecast(later)["forecast"], 100, atol=4)


def test_each_series_is_judged_by_its_own_values():
    parts = {"small": with_value(1e9, 5), "large": 1e7 * NEAR_100}
    frame = pd.concat(daily(y).assign(unique_id=name) for name, y in parts.items())
    assert OwnData(frame, horizon=7).table.frame["y"].isna().sum() == 1


@pytest.mark.parametrize(
    "values",
    [
        1.3**T,
        np.where(T < 190, NEAR_100, 1e7 * NEAR_100),  # new units
        np.where(T % 30 == 0, 1e10, NEAR_100),  # a monthly backup
        np.where(T == 77, 5e5, 0),  # one payment
        np.where(T % 50 == 7, 50, 1e-17 * NEAR_100),  # zeros with rounding errors
        with_value(1e5, 50),
        np.random.default_rng(0).pareto(0.7, 200) * 1000,
    ],
)
def test_growth_and_real_peaks_stay(values):
    np.testing.assert_array_equal(OwnData(daily(values), horizon=7).table.frame["y"], values)


@pytest.mark.parametrize("rows", [[50], range(50, 55)])
def test_the_other_values_keep_their_digits_beside_huge_ones(rows):
    found = zoo.forecast(daily(with_value(1e12, rows)), 1, "Naive", missing_values=[])
    np.testing.assert_allclose(found["forecast"], NEAR_100[-1], atol=1e-3)


def test_every_number_can_be_kept():
    data = OwnData(daily(with_value(1e12, 50)), horizon=7, missing_values=[])
    assert data.table.frame["y"].max() == 1e12
