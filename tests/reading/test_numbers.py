import numpy as np
import pandas as pd
import pytest

from zoo.support.errors import ZooError


def lines(*columns, separator=";"):
    days = pd.date_range("2024-01-01", periods=len(columns[0])).strftime("%Y-%m-%d")
    header = ["date", *"abc"[: len(columns)]]
    return [separator.join(map(str, row)) for row in (header, *zip(days, *columns, strict=True))]


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "\xa0,", "'."])
def test_any_pair_of_marks_round_trips(read, marks):
    rng = np.random.default_rng(0)
    values = (rng.normal(size=80) * 10.0 ** rng.integers(7, size=80)).round(2)
    cells = [f"{value:,.2f}".translate(str.maketrans(",.", marks)) for value in values]
    np.testing.assert_allclose(read(lines(cells)).frame["a"], values)


def test_signs_and_accounting_styles(read):
    money = ["$1,200.50", "($3.00)", "-$4", "−5", "6-", "１２"]
    table = read(lines(money, ["7%", "8.5 %", "1%", "2%", "3%", "4%"]))
    assert list(table.frame["a"]) == [1200.5, -3, -4, -5, -6, 12]
    assert list(table.frame["b"][:2]) == [7, 8.5]
    assert "sign % from the numbers in 'b'" in table.notes[1]


def test_a_mark_that_could_be_either(read):
    cells = ["1,234", "987", "12,500"]
    with pytest.raises(ZooError, match=r"(?s)Line 2, column 'a': '1,234'.*`decimal=.*thousands"):
        read(lines(cells))
    with pytest.raises(ZooError, match=r"`thousands='\.'`"):
        read(lines(["1.234", "987", "12.500"]))
    assert read(lines(cells), thousands=",").frame["a"].iloc[0] == 1234
    assert read(lines(cells), decimal=",").frame["a"].iloc[0] == 1.234
    assert read(lines(cells), remembered={"decimal": "."}).frame["a"].iloc[0] == 1234
    assert read(lines(cells, [0.5, 1, 2])).frame["a"].iloc[0] == 1234
    assert read(lines(cells, ["0,5", 1, 2]), remembered={"decimal": "."}).frame.iloc[0, 0] == 1.234


def test_evidence_far_down_the_file_counts(read):
    table = read(lines([1] * 900 + ["1.500"], [2] * 900 + ["0,5"]))
    assert list(table.frame.iloc[-1]) == [1500, 0.5]


@pytest.mark.parametrize("row", [0, 17, 29])
@pytest.mark.parametrize("cell", ["about 5", "#DIV/0!", "inf", "1,5"])
def test_a_stray_cell_is_named_unless_its_column_is_not_used(read, cell, row):
    cells = list(np.arange(30) + 0.25)
    cells[row] = cell
    content = lines(cells, range(30))
    with pytest.raises(ZooError, match=f"Line {row + 2}, column 'a'.*`missing_values"):
        read(content)
    assert f"Line {row + 2}" in read(content, columns=["b"]).unreadable["a"]
    assert np.isnan(read(content, missing_values=[cell]).frame["a"].iloc[row])


def test_a_real_mixture_stays_text(read):
    table = read(lines(["0.5", "traces", "2", "none fell"] * 5, ["None", "Easter"] * 10, range(20)))
    assert table.numeric_columns == ["c"]
    assert list(table.unreadable) == ["a"]
    assert list(table.frame["b"].cat.categories) == ["None", "Easter"]


def test_missing_marks_and_sentinels(read):
    content = lines([1, ".", "?", "NA", "", 2, 3], [20, -999, 21, -999, 19, 22, 18])
    table = read(content)
    assert table.frame["a"].isna().sum() == 4
    assert "4 cells in 'a'" in table.notes[0]
    assert "-999 as a mark for a missing value: 2 times in 'b'" in table.notes[1]
    assert read(content, missing_values=[]).frame["b"].min() == -999
    assert read(content, missing_values=[18]).frame["b"].isna().sum() == 3
    assert not read(lines(range(-200, 200, 10))).notes


@pytest.mark.parametrize("row", [0, 1, 7, 29])
def test_a_lone_indented_cell_is_read_wherever_it_stands(read, monkeypatch, row):
    monkeypatch.setattr("zoo.reading.formats.parsing._CHUNK", 3)
    shops = ['"a;b"'] * 30
    shops[row] = ' "a;b"'
    table = read(lines(range(30), shops))
    assert list(table.frame["a"]) == list(range(30))
    assert set(table.frame["b"]) == {"a;b"}


def test_false_among_amounts_is_a_stray_word(read):
    assert list(read(lines(["true", "FALSE", "1", "0"])).frame["a"]) == [1, 0, 1, 0]
    cells = [*range(100, 120), "false"]
    with pytest.raises(ZooError, match="Line 22, column 'a': 'false' is not a number"):
        read(lines(cells))
    assert read(lines(cells), missing_values=["false"]).frame["a"].isna().sum() == 1
