"""Years against months, numbered steps, working Saturdays and late days of the month."""

import unicodedata

import numpy as np
import pandas as pd
import pytest

import zoo
from zoo import ZooError
from zoo.support.workbooks import write_workbook

RUSSIAN = [
    *("январь", "февраль", "март", "апрель", "май", "июнь"),
    *("июль", "август", "сентябрь", "октябрь", "ноябрь", "декабрь"),
]
PERIODS = {
    "russian": RUSSIAN,
    "english": [f"{day:%b}" for day in pd.date_range("2024", periods=12, freq="MS")],
    "macos": [unicodedata.normalize("NFD", name) for name in RUSSIAN],
    "quarters": ["Q1", "Q2", "Q3", "Q4"],
    "roman": ["I квартал", "II квартал", "III квартал", "IV квартал"],
}


def years_across(periods, years, corner="", left=""):
    """The values count the periods from 0.5, and the last year lacks its last two."""
    values = np.arange(len(periods) * len(years)) + 0.5
    texts = np.append(values[:-2].astype(str), ["", ""]).reshape(len(years), -1).T
    rows = [f"{left}{name};{';'.join(row)}" for name, row in zip(periods, texts, strict=True)]
    return [f"{corner};{';'.join(years)}", *rows]


def assert_counts_up(table, per_year, years):
    expected = pd.date_range("2019", periods=per_year * years - 2, freq=f"{12 // per_year}MS")
    assert table.ids is None
    assert table.frame.index.tolist() == expected.tolist()
    assert table.frame["value"].tolist() == (np.arange(len(expected)) + 0.5).tolist()


@pytest.mark.parametrize("names", PERIODS)
@pytest.mark.parametrize("years", [2, 5])
def test_periods_down_and_years_across_are_one_series(read, names, years):
    lines = years_across(PERIODS[names], [str(2019 + n) for n in range(years)])
    assert_counts_up(read(lines), len(PERIODS[names]), years)


@pytest.mark.parametrize("mark", ["*", "¹⁾", "1)", " 2)", "²", " (p)", "[1]"])
def test_a_year_may_have_a_footnote_across_or_down(read, mark):
    years = ["2019", "2020", f"2021{mark}", "2022"]
    assert_counts_up(read(lines := years_across(RUSSIAN, years)), 12, 4)
    columns = zip(*(line.split(";") for line in ["year" + lines[0], *lines[1:]]), strict=True)
    assert_counts_up(read([";".join(column) for column in columns]), 12, 4)


@pytest.mark.parametrize("names", [PERIODS["quarters"], [str(n + 1) for n in range(12)]])
def test_quarters_and_numbered_months_go_either_way(read, names):
    corner = "quarter" if len(names) == 4 else "month"
    lines = years_across(names, ["2019", "2020", "2021", "2022"], corner)
    assert_counts_up(read(lines), len(names), 4)
    lines[0] = lines[0].replace(corner, "year")
    columns = zip(*(line.split(";") for line in lines), strict=True)
    assert_counts_up(read([";".join(column) for column in columns]), len(names), 4)


def test_only_the_first_block_is_read_and_the_rest_is_noted(read):
    header, *months = years_across(RUSSIAN, ["2019", "2020", "2021"])
    lines = ["Индексы цен;;;", header, "к прошлому месяцу;;;", *months[:3], "I квартал;9;9;9"]
    lines += [*months[3:], "к декабрю;;;", "декабрь;106;107;108", "1) Оценка;;;"]
    assert_counts_up(table := read(lines), 12, 3)
    assert "Another begins in line 17, with 'к декабрю'" in " ".join(table.notes)
    assert "1 row for other periods, such as 'I квартал'" in " ".join(table.notes)


def test_blocks_that_a_column_names_are_series(read):
    years = ["2019", "2020", "2021"]
    north, south = (years_across(RUSSIAN, years, "region;month", f"{x};") for x in ("N", "S"))
    table = read([*north, *south[1:]])
    assert (table.ids, table.lengths.tolist(), table.freq) == (("N", "S"), [34, 34], "MS")


def test_a_year_that_begins_in_july_is_not_guessed_and_names_are_no_months(read):
    years = ["2019", "2020", "2021", "2022"]
    with pytest.raises(ZooError, match="begins with 'июль'"):
        read(years_across(RUSSIAN[6:] + RUSSIAN[:6], years))
    assert read(years_across(["May", "Jan", "April", "Bob"], years)).freq == "YS-JAN"
    assert read(years_across(["I", "II", "III", "IV"], years, "Class")).freq == "YS-JAN"


@pytest.mark.parametrize(("prefix", "first"), [("d_", 1), ("day", 0), ("", 1), ("W", 101)])
def test_numbered_steps_keep_their_numbers(read, prefix, first):
    header = ",".join(["id", *(f"{prefix}{first + n}" for n in range(20))])
    lines = [header, *(",".join([name, *"35" * 10]) for name in "abc")]
    table = read(lines)
    assert (table.ids, table.next_times(1).tolist()) == (("a", "b", "c"), [first + 20] * 3)
    if prefix:
        backwards = read([",".join(line.split(",")[::-1]) for line in lines])
        pd.testing.assert_frame_equal(backwards.frame, table.frame)


def trading(saturdays, days=250):
    weekdays = pd.bdate_range("2023-01-02", periods=days)
    times = weekdays.union(weekdays[4::5][saturdays] + pd.Timedelta("1D"))
    return pd.DataFrame({"close": 100.0 + np.arange(len(times)) % 7}, times)


def test_a_few_working_saturdays_leave_the_week_at_five_days(read):
    rows = trading([3, 30])
    table = read(rows)
    assert table.freq == "B"
    assert table.frame["close"].tolist() == rows["close"][rows.index.day_of_week < 5].tolist()
    assert "2 rows are at weekends, and were left out, first row 20 (2023-01-28)" in table.notes[0]
    assert read(rows[:25], remembered=table.reading).freq == "B"


def test_weekends_stay_if_they_are_a_pattern_or_are_wanted(read):
    assert read(trading(slice(None, None, 4))).freq == read(trading([-2, -1])).freq == "D"
    for options in ({"freq": "D"}, {"duplicates": "sum"}, {"remembered": {"freq": "D"}}):
        assert read(trading([3, 30]), **options).freq == "D"


@pytest.mark.parametrize(("week", "odd"), [("1111110", "Sunday"), ("1111001", "Saturday")])
def test_two_rows_do_not_open_a_closed_day_in_any_other_week(read, week, odd):
    usual = pd.bdate_range("2022-01-03", periods=500, freq="C", weekmask=week)
    extra = pd.date_range(usual[0], usual[-1], freq=f"W-{odd[:3].upper()}")

    def shop(days):
        return pd.DataFrame({"y": 50.0}, usual.union(days))

    assert "2 rows" in read(shop(extra[[8, 30]])).notes[0]
    assert odd not in set(zoo.forecast(shop(extra[[8, 30]]), 7, "Naive")["ds"].dt.day_name())
    assert "4 rows" in read(shop(extra[-30:-26])).notes[0]
    for pattern in (extra[::4], extra[-2:], extra[[-8, -5, -3]], extra[[3, -2, -1]]):
        assert read(shop(pattern)).frame["y"].count() == 500 + len(pattern)


def bills(day, start, count, step=1):
    months = pd.date_range(start, periods=count, freq=f"{step}MS")
    times = months + pd.to_timedelta(np.minimum(day, months.days_in_month) - 1, "D")
    return pd.DataFrame({"bill": 50.0 + np.arange(count) % 5}, times)


@pytest.mark.parametrize(("day", "step"), [(15, 1), (29, 1), (30, 1), (31, 1), (30, 3)])
@pytest.mark.parametrize("count", [25, 28])  # the first ends in a February, as both begin
def test_the_day_of_the_month_is_kept(read, day, step, count):
    rows = bills(day, "2021-02", count + 13, step)
    history = rows[:count].drop(rows.index[5])
    assert read(history).frame.index.tolist() == rows.index[:count].tolist()
    assert zoo.forecast(history, 13, "Naive")["ds"].tolist() == rows.index[count:].tolist()


def test_each_series_keeps_its_own_day_and_a_total_has_it_too(read):
    parts = [bills(day, "2021-02", 13).assign(unique_id=str(day)) for day in (10, 30, 29)]
    table = read(pd.concat(parts))
    assert table.next_times(1).day.tolist() == [10, 30, 29]
    groups = pd.concat([parts[1].assign(unique_id=name) for name in "ab"])
    table = read(groups.rename(columns={"unique_id": "shop"}), hierarchy=["shop"])
    assert table.frame.index[:13].tolist() == parts[1].index.tolist()


@pytest.mark.parametrize("zone", ["Africa/Cairo", "America/Havana", "America/Santiago"])
def test_zones_whose_clocks_change_at_midnight(zone, tmp_path):
    times = pd.date_range("2023-01-01 09:00", periods=365, tz=zone)
    frame = pd.DataFrame({"ds": times, "y": np.arange(365.0)})
    for first in range(0, 365, 73):
        assert zoo.forecast(frame[first : first + 73], 1, "Naive")["forecast"][0] == first + 72
    write_workbook(tmp_path / "zoned.xlsx", frame, "Sales")
