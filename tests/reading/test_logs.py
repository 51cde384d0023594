"""Logs of events, steps with no row, partly covered periods, and columns that are no values."""

import numpy as np
import pandas as pd
import pytest
from shop import order_log

from zoo.data.reading import ReadOptions, read_table
from zoo.support.errors import ZooError

LOG = order_log("2024-01-03", "2024-04-17", per_day=4)  # from a Wednesday to a Wednesday
SECONDS = pd.to_timedelta(np.random.default_rng(0).integers(9 * 3600, 18 * 3600, 2000), "s")
TIMED = LOG.assign(**{"Order Date": LOG["Order Date"] + SECONDS[LOG["Order ID"].factorize()[0]]})
PLAIN = LOG[["Order Date", "Sales"]]
LOGS = {
    "orders": LOG,
    "timed": TIMED,
    "newest first": LOG[::-1],
    "row id": PLAIN.assign(**{"Row ID": np.arange(len(LOG))}),
    "id": LOG.drop(columns=["Order ID", "Customer ID"]).assign(id=np.arange(len(LOG))),
    "hashes": PLAIN.assign(token=[f"x{n * 7919 % 10007:x}" for n in range(len(LOG))]),
    "numbers": LOG.drop(columns="Order ID").assign(InvoiceNo=LOG["Order ID"].factorize()[0]),
    "german": PLAIN.assign(
        Rechnungsnummer=LOG["Order ID"].factorize()[0], Kunde=LOG["Customer ID"]
    ),
    "shipped": LOG.assign(**{"Ship Date": LOG["Order Date"] + pd.Timedelta(days=3)}),
    "cancelled": PLAIN.assign(
        InvoiceNo=[f"{'C' if n == 9 else ''}{536_000 + n}" for n in LOG["Order ID"].factorize()[0]]
    ),
    "like years": pd.concat(
        [pd.Series([f"#{1001 + n}" for n in LOG.index], name="Name"), PLAIN], axis=1
    ),
    "no number": PLAIN,
    "no number, timed": TIMED[["Order Date", "Sales"]].groupby("Order Date").sum().reset_index(),
}


def daily(start, end, freq="D", **columns):
    times = pd.date_range(start, end, freq=freq)
    return pd.DataFrame({"date": times, "y": 1.0, **columns})


@pytest.mark.parametrize("name", LOGS)
def test_a_log_is_refused_with_the_options_that_give_its_totals(read, name):
    with pytest.raises(ZooError, match=r"events.*freq='D', duplicates='sum', absent='zero'"):
        read(LOGS[name])
    table = read(LOGS[name], freq="D", duplicates="sum", absent="zero")
    assert table.ids is None
    assert set(table.value_columns) - {"Quantity"} == {"Sales"}
    np.testing.assert_allclose(table.frame["Sales"], LOG.groupby("Order Date")["Sales"].sum())


def test_a_log_is_not_averaged_unasked(read):
    with pytest.raises(ZooError, match=r"freq='W', duplicates='sum'.*id_column='Region'"):
        read(LOG, freq="W")
    assert read(LOG, freq="W", duplicates="mean").frame["Sales"].max() < 33


@pytest.mark.parametrize("log", [LOG, TIMED], ids=["dates", "times"])
def test_whole_weeks_by_region(read, log):
    table = read(log, freq="W", duplicates="sum", id_column="Region")
    weeks = log.set_index("Order Date").groupby("Region", sort=False)["Sales"].resample("W").sum()
    expected = pd.concat([weeks[region][1:-1] for region in table.ids])
    pd.testing.assert_series_equal(
        table.frame["Sales"], expected, check_index_type=False, check_freq=False
    )
    assert table.frame["Unit Price"].max() <= 8.25
    assert "first period, 2024-01-07" in table.notes[-2]
    assert "last period, 2024-04-21" in table.notes[-1]


def test_a_log_with_no_numbered_events_says_which_series_it_makes(read):
    rows = LOG[["Order Date", "Region", "Sales"]]
    with pytest.raises(ZooError, match=r"events.*a series for each value of 'Region'"):
        read(rows)
    assert len(read(rows, freq="W", duplicates="sum").ids) == 3


def test_rows_that_were_exported_twice_are_no_log(read):
    rows = daily("2024-01-01", "2024-02-29", sales=np.arange(60.0) % 7)
    assert read(pd.concat([rows[:40], rows[25:]])).frame["sales"].tolist() == list(rows["sales"])


def test_a_log_with_no_amounts_is_counted(read):
    expected = LOG.groupby("Order Date").size().tolist()
    for columns in (["Order ID", "Order Date", "Customer ID"], ["Order Date"]):
        table = read(LOG[columns], freq="D", duplicates="sum")
        assert (table.value_columns, table.frame["count"].tolist()) == (["count"], expected)
    assert read(LOG, ["count"], freq="D", duplicates="sum").frame["count"].tolist() == expected


def test_tables_with_numbered_rows_are_no_logs(read):
    long = pd.concat([daily("2024-01-01", "2024-02-01", store=n, sales=5.0) for n in (1, 2, 3)])
    for name in ("id", "Row ID", "Invoice"):
        table = read(long.assign(**{name: np.arange(len(long))}))
        assert (table.ids, table.value_columns) == (("1", "2", "3"), ["y", "sales"])
    repeated = long[:32].iloc[[*range(32), 7]].assign(id=np.arange(33))
    assert read(repeated).frame["sales"].tolist() == [5] * 32


def test_absent_steps_are_zero_until_the_whole_record_ends():
    rows = pd.DataFrame(
        {
            "date": pd.to_datetime(["2024-01-01", "2024-01-03", "2024-01-02", "2024-01-05"]),
            "item": list("aabb"),
            "y": [1, np.nan, 2, 3],
            "price": 9.5,
        }
    )
    options = ReadOptions(freq="D", id_column="item", absent="zero")
    table = read_table(rows, options, columns=["y", "price"], targets=["y"])
    np.testing.assert_array_equal(table.frame["y"], [1, 0, np.nan, 0, 0, 2, 0, 0, 3])
    assert table.frame.index.day.tolist() == [1, 2, 3, 4, 5, 2, 3, 4, 5]
    assert table.frame["price"].count() == 4


@pytest.mark.parametrize(
    ("rows", "freq", "first", "last"),
    [
        (daily("2024-01-01", "2024-06-30"), "MS", "2024-01-01", "2024-06-01"),
        (daily("2024-01-02", "2024-06-29"), "MS", "2024-02-01", "2024-05-01"),
        (daily("2024-01-20", "2024-06-05"), "ME", "2024-02-29", "2024-05-31"),
        (daily("2024-01-01", "2024-06-28", "B"), "MS", "2024-01-01", "2024-06-01"),
        (daily("2024-01-01", "2024-06-27", "B"), "MS", "2024-01-01", "2024-05-01"),
        (daily("2024-01-01", "2024-03-01", "B"), "W", "2024-01-07", "2024-03-03"),
        (daily("2024-01-07", "2024-05-26", "W"), "MS", "2024-01-01", "2024-05-01"),
        (daily("2024-01-14", "2024-05-19", "W"), "MS", "2024-02-01", "2024-04-01"),
        (daily("2020-01-01", "2023-12-01", "MS"), "YS", "2020-01-01", "2023-01-01"),
        (daily("2020-01-31", "2023-11-30", "ME"), "QE", "2020-03-31", "2023-09-30"),
        (daily("2020-02-01", "2023-11-01", "MS"), "YS", "2021-01-01", "2022-01-01"),
        (daily("2024-01-01", "2024-01-09 23:00", "h"), "D", "2024-01-01", "2024-01-09"),
        (daily("2024-01-01 01:00", "2024-01-09 22:00", "h"), "D", "2024-01-02", "2024-01-08"),
        (daily("2024-01-01 09:00", "2024-02-09 16:00", "bh"), "D", "2024-01-01", "2024-02-09"),
        (daily("2024-01-01", "2024-01-01 09:15", "15min"), "h", "2024-01-01", "2024-01-01 08:00"),
    ],
    ids=lambda _: "",
)
def test_only_whole_periods_are_added_up(read, rows, freq, first, last):
    times = read(rows, freq=freq, duplicates="sum").frame.index
    assert (times[0], times[-1]) == (pd.Timestamp(first), pd.Timestamp(last))


def test_each_series_of_a_long_table_has_its_own_partial_periods(read):
    spans = {"a": ("01-01", "04-30"), "b": ("01-15", "03-20"), "c": ("04-20", "04-30")}
    rows = pd.concat(daily(f"2024-{a}", f"2024-{b}", store=s) for s, (a, b) in spans.items())
    table = read(rows, freq="MS", duplicates="sum")
    assert (table.ids, table.frame["y"].tolist()) == (("a", "b"), [31, 29, 31, 30, 29])
    assert "series 'c'" in table.notes[-1]
    with pytest.raises(ZooError, match="no whole period"):
        read(daily("2024-01-10", "2024-02-10"), freq="MS", duplicates="sum")


def test_empty_rows_at_the_end_do_not_cover_a_period(read):
    rows = daily("2024-01-01", "2024-05-31", promotion=1.0)
    rows["y"] = rows["y"].where(rows["date"] < "2024-04-10")
    assert len(read(rows.drop(columns="promotion"), freq="MS", duplicates="sum").frame) == 3
    options = ReadOptions(freq="MS", duplicates="sum")
    table = read_table(rows, options, columns=["y", "promotion"], targets=["y"])
    np.testing.assert_array_equal(
        table.frame.T, [[31, 29, 31, np.nan, np.nan], [31, 29, 31, 30, 31]]
    )


def test_identifiers_and_restatements_of_the_date_are_no_values(read):
    times = pd.date_range("2023-11-01", periods=90)
    rng = np.random.default_rng(0)
    incidental = {
        "unix_time": times.as_unit("s").asi8,
        "ms": times.as_unit("ms").asi8,
        "serial": np.arange(90) + 45231,
        "key": times.strftime("%Y%m%d").astype(int),
        "year": times.year,
        "Monat": times.month,
        "wd": times.day_of_week + 1,
        "is_weekend": times.day_of_week > 4,
        "fiscal_week": (np.arange(90) // 7 + 45) % 52 + 1,
        "t": np.arange(90),
        "store": 12,
        "Store No": 7,
        "Postal Code": rng.choice([10115, 80331], 90),
    }
    values = {name: rng.poisson(9, 90) for name in ("Kansas City", "ID", "Visitor No", "min")}
    values |= {"orders": rng.poisson(9, 90), "sales per week": rng.poisson(1, 90)}
    values |= {"line": np.arange(90) + 1, "sold out": 0, "one": 1}
    table = read(pd.DataFrame({"date": times, **incidental, **values}))
    assert (list(table.incidental), table.value_columns) == (list(incidental), list(values))
    assert read(pd.DataFrame({"y": times.day_of_week}, times)).value_columns == ["y"]


@pytest.mark.parametrize("name", ["Balance", "Running balance", "Остаток", "Saldo"])
def test_a_balance_is_not_added_up(read, name):
    rows = PLAIN.assign(**{name: PLAIN["Sales"].cumsum()})
    table = read(rows, freq="D", duplicates="sum", absent="zero")
    assert list(table.value_columns) == ["Sales"]
    assert table.frame[name].max() <= rows[name].max()
