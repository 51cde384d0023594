"""The reader is right or it asks, and an ordinary file meets no question."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import zoo
from zoo.reading import ReadOptions, read_table
from zoo.reading.questions import Question

DAYS = pd.date_range("2023-01-02", periods=364)


def daily(seed=0, **makers):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"date": DAYS} | {name: make(rng) for name, make in makers.items()})


def counts(mean):
    return lambda rng: rng.poisson(mean, len(DAYS))


def near(level):
    return lambda rng: rng.normal(level, level / 10, len(DAYS)).round(1)


def sale_days(rows):
    return rows[rows.iloc[:, -1] > 0]


def thinned(rows, share):
    return rows.sample(frac=1 - share, random_state=0).sort_index()


def commands(message):
    return [shlex.split(text) for text in re.findall(r"`zoo (.*?)`", message)]


SLOW = daily(sales=counts(0.3))
WITHOUT_ZEROS = {
    "slow": sale_days(SLOW),
    "slow, with no telling name": sale_days(daily(y=counts(0.3))),
    "a little faster": sale_days(daily(y=counts(1.5))),
    "revenue": sale_days(SLOW.assign(sales=SLOW["sales"] * 49.9)),
    "lumpy": thinned(daily(units=near(100)), 0.7),
    "summer only": daily(sales=counts(50)).query("date.dt.month in (1, 6, 12)"),
    "refunds": sale_days(daily(revenue=lambda rng: rng.gamma(5, 50, 364) * SLOW["sales"])).pipe(
        lambda rows: rows.assign(revenue=np.where(rows.index % 9, rows["revenue"], -30))
    ),
    "spending": thinned(daily(amount=lambda rng: -rng.gamma(5, 10, 364)), 0.7),
    "another column has zeros": sale_days(daily(goals=counts(0.1), sessions=counts(0.4))),
    "two listed zeros": pd.concat([sale_days(SLOW), SLOW.query("sales == 0")[9:11]]),
    "three of twenty": pd.concat(
        sale_days(daily(n, y=counts(0.9 if n < 3 else 30))).assign(item=n) for n in range(20)
    ),
    "about 20 on some days": thinned(daily(y=counts(20)), 0.7),
    "one of many": pd.concat(
        sale_days(daily(n, sales=counts(0.3 if n == 0 else 40))).assign(item=n) for n in range(9)
    ),
}
WITH_GAPS = {
    "a few days": thinned(daily(sales=counts(200)), 0.15),
    "an outage": daily(sales=counts(8)).query("not 100 < index < 220"),
    "zeros are listed": thinned(SLOW, 0.5),
    "temperatures": thinned(daily(temperature=near(20)), 0.7),
    "readings": thinned(daily(y=near(20)), 0.4),
    "few zeros are to be expected": thinned(daily(sales=counts(3.3)), 0.6),
    "a steady level": thinned(daily(weight=lambda rng: rng.normal(80, 0.5, 364)), 0.7),
    "growth": thinned(daily(population=lambda _: 1.03 ** np.arange(364)), 0.7),
    "signed": thinned(daily(y=lambda rng: rng.normal(size=len(DAYS))), 0.7),
    "open on four days": sale_days(daily(sales=counts(5))).query(
        "date.dt.day_of_week in (1, 2, 4, 5)"
    ),
    "office hours": pd.DataFrame(
        {"calls": 1 + np.arange(1000) % 5}, pd.date_range("2024", periods=1000, freq="h")
    ).query("8 <= index.dt.hour < 18 and index.dt.day_of_week < 6"),
}


@pytest.mark.parametrize("name", WITHOUT_ZEROS)
def test_absent_steps_that_may_be_zeros_are_asked_about(read, name):
    with pytest.raises(Question, match=r"(?s)absent='zero'.*absent='missing'"):
        read(WITHOUT_ZEROS[name])


@pytest.mark.parametrize("name", WITH_GAPS)
def test_plain_gaps_are_not(read, name):
    assert read(WITH_GAPS[name]).frame.iloc[:, 0].hasnans


def test_the_column_without_zeros_is_the_one_that_is_named(read):
    with pytest.raises(Question, match="'sales' is never"):
        read(sale_days(SLOW).assign(total_discounts=0)[["date", "total_discounts", "sales"]])


def test_each_printed_command_runs_and_gives_its_reading(zoo_cli):
    sale_days(SLOW).to_csv("my sales.csv", index=False)
    asked = ["forecast", "my sales.csv", "--horizon", 28, "--model", "MovingAverage"]
    _, err = zoo_cli(*asked, "--model.window", 50, "--output", "f.csv", status=2)
    totals = []
    for command in commands(err):
        zoo_cli(*command)
        totals.append(pd.read_csv("f.csv")["forecast"].sum())
    assert totals == pytest.approx([28 * 0.3, 28 * 0.3 / (1 - np.exp(-0.3))], rel=0.35)


def test_a_fitted_model_asks_too_and_takes_the_answer():
    model = zoo.fit(SLOW, 7, "SES")
    history = SLOW[SLOW["sales"].gt(0) | SLOW.index.isin([0, 363])].replace({0: 1})
    for method in (model.forecast, model.simulate, model.explain):
        with pytest.raises(Question, match="absent='zero'"):
            method(history)
        assert len(method(history, absent="zero"))
    assert model.forecast(history, absent="zero")["forecast"].mean() < 0.6
    assert "absent" not in model.spec.declared


def test_a_coarser_step_is_asked_about_unless_the_values_are_readings(read):
    for name in ("units", "y", "Temp Staff Hours", "CPU jobs", "Gross Margin"):
        with pytest.raises(Question, match=r"(?s)duplicates='sum'.*duplicates='mean'"):
            read(daily(**{name: lambda _: 20}), freq="W")
    rows = daily(units=lambda _: 20, temperature=lambda _: 8.5)
    assert set(read(rows.drop(columns="units"), freq="W").frame["temperature"]) == {8.5}
    summed = read(rows, freq="W", duplicates="sum").frame
    assert summed.drop_duplicates().to_numpy().tolist() == [[140, 8.5]]


def test_a_planned_price_is_averaged_as_the_past_one_is():
    options = ReadOptions(freq="W", duplicates="sum")
    plan = read_table(daily(price=lambda _: 2.5), options, columns=["price"], targets=["units"])
    assert set(plan.frame["price"]) == {2.5}


def test_different_rows_of_one_time_are_not_averaged_unasked(read):
    rows = pd.concat(daily(n, y=near(10 + n)).assign(shop=n % 2, kind=n // 2) for n in range(4))
    for options in ({"id_column": "shop"}, {"id_column": "none"}):
        with pytest.raises(Question, match=r"(?s)`id_column`.*duplicates='sum'"):
            read(rows, **options)
    with pytest.raises(Question, match="row 0 and row 364"):
        read(rows[["date", "y"]])
    assert len(read(rows[["date", "y"]][:366]).frame) == 364  # as when the clocks go back


def test_a_few_days_with_a_small_second_row_are_not_halved(read):
    rows = daily(visitors=counts(120))
    with pytest.raises(Question, match="15 rows repeat"):
        read(pd.concat([rows, rows[:300:20].assign(visitors=3)]))


def test_the_values_are_not_offered_as_ids(read):
    rows = daily(sales=counts(20), wind=near(5))
    rows = pd.concat([rows, rows[::5].assign(sales=rows["sales"] + 1)])
    with pytest.raises(Question) as asked:
        read(rows)
    assert "id_column=" not in str(asked.value)


@pytest.mark.parametrize(
    ("levels", "freq"),
    [
        ({"Year": range(2021, 2024), "Fiscal Week": range(1, 53)}, "W-MON"),
        ({"year": range(2015, 2024), "period": [f"M{n:02}" for n in range(1, 13)]}, "MS"),
        ({"SETTLEMENT_DATE": DAYS[:9], "SETTLEMENT_PERIOD": range(1, 49)}, "30min"),
    ],
)
def test_a_part_of_the_time_is_not_taken_for_an_id(read, levels, freq):
    rows = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    rows["y"] = np.random.default_rng(0).poisson(20, len(rows))
    with pytest.raises(Question, match=re.escape(f"time_column={list(levels)}")):
        read(rows)
    table = read(rows, time_column=list(levels))
    assert (table.freq, table.frame["y"].tolist()) == (freq, rows["y"].tolist())
    assert len(read(rows.rename(columns={rows.columns[1]: "store"})).ids) == len(
        rows.value_counts(rows.columns[1])
    )


def test_a_store_that_begins_where_another_ends_is_asked_about(read):
    late = DAYS[200] < DAYS
    rows = daily(y=lambda rng: rng.poisson(np.where(late, 500, 10)))
    with pytest.raises(Question, match=r"(?s)id_column='store'.*id_column='none'"):
        read(rows.assign(store=np.where(late, "B", "A")))
    assert read(rows.assign(campaign=np.where(late, "on", "off"))).ids is None


def test_a_file_with_no_time_needs_a_word_and_a_bare_series_does_not(zoo_cli):
    values = daily(y=near(5))["y"]
    values.to_csv("y.csv", index=False)
    _, err = zoo_cli("forecast", "y.csv", "--horizon", 3, "--model", "Naive", status=2)
    zoo_cli(*commands(err)[0], "--run_dir", "run")
    assert zoo.load("run/best.ckpt").forecast("y.csv")["ds"].tolist() == [364, 365, 366]
    assert len(zoo.forecast(values, 3, "Naive")) == 3
    with pytest.raises(Question, match="No time"):
        zoo.forecast(pd.DataFrame({"when": np.arange(364) ** 2, "y": values}), 3, "Naive")


@pytest.mark.parametrize(
    ("name", "level", "mark"),
    [
        *(("y", 20, -9999), ("sales", 3000, -9999), ("sales", 20, 9999), ("humidity", 60, 999.9)),
        *(("y", 20, mark) for mark in (-8888, -9999.99, -9999999, 9999.99, 2**31 - 1, -1234)),
        *(("temp", 20, -127), ("y", 5, 99.99), ("y", 5, 99), ("sales", 100, 1e12)),
    ],
)
def test_a_mark_far_from_its_own_series_is_missing(read, name, level, mark):
    rows = daily(**{name: near(level)})
    rows.loc[361:, name] = mark
    large = daily(**{name: lambda rng: rng.normal(0, 10**5, len(DAYS))})
    table = read(pd.concat([rows.assign(site="a"), large.assign(site="b")]))
    assert np.flatnonzero(table.frame[name].isna()).tolist() == [361, 362, 363]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("price", [799, 899, 999]),
        ("revenue", [0, 0, 0, 999]),
        ("profit", [-250, -200, -99, 40, 300]),
        ("revenue", [19, 29, 49, 99]),
        ("price", [9.99, 99.99]),
        ("cashflow", [-200, *range(4000, 6000, 50)]),
        ("y", [850, 900, 999, 950]),
    ],
)
def test_a_number_that_fits_its_series_is_no_mark(read, name, values):
    table = read(daily(**{name: lambda rng: rng.choice(values, len(DAYS))}))
    assert set(table.frame[name]) == set(values)


@pytest.mark.parametrize(
    ("name", "usual", "places", "value"),
    [
        ("sales", near(150), [5, 90, 300], 999),
        ("revenue", lambda rng: rng.choice([19, 29, 49, 79], 364), [5, 90, 363], 999),
        ("revenue", lambda rng: rng.choice([0, 0, 5, 10], 364), [5], 250_000),
        ("y", near(20), [5, 6, 7], 7777),
        ("y", near(20), [5, 90], -200),
    ],
)
def test_a_number_that_may_be_either_is_asked_about(read, name, usual, places, value):
    rows = daily(**{name: usual})
    rows.loc[places, name] = value
    with pytest.raises(Question, match=rf"(?s)Row 5.*values=\[{value}\].*missing_values=\[\]"):
        read(rows)
    assert read(rows, missing_values=[value]).frame[name].isna().sum() == len(places)


def test_a_dot_before_three_digits_beside_semicolons_is_asked_about(read):
    lines = ["Datum;Umsatz", *(f"{day:%d.%m.%Y};1.{day.day + 200}" for day in DAYS)]
    with pytest.raises(Question, match=r"(?s)is 1.202, set `decimal='.'.*is 1202, set `thousands"):
        read(lines)


def test_a_name_that_changes_its_spelling_is_asked_about(read):
    rows = pd.concat(daily(y=near(9)).assign(shop=name) for name in ("North", "South"))
    rows.iloc[300:364, -1] = "NORTH"
    with pytest.raises(Question, match=r"'NORTH' \(64 rows\) looks like 'North'"):
        read(rows)
    assert len(read(rows, id_column="shop").ids) == 3
