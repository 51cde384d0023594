"""Files as statistical offices, data sites and spreadsheets publish them."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from zoo.reading import limits
from zoo.support.errors import ZooError

DAYS = pd.date_range("2024-01-01", periods=20)
YEARS = list(range(2012, 2024))


def column(cells, name="y"):
    return [f"date;{name}", *(f"{day:%F};{cell}" for day, cell in zip(DAYS, cells, strict=False))]


@pytest.mark.parametrize(
    ("cells", "values", "note"),
    [
        (["7.2 p", ": c", "7.4", "7.5 bep"], [7.2, np.nan, 7.4, 7.5], "flags"),
        (["7,2*", "7,3 (r)", "1.007,4 [x]", "7,5 E"], [7.2, 7.3, 1007.4, 7.5], "flags"),
        (["7.1", "7.2p", "7.25r"], [7.1, 7.2, 7.25], "flags"),
        (["<1", "<1", "<1"], [0.5, 0.5, 0.5], "half the limit"),
        (["<1", "< 0.5", "3", ">100"], [0.5, 0.25, 3, 100], "half the limit"),
        (["29.86K", "1.2M", "-", "$0.07B", "950"], [29860, 1.2e6, np.nan, 7e7, 950], "suffixes"),
        (["29,86K", "1,5 M", "2k"], [29860, 1.5e6, 2000], "suffixes"),
        (["1.5万", "2.25亿", "30"], [15000, 2.25e8, 30], "suffixes"),
    ],
)
def test_what_is_written_beside_a_number(read, cells, values, note):
    table = read(column(cells))
    np.testing.assert_array_equal(table.frame["y"], values)
    assert note in " ".join(table.notes)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("tenor", ["1M", "3M", "6M", "3M"]),
        ("age", ["<50", ">50", "<50"]),
        ("group", ["<5", "5-9", "10-14", "15"]),
        ("temperature", ["293.1K", "294.2K", "290.0K"]),
        ("height", ["1.5 m", "2.5 m", "3.5 m"]),
    ],
)
def test_codes_and_units_stay_text(read, name, cells):
    assert read(column(cells, name)).frame[name].tolist() == cells


def test_a_limit_may_be_declared_missing(read):
    assert np.isnan(read(column(["<1", 2, 3]), missing_values=["<1"]).frame["y"].iloc[0])


def eurostat_rows(times):
    rows = [["Data extracted on 12/03/2024 from [ESTAT]"], ["Dataset:", "Unemployment"], []]
    rows += [["Unit of measure", "", "Percent"], []]
    rows += [["TIME", *(cell for time in times for cell in (str(time), ""))], ["GEO (Labels)"]]
    for n, country in enumerate(["Euro area - 20 countries", "Aland", "Bland", "Cland", "Dland"]):
        cells = [[100 * n + t + 0.5, "p" * (t > 9 and n > 1)] for t in range(12)]
        cells[4] = [":", "c"] if n == 1 else cells[4]
        rows.append([country, *(cell for pair in cells for cell in pair)])
    rows += [[], ["Special value"], [":", "not available"], ["Flags:"], ["p", "provisional"]]
    return rows


def workbook(rows, kind):
    pytest.importorskip("python_calamine")
    content = io.BytesIO()
    if kind == "xlsx":
        book = pytest.importorskip("openpyxl").Workbook()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        book.save(content)
    elif kind == "xls":
        xlwt = pytest.importorskip("xlwt")
        sheet = (book := xlwt.Workbook()).add_sheet("Data")
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                form = "yyyy-mm-dd hh:mm" if isinstance(cell, pd.Timestamp) else "General"
                sheet.write(i, j, cell, xlwt.easyxf(num_format_str=form))
        book.save(content)
    else:
        pytest.importorskip("odf")
        width = max(map(len, rows))
        rows = [row + [""] * (width - len(row)) for row in rows]
        pd.DataFrame(rows).to_excel(content, engine="odf", header=False, index=False)
    return content.getvalue()


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
@pytest.mark.parametrize("times", [YEARS, [f"2023-{month:02}" for month in range(1, 13)]])
def test_flags_and_a_legend_are_left_out_of_a_table_across(read, kind, times):
    table = read(workbook(eurostat_rows(times), kind))
    assert table.ids[1:] == ("Aland", "Bland", "Cland", "Dland")
    assert list(table.frame.index[:12]) == list(pd.to_datetime(list(map(str, times))))
    expected = 100 * np.arange(5)[:, None] + np.arange(12) + 0.5
    expected[1, 4] = np.nan
    np.testing.assert_array_equal(table.frame.T, [expected.ravel()])


def test_flags_in_the_cells_of_a_table_across(read):
    lines = ["unit,geo\\TIME_PERIOD\t2020 \t2021 \t2022 \t2023 "]
    lines += [
        "PC,AA\t1.5 e\t2.5 e\t3.5 p\t4.5 p",
        "PC,BB\t5 \t: c\t7 b\t8 ",
        "PC,CC\t1 \t2 \t3 \t4 p",
    ]
    table = read([*lines, "Flags\t\t\t\t", ":\tnot available\t\t\t", "p\tprovisional\t\t\t"])
    assert table.ids == ("PC,AA", "PC,BB", "PC,CC")
    np.testing.assert_array_equal(table.frame["value"][:8], [1.5, 2.5, 3.5, 4.5, 5, np.nan, 7, 8])


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_times_ids_and_limits_in_every_kind_of_workbook(read, kind, monkeypatch):
    hours = pd.date_range("2024-01-01", periods=30, freq="h")
    rows = [[time, store, 0.1 * n] for store in ("007", 12) for n, time in enumerate(hours)]
    content = workbook([["time", "store", "y"], *rows], kind)
    table = read(content)
    assert (table.ids, table.notes) == (("007", "12"), ())
    assert list(table.frame.index) == list(hours.append(hours))
    np.testing.assert_allclose(table.frame["y"], [row[2] for row in rows])
    with pytest.raises(ZooError, match="damaged"):
        read(content[: len(content) // 2])
    monkeypatch.setattr(limits, "MOST_CELLS", 100)
    with pytest.raises(ZooError, match="limit is 100 cells"):
        read(content)
    monkeypatch.setattr(limits, "MOST_WORKBOOK_BYTES", 1000)
    with pytest.raises(ZooError, match="more than the limit"):
        read(content)


@pytest.mark.parametrize(
    ("kind", "edits"),
    [
        ("xlsx", {b'r="B2"': b'r="ZZ99999"'}),
        (
            "ods",
            {
                b"<table:table-row>": b'<table:table-row table:number-rows-repeated="9999">',
                b"<table:table-cell ": b'<table:table-cell table:number-columns-repeated="2000" ',
            },
        ),
    ],
)
def test_a_small_workbook_that_spans_too_many_cells_is_not_opened(read, kind, edits):
    content = io.BytesIO()
    source = zipfile.ZipFile(io.BytesIO(workbook([["a", "b"], [1, 2]], kind)))
    with zipfile.ZipFile(content, "w") as archive:
        for name in source.namelist():
            data = source.read(name)
            for old, new in edits.items():
                data = data.replace(old, new)
            archive.writestr(name, data)
    with pytest.raises(ZooError, match="limit for a workbook"):
        read(content.getvalue())


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("日期;收盘价", "gb18030"),
        ("date;北京市气温", "gb18030"),
        ("date;客流", "gb18030"),
        ("日期;收盤價", "cp950"),
        ("date;台北市氣溫", "cp950"),
        ("日付;来客数", "cp932"),
        ("날짜;방문자", "cp949"),
        ("date;서울", "cp949"),
        ("Дата;Цена, руб", "cp1251"),
        ("date;T (°C)", "cp1252"),
        ("date;Köln", "cp1252"),
        ("date;£", "cp1252"),
        ("date;Größe", "cp1252"),
        ("date;Ação", "cp1252"),
    ],
)
def test_code_pages_are_told_apart(read, header, encoding):
    table = read("\n".join([header, *column(range(20))[1:]]).encode(encoding))
    assert list(table.frame) == [header.split(";")[1]]


@pytest.mark.parametrize(
    ("freq", "form"),
    [
        ("MS", "%Y;%m;"),
        ("MS", "%Y %m "),
        ("D", "%Y,%m,%d,"),
        ("h", "%Y %m %d %H "),
        ("D", "%Y,%j,"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_date_in_parts_with_no_header(read, freq, form, order):
    times = pd.date_range("2019-11-01", periods=2500 if freq == "h" else 150, freq=freq)
    table = read([f"{time:{form}}{n % 7}.5" for n, time in enumerate(times)][::order])
    assert list(table.frame.index) == list(times)
    assert table.frame.shape[1] == 1


def test_quarters_with_no_header_and_numbers_that_are_no_date(read):
    lines = [f"{year},{quarter},{year % 5}.5" for year in YEARS for quarter in (1, 2, 3, 4)]
    assert list(read(lines).frame.index) == list(pd.date_range("2012", periods=48, freq="QS"))
    rng = np.random.default_rng(0)
    with pytest.raises(ZooError, match="No time was found"):
        read([f"{rng.integers(1990, 2020)},{rng.integers(1, 13)},1.5" for _ in lines])


def months_down(years, label="{:%b}"):
    months = pd.date_range("2000", periods=12, freq="MS")
    rows = ([label.format(x), *(12 * n + x.month for n in range(len(years)))] for x in months)
    return [",".join(map(str, row)) for row in (["Month", *years], *rows)]


@pytest.mark.parametrize(
    "lines",
    [
        months_down(["2021", "2022r", "2023p"]),
        months_down(["2021", "2022", "2023E"]),
        months_down(["2021", "2022", "2023"], "M{:%m}"),
        months_down(["2021", "2022", "2023", "2023 1)"]),
        months_down(["2021", "2022", "2023", "2023/2022"]),
    ],
    ids=range(5),
)
def test_months_down_with_flags_codes_or_a_year_twice(read, lines):
    values = read(lines).frame["value"]
    assert (values.tolist(), values.index[0]) == (list(range(1, 37)), pd.Timestamp("2021"))


@pytest.mark.parametrize("last", ["2023/24", "2023"])
def test_months_down_under_split_years_are_refused(read, last):
    with pytest.raises(ZooError, match="which calendar year"):
        read(months_down(["2021/22", "2022/23", last]))


@pytest.mark.parametrize("again", ["2023e", "2023¹⁾", "2023"])
def test_of_two_columns_for_one_year_the_first_is_read(read, again):
    table = read([f"country,2020,2021,2022,2023,{again}", "a,1,2,3,4,90", "b,5,6,7,8,90"])
    assert table.frame["value"].tolist() == list(range(1, 9))


@pytest.mark.parametrize("again", ["2021", "2020,2021,2022"])
def test_years_that_come_again_further_on_are_still_a_header(read, again):
    rest = ",90" * len(again.split(","))
    table = read([f"country,2020,2021,2022,{again}", f"a,1,2,3{rest}", f"b,4,5,6{rest}"])
    assert table.frame["value"].tolist() == list(range(1, 7))
