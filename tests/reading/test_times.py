import numpy as np
import pandas as pd
import pytest

from zoo.support.errors import ZooError

HOURS = pd.date_range("2023-12-30", periods=120, freq="h")
DAYS = pd.date_range("2023-12-01", periods=70)
MONTHS = pd.date_range("1998-01-01", periods=40, freq="MS")
QUARTERS = pd.date_range("1998-01-01", periods=12, freq="QS")
YEARS = pd.date_range("1990-01-01", periods=20, freq="YS")
WEEKS = pd.date_range("2020-11-02", periods=20, freq="W-MON")


def lines(cells, header="date"):
    return [f"{header};y", *(f"{cell};{7 * row % 11}" for row, cell in enumerate(cells))]


@pytest.mark.parametrize(
    ("times", "header", "pattern"),
    [
        *((HOURS, "when", p) for p in ("%d/%m/%Y %H:%M", "%m/%d/%y %I:%M:%S %p", "%Y-%m-%dT%H")),
        *((HOURS, "when", p) for p in ("%d.%m.%Y %H.%M", "%H:%M %d %b %Y", "%Y%m%d%H", "%c")),
        *((HOURS, "when", p) for p in ("%Y%m%dT%H%M%S", "%b %d, %Y %I %p", "%d/%b/%Y:%H:%M:%S")),
        (HOURS, "when", "%d.%m.%Y %H:00 - %d.%m.%Y %H:59"),
        *((HOURS, "Date;Time", f"%d/%m/%Y;{p}") for p in ("%H.%M.%S", "%I:%M %p", "%H%M", "%H.%M")),
        (HOURS, "Time;Date", "%H:%M;%Y%m%d"),
        (HOURS, "Datum;von", "%d.%m.%Y;%H:%M"),
        (HOURS, "day;hr", "%Y-%m-%d;%H"),
        (HOURS, "Day;Month;Year;Hour", "%d;%b;%Y;%H"),
        (HOURS, "#YY;MM;DD;hh;mm", "%Y;%m;%d;%H;%M"),
        *((DAYS, "when", p) for p in ("%Y%m%d", "%A, %B %d, %Y", "%d-%b-%y", "%y/%m/%d", "%d%b%Y")),
        (DAYS, "when", "%Y年%m月%d日"),
        (DAYS, "YEAR;DOY", "%Y;%j"),
        (WEEKS, "when", "%G-W%V"),
        (WEEKS, "year;week", "%G;%V"),
        *((MONTHS, "month", p) for p in ("%Y-%m", "%b-%y", "%B %Y", "%m/%Y", "%YM%m", "%Y%m")),
        *((MONTHS, "month", p) for p in ("%Y.%m", "%m.%Y", "%d/%m/%Y", "%m/%d/%Y")),
        (MONTHS, "Year;Month", "%Y;%B"),
        *((YEARS, name, "%Y") for name in ("Year", "date", "vuosi")),
    ],
)
def test_spellings_of_time(read, times, header, pattern):
    table = read(lines(times.strftime(pattern), header))
    assert list(table.frame.index) == list(times)
    assert list(table.frame) == ["y"]
    again = read(lines(times[:1].strftime(pattern), header), remembered=table.reading)
    assert list(again.frame.index) == list(times[:1])
    assert again.freq == table.freq


@pytest.mark.parametrize(
    ("times", "cells"),
    [
        *((HOURS, HOURS.as_unit(unit).asi8) for unit in ("s", "ms", "us", "ns")),
        (HOURS, np.round((HOURS - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1), 5)),
        (MONTHS, np.round(MONTHS.year + (MONTHS.month - 1) / 12, 3)),
        (QUARTERS, QUARTERS.to_period()),
        (QUARTERS, [f"Q{time.quarter} {time.year}" for time in QUARTERS]),
        (HOURS, [f"{time:%d/%m/%Y %H:%M}".removesuffix(" 00:00") for time in HOURS]),
        (MONTHS[:4], ["janv. 1998", "Februar 1998", "marzo 1998", "апрель 1998"]),
    ],
)
@pytest.mark.parametrize("header", ["time", "aika"])
def test_counts_and_periods(read, times, cells, header):
    assert list(read(lines(cells, header)).frame.index) == list(times)


def test_day_or_month_first(read):
    content = lines([f"{day:02}/02/2024" for day in range(1, 9)])
    with pytest.raises(ZooError, match=r"Line 2.*'01/02/2024'.*`day_first`"):
        read(content)
    assert read(content, day_first=True).freq == "D"
    assert read(content, remembered={"day_first": False}).freq == "MS"
    assert read(lines(DAYS.strftime("%d/%m/%Y")), remembered={"day_first": False}).freq == "D"
    with pytest.raises(ZooError, match=r"Line 14.*month first"):
        read(lines(DAYS.strftime("%d/%m/%Y")), day_first=False)


@pytest.mark.parametrize("cell", ["2023-13-45", "soon", "2023-12-0x", "2023-12-09 25:00", "2023"])
@pytest.mark.parametrize("row", [0, 8])
def test_a_bad_date_is_named(read, cell, row):
    cells = list(DAYS.strftime("%Y-%m-%d"))
    cells[row] = cell
    with pytest.raises(ZooError, match=f"Line {row + 2}"):
        read(lines(cells))


@pytest.mark.parametrize("pattern", ["%b-%d", "%d-%b"])
def test_days_without_a_year_are_not_taken_for_years(read, pattern):
    with pytest.raises(ZooError, match=r"`time_format"):
        read(lines(DAYS[:25].strftime(pattern)))


def test_a_declared_pattern(read):
    table = read(lines(DAYS.strftime("%d%m%Y"), "tag"), time_format="%d%m%Y")
    assert list(table.frame.index) == list(DAYS)


def test_offsets_that_change(read):
    hours = pd.date_range("2023-10-28", periods=60, freq="h", tz="Europe/Berlin")
    table = read(lines(hours))
    assert list(table.frame.index) == list(hours)
    assert str(table.frame.index[-1]) == str(hours[-1])
    days = pd.date_range("2023-10-25", periods=20, tz="America/New_York")
    assert list(read(lines(days)).frame.index) == list(days.tz_localize(None))
    with pytest.raises(ZooError, match=r"Line 62.*offset"):
        read(lines([*hours, "2023-11-01 00:00"]))


def test_steps_and_no_time(read):
    assert list(read(lines([3, 4, 6, 7, 8, 9], "step")).frame.index) == list(range(3, 10))
    for values, name in (([31.5, 12.25, 40, 17, 2, 90], "lap time"), (list(range(24)) * 3, "hour")):
        with pytest.raises(ZooError, match=r"(?s)No time was found.*time_column='none'"):
            read(lines(values, name))
    assert list(read(lines(DAYS), time_column="none").frame.index) == list(range(70))


def test_rows_without_a_time(read):
    cells = list(DAYS.strftime("%Y-%m-%d"))
    assert (
        "1 row with no time, first in line 5" in read(lines([*cells[:3], "", *cells[3:]])).notes[0]
    )
    with pytest.raises(ZooError, match="no time in 2 rows"):
        read(lines([*cells[:3], "", "", *cells[3:]]))


def test_time_across_the_columns(read):
    for header in ("2001,2002,2003,2004", "2001-01,2002-01,2003-01,2004-01"):
        table = read([f"country,{header}", "A,1,2,3,4", "B,,6,7,", "C,9,9,9,9"])
        assert (table.ids, table.freq) == (("A", "B", "C"), "YS-JAN")
        assert list(table.frame["value"][:6]) == [1, 2, 3, 4, 6, 7]
        assert table.frame.index[4] == pd.Timestamp("2002")
    by_year = pd.DataFrame(
        np.arange(36).reshape(3, 12), [1998, 1999, 2000], MONTHS[:12].strftime("%b")
    )
    table = read(by_year.to_csv(index_label="Year"))
    assert list(table.frame.index) == list(MONTHS[:36])
    assert list(table.frame["value"]) == list(range(36))


def test_a_duration_beside_the_date_is_no_time_of_day(read):
    cells = [f"{day:%Y-%m-%d};{day.day % 9}.25" for day in DAYS]
    assert list(read(lines(cells, "date;response time")).frame) == ["response time", "y"]


def test_financial_years_go_by_their_first(read):
    cells = [f"{year}-{(year + 1) % 100:02}" for year in YEARS.year]
    assert list(read(lines(cells[11:], "Year")).frame.index) == list(YEARS[11:])
    assert list(read(lines(cells, "Year")).frame.index) == list(YEARS)


FROM_MARCH = pd.date_range("2020-03", periods=34, freq="MS")


@pytest.mark.parametrize(
    ("spell", "times"),
    [
        (lambda x: f"{x:%Y.%m}", FROM_MARCH),
        (lambda x: f"{x:%Y.%m}".rstrip("0"), FROM_MARCH),  # as a spreadsheet saves it
        (lambda x: f"{x.year}.{x.month}", FROM_MARCH),
        (lambda x: f"{x.year}.{x.month}".rstrip("0"), FROM_MARCH),
        (lambda x: f"{x.year}.{x.month}".rstrip("0"), FROM_MARCH[:-2]),
        (lambda x: f"{x.year}.{x.quarter}", FROM_MARCH[1::3]),
    ],
)
@pytest.mark.parametrize("name", ["month", "Monatswert"])
def test_years_with_a_dot_before_the_month(read, spell, times, name):
    rows = pd.DataFrame({name: list(map(spell, times)), "y": np.arange(len(times)) / 2})
    for source in (rows.to_csv(index=False), rows[::-1].to_csv(index=False), rows):
        assert read(source).frame["y"].to_dict() == dict(zip(times, rows["y"], strict=True))


@pytest.mark.parametrize("form", ["%Y%m%d", "%Y;%B;%d"])
def test_dates_are_found_under_any_name_or_none(read, form):
    header = ";".join(["Post", *[""] * len(form.split(";")), "TG"])
    table = read([header, *(f"north;{day:{form}};{day.day % 7}" for day in DAYS)])
    assert (list(table.frame.index), table.value_columns) == (list(DAYS), ["TG"])
