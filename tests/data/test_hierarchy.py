"""From bottom series or a log to the table of every node."""

import numpy as np
import pandas as pd
import pytest
from shop import order_log
from stores import CROSSED, NESTED, store_sales

from zoo import ZooError
from zoo.data import OwnData


def read(frame, hierarchy=NESTED, **options):
    return OwnData(frame, horizon=7, hierarchy=hierarchy, **options).table


def series(table, name, column="y"):
    place = table.ids.index(name)
    return table.frame[column].iloc[table.bounds[place] : table.bounds[place + 1]]


def assert_total(table, frame):
    np.testing.assert_allclose(series(table, table.ids[0]), frame.groupby("ds")["y"].sum())


@pytest.mark.parametrize("seed", range(3))
def test_every_node_is_the_sum_of_its_rows_whenever_they_start(seed):
    rng, frame = np.random.default_rng(seed), store_sales(30, seed, ["tea", "cups"])
    begins = rng.integers(0, 15, 10).repeat(30)
    frame = frame[frame.index % 30 >= begins].sample(frac=1, random_state=seed)
    table = read(frame, CROSSED)
    assert table.nodes.levels.value_counts(sort=False).to_dict() == {
        **{"total": 1, "region": 2, "item": 2},
        **{"store": 5, "region × item": 4, "store × item": 10},
    }
    for name, labels in table.nodes.labels.iterrows():
        kept = labels[labels != "(all)"]
        expected = frame[(frame[kept.index] == kept).all(axis=1)].groupby("ds")["y"].sum()
        assert list(series(table, name).index) == list(expected.index)
        np.testing.assert_allclose(series(table, name), expected)


def test_totals_in_a_column_that_would_be_summed_away_are_refused():
    frame = store_sales(30)
    totals = frame.groupby(["region", "ds"], as_index=False)["y"].sum().assign(store="Total")
    both = pd.concat([frame, totals])
    with pytest.raises(ZooError, match="'Total' in column 'store'"):
        read(both, "region", duplicates="sum")
    assert_total(read(both, "region", duplicates="sum", id_column="store"), frame)
    assert_total(read(frame, "region", duplicates="sum"), frame)


def test_a_log_of_orders_gives_weekly_totals():
    log = order_log(end="2022-06-12", start="2022-01-03")
    options = {"freq": "W", "duplicates": "sum", "absent": "zero", "targets": "Sales"}
    table = read(log, [["Region"], ["Category"]], **options)
    tea = log[log["Category"] == "Tea"].set_index("Order Date")["Sales"].resample("W").sum()
    np.testing.assert_allclose(series(table, "(all)/Tea", "Sales"), tea)


def test_series_finer_than_the_hierarchy_are_added_and_not_averaged():
    frame = store_sales()
    table = read(frame, "region")
    assert table.ids == ("(all)", "North", "South")
    assert_total(table, frame)
    assert "The series of 'store' are added up" in table.notes[0]


def test_a_gap_is_filled_in_the_totals_only_and_from_the_past():
    frame = store_sales()
    table = read(frame.drop(index=30))
    assert np.isnan(series(table, "North/A").iloc[30])
    assert series(table, "North/(all)").iloc[30] == pytest.approx(frame["y"][[23, 100]].sum())
    assert any("'North/A' lack values" in note for note in table.notes)


def test_a_closed_day_and_a_closed_store_count_as_zero():
    frame = store_sales()
    is_sunday, is_late = frame["ds"].dt.day_name() == "Sunday", frame["ds"] > "2023-02-10"
    frame = frame[~((frame["store"] == "A") & is_sunday | (frame["store"] == "C") & is_late)]
    table = read(frame)
    assert_total(table, frame)
    assert list(table.nodes.ended) == ["South/C"]


def test_covariates_are_averaged_and_attributes_stay_constant():
    frame = store_sales().assign(price=np.arange(350.0), size=np.arange(5).repeat(70))
    frame["event"] = np.where(frame.index % 70 == 40, "fair", "plain")
    frame.loc[41, "event"] = "fair"
    roles = {"future_covariates": ["price", "event"], "static": "size"}
    table = read(frame[10:], **roles)
    assert series(table, "North/(all)", "price").iloc[[0, 10]].tolist() == [70, 45]
    assert set(series(table, "(all)/(all)", "size")) == {2}
    events = series(table, "North/(all)", "event").iloc[39:42]
    assert events.astype(object).fillna("").tolist() == ["plain", "fair", ""]


@pytest.mark.parametrize(
    ("whole", "within"),
    [("Total", "Total"), ("(all)", "(all)"), ("Итого", None), ("Country", "{} together")],
)
def test_totals_in_the_file_are_left_out(whole, within):
    frame = store_sales()
    regions = frame.groupby(["region", "ds"], as_index=False)["y"].sum()
    regions["store"] = [within and within.format(x) for x in regions["region"]]
    top = frame.groupby("ds", as_index=False)["y"].sum().assign(region=whole, store=whole)
    table = read(pd.concat([top, regions, frame]).round({"y": 2}))
    assert len(table.ids) == 8
    assert_total(table, frame.round({"y": 2}))
    assert "would be counted twice" in table.notes[-1]


def test_a_total_that_does_not_add_up_is_refused_and_a_small_namesake_is_kept():
    frame = store_sales()
    south = frame[frame["region"] == "South"].groupby(["region", "ds"], as_index=False)["y"].sum()
    with pytest.raises(ZooError, match="'South/Total' is named like a total, but it is 120%"):
        read(pd.concat([frame, south.assign(store="Total", y=south["y"] * 1.2)]))
    assert_total(read(frame.replace("E", "Total")), frame)


def test_a_store_in_two_regions_is_never_counted_twice():
    frame = store_sales()
    with pytest.raises(ZooError, match=r"store 'A' is listed .* under region 'North', 'South'"):
        read(pd.concat([frame, frame[:70].assign(region="South")]))
    frame.loc[68:69, "region"] = "South"  # it moved two days ago
    assert_total(table := read(frame), frame)
    assert any("store 'A' lies in more than one region" in note for note in table.notes)


@pytest.mark.parametrize(
    ("hierarchy", "message"),
    [
        (["region", "stor"], "names 'stor', which is no column.*Did you mean 'store'"),
        ([["region"], ["region"]], "names 'region' twice"),
        ([], "lists columns from coarse to fine"),
        ([[["region"]]], "lists columns from coarse to fine"),
        (["region", "ds"], "also a column of the results"),
    ],
)
def test_a_wrong_hierarchy_is_refused(hierarchy, message):
    with pytest.raises(ZooError, match=message):
        read(store_sales(), hierarchy)


def test_names_that_would_run_together_are_refused():
    frame = store_sales().replace({"North": "x/y", "A": "z", "South": "x", "C": "y/z"})
    with pytest.raises(ZooError, match="would both be named 'x/y/z'"):
        read(frame)


def with_country(frame):
    top = frame.groupby("ds", as_index=False)["y"].sum().assign(region="Spain", store="Spain")
    return pd.concat([frame, top], ignore_index=True)


@pytest.mark.parametrize("absent", [[5, 50, 200], range(350, 380), range(400, 420)])
def test_a_total_is_found_despite_gaps_in_it_or_in_its_parts(absent):
    table = read(with_country(store_sales()).drop(index=absent))
    assert "Spain/Spain" not in table.ids


def test_a_series_that_may_be_a_total_gets_a_note():
    rounded = read(with_country(store_sales()).round({"y": 0}))
    assert any("'Spain/Spain' is nearly the sum" in note for note in rounded.notes)
    namesake = read(store_sales().replace("E", "Total"))
    assert any("'South/Total' is named like a total" in note for note in namesake.notes)


def test_rare_demands_are_not_taken_for_totals_or_copies():
    names = {"region": range(300), "store": range(3), "ds": pd.date_range("2023", periods=40)}
    frame = pd.MultiIndex.from_product(names.values(), names=list(names)).to_frame(index=False)
    frame["y"] = np.random.default_rng(0).poisson(np.where(frame["store"], 0.3, 0.6))
    table = read(frame)
    assert len(table.ids) == 1 + 300 + 900
    assert not any("sum of" in note for note in table.notes)


@pytest.mark.parametrize("hierarchy", [NESTED, "region"])
@pytest.mark.parametrize("rows", [slice(70), slice(40, 70), slice(10, 30)])
def test_a_store_that_is_listed_twice_for_a_while_is_refused(hierarchy, rows):
    frame = store_sales()
    with pytest.raises(ZooError, match="store 'A' is listed with the same values"):
        read(pd.concat([frame, frame[rows].assign(region="South")]), hierarchy)
