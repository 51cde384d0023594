import numpy as np
import pandas as pd
import pytest

from zoo.data.reading import read_table
from zoo.support.errors import ZooError

HEAD = "# Caf\xe9\r\n@relation r\r\n@attribute series_name string\r\n"
DATED = HEAD + "@attribute start_timestamp date\r\n@frequency {}\r\n@missing true\r\n@data\r\n"


def read(tmp_path, text):
    (path := tmp_path / "set.tsf").write_bytes(text.encode("cp1252"))
    return read_table(path)


@pytest.mark.parametrize(
    ("word", "freq"),
    [("monthly", "MS"), ("weekly", "W-MON"), ("half_hourly", "30min"), ("4_seconds", "4s")],
)
def test_every_value_is_read_with_its_date(tmp_path, word, freq):
    rows = "b:2024-01-01 00-00-00:1,?,3\r\na:2024-04-01 00-00-00:4,5\r\n"
    table = read(tmp_path, DATED.format(word) + rows)
    assert (table.ids, table.freq, table.lengths.tolist()) == (("b", "a"), freq, [3, 2])
    np.testing.assert_array_equal(table.frame["value"], [1, np.nan, 3, 4, 5])
    assert list(table.frame.index[3:]) == list(pd.date_range("2024-04-01", periods=2, freq=freq))
    assert table.notes == ("Missing values: 1 cell in 'value'.",)


def test_years_may_run_past_what_nanoseconds_hold(tmp_path):
    table = read(tmp_path, DATED.format("yearly") + "a:1600-01-01 00-00-00:" + "1," * 800 + "2")
    assert table.frame.index.year.tolist() == list(range(1600, 2401))


def test_a_set_without_dates_keeps_its_season_and_its_attributes_are_no_targets(tmp_path):
    head = HEAD + "@attribute horizon numeric\n@frequency monthly\n@data\n"
    table = read(tmp_path, head + "a:12:1,2,3\nb:6:4,5\n")
    assert (table.freq, table.season_length, table.numeric_columns) == (None, 12, ["value"])
    assert table.frame.index.tolist() == [0, 1, 2, 0, 1]


@pytest.mark.parametrize(
    ("row", "message"),
    [("a:1,2", "2 attributes"), ("a:2024:1,2", "not a start"), ("a:2024-01-01 00-00-00:x", "'x'")],
)
def test_a_faulty_line_is_named(tmp_path, row, message):
    with pytest.raises(ZooError, match=f"Line 8.*{message}"):
        read(tmp_path, DATED.format("daily") + row)
