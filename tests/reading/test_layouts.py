"""Years against periods, numbered steps, and series that share no date."""

import calendar

import numpy as np
import pandas as pd
import pytest

from zoo import ZooError

MONTHS = list(calendar.month_abbr)[1:]


def years_down(months, years, first=0):
    rows = np.arange(first, first + 12 * len(years)).reshape(-1, 12)
    return pd.DataFrame(rows, pd.Index(years, name="Year"), months).to_csv()


def test_a_fiscal_year_across_the_header_is_refused(read):
    with pytest.raises(ZooError, match="begins with 'Apr'"):
        read(years_down(np.roll(MONTHS, -3), [2020, 2021, 2022]))


def test_a_second_block_of_years_is_not_averaged_in(read):
    years = [2020, 2021, 2022]
    table = read(years_down(MONTHS, years) + years_down(MONTHS, years, 5000).partition("\n")[2])
    assert table.frame["value"].tolist() == list(range(36))
    assert "Another begins in line 5" in " ".join(table.notes)


@pytest.mark.parametrize(
    ("periods", "years", "kept"),
    [
        (MONTHS, ["FY2020", "FY2021", "FY2022"], 36),
        ([f"{n}月" for n in range(1, 13)], [2020, 2021, 2022], 36),
        (["Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec"], [2020, 2021, 2022], 12),
        (MONTHS, [2020], 12),
        (MONTHS, [2020, 2021, 2020, 2021], 24),
    ],
)
def test_periods_down_make_one_series(read, periods, years, kept):
    values = np.arange(len(periods) * len(years)).reshape(len(years), -1).T
    table = read(pd.DataFrame(values, periods, years).to_csv())
    assert table.frame["value"].tolist() == list(range(kept))
    assert table.frame.index[0] == pd.Timestamp("2020")


@pytest.mark.parametrize("name", ["item_id", "id"])
def test_numbered_steps_may_have_numeric_ids_and_a_gap(read, name):
    frame = pd.DataFrame(np.arange(60).reshape(3, 20), pd.Index([7, 8, 9], name=name))
    table = read(frame.rename(columns=lambda x: f"d_{x + 1}").drop(columns="d_5").to_csv())
    assert (table.ids, table.frame.index[-1]) == (("7", "8", "9"), 20)
    np.testing.assert_array_equal(table.frame["value"][:6], [0, 1, 2, 3, np.nan, 5])


def test_numbered_features_beside_a_row_number_are_not_turned(read):
    frame = pd.DataFrame(np.random.default_rng(0).random((40, 20))).add_prefix("x")
    with pytest.raises(ZooError, match="No time was found"):
        read(frame.rename_axis("id").to_csv())


@pytest.mark.parametrize(("name", "by_date"), [("customer", True), ("Account", False)])
def test_series_that_share_no_date_stay_apart(read, name, by_date):
    months = pd.date_range("2020", periods=24, freq="MS")
    frame = pd.DataFrame({name: np.repeat(["Ann", "Bob"], 24), "y": np.repeat([1.5, 900], 24)})
    frame["date"] = months.append(months + pd.Timedelta(days=14))
    table = read((frame.sort_values("date") if by_date else frame).to_csv(index=False))
    assert (table.ids, table.frame["y"].tolist()) == (("Ann", "Bob"), frame["y"].tolist())


def test_a_label_that_takes_turns_does_not_split_a_series(read):
    frame = pd.DataFrame({"date": pd.date_range("2024", periods=40), "team": ["a", "b"] * 20})
    assert read(frame.assign(y=np.arange(40) + 0.5).to_csv(index=False)).ids is None


def test_the_choice_between_two_whole_date_columns_is_named(read):
    days = pd.date_range("2024", periods=20)
    frame = pd.DataFrame({"Paid at": days.shift(2), "Created at": days, "y": np.arange(20) + 0.5})
    assert "dated by 'Paid at', not by 'Created at'" in " ".join(read(frame).notes)
