"""Formats, encodings, separators and what surrounds the table."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from zoo.data.reading import ReadOptions, read_frame, read_table
from zoo.reading import limits
from zoo.reading.formats.records import find_separator
from zoo.support.errors import ZooError
from zoo.support.files import csv_text

DAYS = pd.date_range("2024-01-01", periods=30)
CLEAN = pd.DataFrame({"date": DAYS, "sales": np.arange(30) * 1.5 + 3, "price": np.arange(30) % 4})
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
HEADER, *ROWS = TEXT.splitlines()


def assert_clean(table, names=("sales", "price")):
    assert list(table.frame.index) == list(DAYS)
    assert tuple(table.frame) == names
    np.testing.assert_array_equal(table.frame, CLEAN[["sales", "price"]])


def zipped(*members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, member in enumerate(members):
            archive.writestr(f"{number}.csv", member)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")),
        *(TEXT.replace(",", separator) for separator in (";", "\t", "|", ", ", "   ")),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n")),
        *(module.compress(TEXT.encode()) for module in (gzip, bz2, lzma)),
        zipped(TEXT),
        zipped(gzip.compress(TEXT.encode())),
        TEXT.replace(",", ";").replace(".", ","),
        "sep=;\n" + TEXT.replace(",", ";"),
        "# " + TEXT.replace(",", " "),
        TEXT + "\n\n,,\n",
        [HEADER, *(row + "," for row in ROWS)],
        CLEAN.to_csv(index=False, quoting=1),
    ],
    ids=lambda _: "",
)
def test_other_spellings_are_read_alike_and_need_no_note(read, content):
    table = read(content)
    assert_clean(table)
    assert not table.notes


@pytest.mark.parametrize(
    ("lines", "note"),
    [
        (["Sales report", "", HEADER, *ROWS], "above the table: 'Sales report'"),
        (["Report,,", "Made,2024-02-01,", "Rows,30,", HEADER, *ROWS], "3 lines above"),
        (["lat,lon,height", "52.5,13.4,38", "", HEADER, *ROWS], "2 lines above"),
        ([",Shop,", HEADER, *ROWS], "1 line above"),
        ([HEADER, "UTC,kg,EUR", *ROWS], "1 line of units"),
        ([HEADER, "Ticker,ABC,ABC", "Day,,", *ROWS], "2 lines of units"),
        ([HEADER, *ROWS, "Total,742.5,43"], "below the table: 'Total"),
        ([HEADER, *ROWS, "", "Source: shops, tills, scales, and more"], "below the table"),
        ([HEADER, *ROWS[:9], "", "  ", *ROWS[9:]], "2 empty rows, first in line 11"),
        ([HEADER, *ROWS[:9], HEADER, *ROWS[9:]], "1 repeated header"),
        ([HEADER + ",note", *(row + "," for row in ROWS)], "1 empty column: 'note'"),
        (CLEAN.to_csv().splitlines(), "only numbers the rows"),
    ],
)
def test_what_surrounds_the_table_is_left_out_and_noted(read, lines, note):
    table = read(lines)
    assert_clean(table)
    assert len(table.notes) == 1
    assert note in table.notes[0]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("Продажи", "cp1251"), ("Продажи", "koi8-r"), ("销售数量和总金额", "gb18030")),
        *(("Größe °C €", "cp1252"), ("NO2 µg/m³", "cp1252")),
    ],
)
def test_code_pages(read, name, encoding):
    content = TEXT.replace("sales", name).encode(encoding)
    assert_clean(table := read(content), (name, "price"))
    assert encoding in table.notes[0]
    assert not read(content, encoding=encoding).notes


def test_a_dash_among_numbers_is_not_half_of_a_character(read):
    lines = [f"2024-01-{day:02},{day if day % 9 else '–'}" for day in range(1, 29)]
    table = read("\n".join(["date,sales", *lines]).encode("cp1252"))
    assert table.frame["sales"].isna().sum() == 3


@pytest.mark.parametrize(
    ("above", "row", "separator"),
    [
        ([], "2020-01-{0:02};{0},5", ";"),
        (["Datum;Leistung, kW"], "{0:02}.01.2020;{0},5", ";"),
        (["Datum\tLeistung, kW"], "{0:02}.01.2020\t{0},5", "\t"),
        (["Date time;v"], "2020-01-{0:02} 00:00;{0}", ";"),
        (["date;name;v"], '2020-01-{0:02};a "b" c;{0}', ";"),
        (["date,name,v"], "2020-01-{0:02},Bob 'n' Ann,{0}", ","),
        (["value"], "{0},5", ";"),
        (["Sales report", "by day", *"abcd", "date,v"], "2020-01-{0:02},{0}", ","),
        (["date,v,n"], "2020-01-{0:02},{0}{1}", ","),
    ],
)
def test_separators_that_mislead_a_sniffer(above, row, separator):
    rows = [row.format(day, ",x" * (day % 3 == 0)) for day in range(1, 29)]
    assert find_separator(above + rows) == separator


@pytest.mark.parametrize("header", ["Age,Users", "location_id,utc_offset_seconds"])
def test_a_dated_table_beats_an_earlier_one_of_numbers(read, header):
    assert_clean(read([header, *(f"{n},{n * n}" for n in range(18, 60)), "", HEADER, *ROWS]))


def test_headers_that_are_absent_empty_repeated_or_numbers(read):
    assert_clean(read(ROWS), ("column_2", "column_3"))
    assert_clean(read([",a,a", *ROWS]), ("a", "a_2"))
    assert_clean(read(["date,0,1", *ROWS]), ("0", "1"))
    assert_clean(read(["DATE,SALES ,Price", *ROWS], columns=["sales"]), ("sales", "Price"))
    assert_clean(read(["x", "y", HEADER, *ROWS], skip_rows=2))


def test_a_lone_column_keeps_its_empty_cells_and_decimal_commas(read):
    table = read("y\n1,5\n\n2,25\n3\n", time_column="none")
    np.testing.assert_array_equal(table.frame["y"], [1.5, np.nan, 2.25, 3])
    assert read("a,b\n1,5\n7,25\n3,4\n", time_column="none").frame.shape == (3, 2)


def test_uneven_lines(read):
    with pytest.raises(ZooError, match="Line 7 has 4 fields"):
        read([HEADER, *ROWS[:5], "2024-01-06,1,500,2", *ROWS[6:]])
    with pytest.raises(ZooError, match="Line 2 has 4 fields"):
        read(TEXT.replace(".", ","))
    with pytest.raises(ZooError, match="Line 7 opens a quotation mark"):
        read([HEADER, *ROWS[:5], '2024-01-06,"1,2', *ROWS[6:]])
    assert "first line 31" in read([HEADER, *ROWS[:-1], "2024-01-30,4"]).notes[0]


def test_lines_are_counted_past_cells_of_several_lines(read):
    rows = [f"{row},x" for row in ROWS]
    rows[2], rows[20] = rows[2][:-1] + '"two\nlines"', "2024-01-21,oops,0,x"
    with pytest.raises(ZooError, match="Line 24, column 'sales'"):
        read(["Title", HEADER + ",remark", *rows])


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    CLEAN.set_index("date").to_parquet(tmp_path / "a.parquet")
    assert_clean(read_table(tmp_path / "a.parquet"))


def test_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    pytest.importorskip("openpyxl")
    path = tmp_path / "a.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Our sales"]}).to_excel(book, sheet_name="Cover", index=False)
        CLEAN.to_excel(book, sheet_name="Sales", index=False, startrow=2, startcol=1)
        book.sheets["Sales"]["A1"] = "Sales report"
    assert_clean(table := read_table(path))
    assert table.reading["sheet"] == "Sales"
    with pytest.raises(ZooError, match="Did you mean 'Sales'"):
        read_table(path, ReadOptions(sheet="sale"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (HEADER, "no rows"),
        ("<?xml version='1.0'?><a/>", "is XML"),
        ("<!DOCTYPE html><html>", "web page"),
        (b"\xd0\xcf\x11\xe0abc", "Excel workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text|not utf-8"),
        (gzip.compress(TEXT.encode())[:-20], "cut short"),
        (zipped(TEXT, TEXT), "archive of '0.csv', '1.csv'"),
    ],
    ids=lambda _: "",
)
def test_what_is_no_table_is_named(read, content, message):
    with pytest.raises(ZooError, match=message):
        read(content)


@pytest.mark.parametrize(
    "options",
    [
        *({"encoding": "utf-9"}, {"separator": "::"}, {"decimal": "x"}, {"skip_rows": 99}),
        *({"time_column": "day"}, {"id_column": "shop"}, {"time_format": "iso"}, {"freq": "often"}),
        *({"time_format": "%d.%m.%Y"}, {"season_length": 0}, {"duplicates": "max"}),
    ],
)
def test_a_wrong_option_is_named(read, options):
    with pytest.raises(ZooError, match=f"`{next(iter(options))}`"):
        read(TEXT, **options)


def test_limits(read, monkeypatch, tmp_path):
    with pytest.raises(ZooError, match="No such file"):
        read_table(tmp_path / "absent.csv")
    monkeypatch.setattr(limits, "MOST_CELLS", 50)
    with pytest.raises(ZooError, match="limit is 50 cells"):
        read(TEXT)
    monkeypatch.setattr(limits, "MOST_BYTES", 400)
    for content in (TEXT, gzip.compress(TEXT.encode()), zipped(TEXT)):
        with pytest.raises(ZooError, match="more than the limit"):
            read(content)


def test_read_frame_keeps_the_rows_as_they_are(tmp_path):
    rows = CLEAN.iloc[[5, 0, 0, 9]]
    rows.to_csv(tmp_path / "a.csv", index=False)
    frame = read_frame(tmp_path / "a.csv")
    assert list(frame.index) == list(rows["date"])
    assert list(frame["sales"]) == list(rows["sales"])


def test_damaged_files_are_read_or_refused_but_never_crash(read):
    rng = np.random.default_rng(0)
    for _ in range(120):
        text = list(TEXT[: rng.integers(10, 250)])
        for place in rng.integers(len(text), size=rng.integers(1, 6)):
            text[place] = rng.choice([*'",;\n\r\t -.:9xé', ""])
        try:
            table = read("".join(text))
        except ZooError:
            continue
        assert table.bounds[-1] == len(table.frame)


def test_a_stray_byte_in_utf8_is_named_by_its_line(read):
    rows = [f"2024-01-{day:02},Köln,{day}".encode() for day in range(1, 20)]
    rows[4] = rows[4].decode().encode("cp1252")
    with pytest.raises(ZooError, match=r"Line 6 of data.csv is not utf-8"):
        read(b"\n".join([b"date,store,sales", *rows]), encoding="utf-8")


def test_rows_that_a_quotation_mark_has_swallowed_are_refused(read):
    rows = [f"{row},x" for row in ROWS]
    rows[3], rows[9] = rows[3][:-1] + '"12 inch', rows[9][:-1] + '7 inch"'
    with pytest.raises(ZooError, match="Line 5 opens a quotation mark, and the rows below"):
        read([HEADER + ",size", *rows])


def analytics(*tables):
    """As Google Analytics writes them."""
    lines = ["# ----------", "# Reports snapshot", "# ----------"]
    for header, rows in tables:
        lines += ["# ", "# Start date: 20240101", header, *rows, ""]
    return lines


def test_of_stacked_tables_the_first_is_read_and_the_others_are_named(read):
    lines = analytics(
        ("Channel,Users", ["Direct,5", "Search,9", "Mail,2", "Social,1"]),
        ("Nth day,Active users", [f"{day:04},{100 + day}" for day in range(28)]),
        ("Nth day,New users", [f"{day:04},{day % 3}" for day in range(28)]),
        ("Nth day,30 days,7 days", [f"{day:04},900,400" for day in range(28)]),
        ("Country,Users", ["NO,17"]),
    )
    table = read(lines)
    assert table.frame.to_dict("list") == {"Active users": list(range(100, 128))}
    skips = re.findall(r"skip_rows (\d+)", table.notes[0])
    others = [read(lines, skip_rows=int(skip)).frame for skip in skips]
    assert [(list(x), len(x)) for x in others] == [(["New users"], 28), (["30 days", "7 days"], 28)]


def test_codes_of_quality_under_a_header_of_several_lines_are_left_out(read):
    heading = [
        "Saved 2024/04/01",
        "",
        ",Oslo,Oslo,Oslo",
        "Tid,Mean,Mean,Mean",
        ",,,",
        ",,Grade,Set",
    ]
    table = read([*heading, *(f"{day:%Y/%m/%d},{day.day / 2},8,1" for day in DAYS)])
    assert table.frame.to_dict("list") == {"Mean": list(DAYS.day / 2)}


def test_ids_survive_a_csv_that_no_spreadsheet_would_run(read):
    ids = ["-12", "+47", "-1.5", "+47 Oslo", "=A1", "@home", "-1+2", "'=A1", "'twas", "'+47", "x"]
    rows = pd.concat(CLEAN.assign(unique_id=name) for name in ids)
    text = csv_text(rows)
    written = pd.read_csv(io.StringIO(text), dtype=str)["unique_id"].unique().tolist()
    assert written[:7] == ["-12", "+47", "-1.5", "'+47 Oslo", "'=A1", "'@home", "'-1+2"]
    assert read(text).ids == tuple(ids)
