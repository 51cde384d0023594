import numpy as np
import pandas as pd
import pytest

from zoo.tables.frequency import (
    future_times,
    month_ends,
    recast,
    season_length,
    step_numbers,
)

FREQUENCIES = "250ms 10s 15min h 3h bh D 2D B W-MON 2W SMS MS ME 2MS BMS BME QS QE YS YE WOM-1MON"


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("freq", FREQUENCIES.split())
def test_steps_agree_with_pandas_across_a_change_of_clocks(freq, zone):
    times = pd.date_range("2020-03-27", periods=60, freq=freq, tz=zone)
    expected = times[1:41].append(times[20:60])
    assert future_times(times[[0, 19]], freq, 40).equals(expected)
    assert (np.diff(step_numbers(times, freq)) == 1).all()
    assert step_numbers(times[30:], freq)[0] == step_numbers(times, freq)[30]


@pytest.mark.parametrize("year", ["1500", "2500"])
@pytest.mark.parametrize("freq", ["h", "D", "SMS", "YS"])
def test_years_that_nanoseconds_cannot_hold(freq, year):
    times = pd.date_range(np.datetime64(year, "us"), periods=9, freq=freq, unit="us")
    assert list(future_times(times[:1], freq, 8)) == list(times[1:])
    assert (np.diff(step_numbers(times, freq)) == 1).all()


def test_mid_month_stamps_keep_their_day():
    coming = future_times(pd.DatetimeIndex(["2023-12-15 06:00"]), "MS", 2)
    assert list(coming) == [pd.Timestamp("2024-01-15 06:00"), pd.Timestamp("2024-02-15 06:00")]


@pytest.mark.parametrize("count", [0, 1, 50, 5000])
@pytest.mark.parametrize("centre", ["1900-03-01", "1970-01-01", "2024-02-29"])
def test_the_months_of_few_or_many_days_agree_with_pandas(centre, count):
    days = np.datetime64(centre) + np.random.default_rng(0).integers(-400, 400, count)
    periods = pd.DatetimeIndex(days).to_period("M")
    first, last = month_ends(recast(days, "M"))
    np.testing.assert_array_equal(first, periods.start_time.to_numpy("M8[D]"))
    np.testing.assert_array_equal(last, periods.end_time.to_numpy("M8[D]"))


def test_steps_without_dates():
    assert list(future_times(pd.Index([4, 9]), None, 2)) == [5, 6, 10, 11]
    assert list(step_numbers(pd.Index([4, 9]), None)) == [4, 9]


def test_season_lengths():
    expected = {"h": 24, "15min": 96, "D": 7, "B": 5, "W-TUE": 52, "MS": 12, "QE-DEC": 4, "YS": 1}
    expected |= {"3h": 8, "s": 60, "2W": 26, "SMS": 24, "bh": 8, "3D": 1, "5MS": 1, None: 1}
    assert {freq: season_length(freq) for freq in expected} == expected
