"""Public files, against what their publishers' rows are known to hold."""

import pandas as pd
import pytest

from zoo.data.reading import read_frame, read_table

FILES = {
    "wild/AirQualityUCI.csv": (9357, "h", "2005-04-04 14:00", "T", 28.5, ["366 times in 'T'"]),
    "wild/beijing_pm25.csv": (43824, "h", "2014-12-31 23:00", "pm2.5", 12, ["2,067 cells"]),
    "wild/AEP_hourly.csv": (121296, "h", "2018-08-03", "AEP_MW", 14809, ["4 dup", "27 absent"]),
    "wild/fred_DCOILWTICO.csv": (7120, "B", "2017-04-17", "VALUE", 52.62, ["247 cells"]),
    "wild/rp5_moscow_cp1251.csv": (2920, "3h", "2023-12-31 21:00", "T", -8, ["387 absent"]),
    "Metro_Interstate_Traffic_Volume.csv": (
        *(52551, "h", "2018-09-30 23:00", "traffic_volume", 954),
        ["7,629 dup", "11,976 absent"],
    ),
    "excerpts/household_power_consumption.head.csv": (
        *(2000, "min", "2006-12-18 02:43", "Voltage", 246.78),
        [],
    ),
}


def find(data_dir, name):
    if not (data_dir / name).exists():
        pytest.skip(f"ZOO_DATA_DIR does not hold {name}")
    return data_dir / name


@pytest.mark.parametrize("name", FILES)
def test_untidy_files(data_dir, name):
    rows, freq, end, column, last, notes = FILES[name]
    table = read_table(find(data_dir, name))
    assert (len(table.frame), table.freq, table.ids) == (rows, freq, None)
    assert (table.frame.index[-1], table.frame[column].iloc[-1]) == (pd.Timestamp(end), last)
    assert all(note in " ".join(table.notes) for note in notes)


def test_long_file_of_unequal_series(data_dir):
    table = read_table(find(data_dir, "wild/fx_monthly_long.csv"))
    ends = table.frame.index[table.bounds[1:] - 1].strftime("%Y-%m").value_counts()
    assert ends.to_dict() == {"2026-06": 23, "2001-12": 10, "2000-12": 1}


def test_benchmark_rows_are_those_of_pandas(data_dir):
    path = find(data_dir, "weather.csv")
    expected = pd.read_csv(path, index_col="date", parse_dates=True)
    pd.testing.assert_frame_equal(read_frame(path), expected, check_index_type=False)
