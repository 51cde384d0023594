import numpy as np
import pandas as pd
import pytest

from zoo.analysis.diagnostics import diagnose, find_seasons

STEPS = np.arange(1500)


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=len(STEPS))


def wave(length):
    return np.sin(2 * np.pi * STEPS / length)


def findings(values, freq="h"):
    times = pd.date_range("2020-01-01", periods=len(values), freq=freq)
    return diagnose(pd.DataFrame({"y": values}, times)).loc["y"]


@pytest.mark.parametrize(("lengths", "usual"), [([24], 24), ([24, 168], 24), ([17], 1), ([10], 7)])
def test_planted_seasons_are_found(lengths, usual):
    values = sum(3 * wave(length) for length in lengths) + noise() + STEPS / 100
    assert find_seasons(values, usual) == lengths


@pytest.mark.parametrize("usual", [1, 7, 12, 24, 52])
def test_noise_and_random_walks_have_no_season(usual):
    for seed in range(5):
        assert find_seasons(noise(seed), usual) == []
        assert find_seasons(noise(seed).cumsum(), usual) == []


def test_missing_values_and_outliers_are_counted():
    values = 10 * wave(24) + noise()
    values[[100, 700, 1200]] += 9  # within the season's range, but not at that hour
    values[300:303] = np.nan
    found = findings(values)
    assert (found["missing"], found["outliers"]) == (3, 3)


def test_only_a_random_walk_is_to_be_differenced():
    walk, level = findings(noise().cumsum()), findings(noise())
    assert walk["adf_p_value"] > 0.05 > level["adf_p_value"]
    assert (walk["difference"], level["difference"], level["transform"]) == (1, 0, "none")


def test_growing_swings_call_for_a_logarithm():
    found = findings(np.exp(STEPS / 700 + 0.3 * wave(24) + 0.02 * noise()))
    assert (found["transform"], found["seasonal_difference"]) == ("log", 1)


@pytest.mark.parametrize("values", [np.ones(50), np.arange(5.0)])
def test_flat_and_short_series_are_not_tested(values):
    assert findings(values)["adf_p_value"] is None


def test_air_passengers_as_in_the_textbooks(data_dir):
    found = diagnose(data_dir / "AirPassengers.csv").iloc[0]
    assert (found["season_lengths"], found["transform"]) == ([12], "log")
    assert (found["adf_statistic"], found["adf_p_value"]) == pytest.approx((0.815, 0.992), abs=1e-3)
