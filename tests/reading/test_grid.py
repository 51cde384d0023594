"""The frequency, and rows that are unsorted, repeated or absent."""

import numpy as np
import pandas as pd
import pytest

from zoo.support.errors import ZooError

FREQUENCIES = (
    "100ms s 90s 15min h 3h bh D 2D 30D B W-TUE 2W 4W SMS SME MS ME 2MS BMS BME QS QE YS YE"
)


def frame(times):
    return pd.DataFrame({"y": np.arange(len(times), dtype=float)}, pd.DatetimeIndex(times))


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize("freq", FREQUENCIES.split())
def test_shuffled_rows_with_gaps_and_duplicates_come_back(read, freq, zone):
    rng = np.random.default_rng(0)
    whole = frame(times := pd.date_range("2021-03-10", periods=50, freq=freq, tz=zone))
    absent = rng.choice(np.arange(1, 49), 5, replace=False)
    kept = np.setdiff1d(np.arange(50), absent)
    table = read(whole.iloc[rng.permutation([*kept, *kept[:3]])])
    assert table.freq == times.freqstr
    assert list(table.frame.index) == list(times)
    np.testing.assert_array_equal(table.frame["y"], whole["y"].where(~whole["y"].isin(absent)))
    sorting, merging, filling = table.notes
    assert sorting.startswith("Sorted")
    assert "3 duplicate rows" in merging
    assert "5 absent times" in filling
    assert read(whole, freq=freq).frame.equals(whole.set_axis(times.as_unit("us")))


@pytest.mark.parametrize(("freq", "jitter"), [("s", "80ms"), ("10min", "40s"), ("D", "20min")])
def test_a_jittery_clock(read, freq, jitter):
    times = pd.date_range("2024-01-01", periods=200, freq=freq)
    noise = np.random.default_rng(0).uniform(-1, 1, 200) * pd.Timedelta(jitter)
    table = read(
        frame(times + pd.to_timedelta(noise)).drop(index=(times + pd.to_timedelta(noise))[50])
    )
    assert table.freq == freq
    assert list(table.frame.index) == list(times)
    assert table.frame["y"].dropna().tolist() == [*range(50), *range(51, 200)]
    assert "Moved 199 times" in table.notes[0]


def test_stamps_keep_their_phase(read):
    mid_month = pd.date_range("2020-01-01", periods=20, freq="MS") + pd.Timedelta(days=14)
    assert list(read(frame(mid_month.delete(4))).frame.index) == list(mid_month)
    hours = pd.date_range("2020-01-01 00:53", periods=40, freq="h")
    assert list(read(frame(hours.insert(5, hours[4] + pd.Timedelta("20min")))).frame.index) == list(
        hours
    )
    fridays = pd.date_range("2024-01-05", periods=30, freq="W-FRI")
    good_friday = fridays.delete(12).insert(12, pd.Timestamp("2024-03-28"))
    assert list(read(frame(good_friday)).frame.index) == list(fridays)


@pytest.mark.parametrize("how", ["mean", "sum", "first", "last"])
@pytest.mark.parametrize("freq", ["6h", "D", "W", "MS", "QE"])
def test_an_event_log_is_merged_as_pandas_resamples_it(read, freq, how):
    seconds = np.random.default_rng(0).integers(200 * 86_400, size=900)
    log = frame(pd.Timestamp("2024-01-01") + pd.to_timedelta(np.sort(seconds), "s"))
    with pytest.raises(ZooError, match=r"irregular.*`freq"):
        read(log)
    table, bins = read(log, freq=freq, duplicates=how, absent="missing"), log["y"].resample(freq)
    expected = bins.agg(how).where(bins.count() > 0)
    if how == "sum" and freq in ("W", "MS", "QE"):  # the log ends on Thursday, 18 July
        expected = expected[:-1]
    assert list(table.frame.index) == list(expected.index)
    np.testing.assert_allclose(table.frame["y"], expected)
    assert f"taking the {how}" in " ".join(table.notes)


def test_a_declared_frequency_finer_than_the_data(read):
    with pytest.raises(ZooError, match=r"`freq` is H, but the rows are usually 1 day"):
        read(frame(pd.date_range("2024-01-01", periods=9)), freq="H")


def test_memory_settles_only_what_the_rows_leave_open(read):
    weekdays = frame(pd.date_range("2024-01-02", periods=3))
    assert read(weekdays).freq == "D"
    assert read(weekdays, remembered={"freq": "B"}).freq == "B"
    assert read(weekdays, remembered={"freq": "h"}).freq == "D"
    assert read(weekdays, remembered={"freq": "MS"}).freq == "D"
    with pytest.raises(ZooError, match="no frequency"):
        read(weekdays[:1])


def test_a_mistyped_year_builds_no_grid(read):
    lines = frame(pd.date_range("2024-05-01", periods=400, freq="s")).to_csv().splitlines()
    for year in ("2204", "0224", "2025"):
        with pytest.raises(ZooError, match=r"Line 101 has the time .* mistyped"):
            read([*lines[:100], lines[100].replace("2024", year), *lines[101:]])
    with pytest.raises(ZooError, match=r"past the limit.*line 200 and line 201"):
        read([*lines[:200], *(line.replace("2024", "2124") for line in lines[200:])])


def test_rows_to_come_are_kept(read):
    table = read("date,y,price\n2024-01-01,1,5\n2024-01-02,2,6\n2024-01-03,,7\n2024-01-04,,\n")
    np.testing.assert_array_equal(table.frame["price"], [5, 6, 7, np.nan])
