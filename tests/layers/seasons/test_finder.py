import numpy as np
import pandas as pd
import pytest
import torch

from zoo.layers.seasons.finder import decompose
from zoo.layers.seasons.naming import seasons_of
from zoo.layers.seasons.profile import cycle_mean
from zoo.tables.frequency import calendar_periods

T = np.arange(2000)


def wave(period):
    return np.sin(2 * np.pi * T / period)


def parts_of(x, calendar=(1, 1), floor=-np.inf):
    x = torch.tensor(x, dtype=torch.float32)[None]
    return decompose(x, ~x.isnan(), torch.tensor([[floor]]), torch.tensor([calendar]).float())


@pytest.mark.parametrize(
    ("signal", "noise", "calendar", "periods"),
    [
        (wave(360), 0.1, (6, 360), [360]),
        (wave(360), 0.0, (6, 1), [360]),
        (2 * wave(24) + (T % 168 < 48), 0.3, (1, 1), [24, 168]),
        (1.0 * (T % 168 < 48), 0.3, (24, 168), [168]),
        (wave(7) + wave(365.2425), 0.5, (7, 365.2425), [7, 365.24]),
        (5.0 * (T % 30 == 0), 1.0, (7, 1), [30]),
        (T % 113 / 113 + T / 300, 0.05, (1, 1), [113]),
        (wave(29.53), 1.0, (1, 1), [29.53]),
    ],
)
def test_planted_periods_are_found_across_gaps_and_outliers(signal, noise, calendar, periods):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        x = signal + noise * rng.normal(size=len(T))
        if noise:
            x[rng.integers(0, len(T), 40)], x[1500] = np.nan, 9999
        np.testing.assert_allclose(seasons_of(x, calendar), periods, rtol=0.004)


@pytest.mark.parametrize("rows", [30, 300, 2000])
def test_noise_and_walks_seldom_have_a_season(rows):
    noise = np.random.default_rng(rows).normal(size=(2, 12, rows))
    series = [*noise[0], *noise[0].cumsum(1), *(noise[0].cumsum(1) + 5 * noise[1])]
    assert sum(bool(seasons_of(x, (12, 1))) for x in series) <= 1


@pytest.mark.parametrize("rows", [12, 30, 300])
def test_a_wild_value_is_left_out_unless_it_is_the_last(rows):
    x = np.random.default_rng(0).normal(size=rows)
    x[rows // 2] = 9999
    assert np.flatnonzero(parts_of(x).kept[0] == 0).tolist() == [rows // 2]
    assert parts_of(np.roll(x, rows // 2 - 1)).kept.all()


def test_the_cycle_mean_is_a_centred_moving_average_that_follows_a_line_to_the_ends():
    x = np.random.default_rng(0).normal(size=60)
    rows, period = torch.tensor([[60]]), torch.tensor([[7.0]])
    noisy, line = (
        cycle_mean(torch.tensor(y)[None], torch.ones(1, 60), rows, period)[0]
        for y in (x, 2.0 * T[:60])
    )
    np.testing.assert_allclose(noisy[3:-3], pd.Series(x).rolling(7, center=True).mean()[3:-3])
    np.testing.assert_allclose(line, 2.0 * T[:60], atol=1e-6)


def test_a_profile_is_kept_if_it_repeats_and_dropped_if_not():
    rng = np.random.default_rng(0)
    pattern, noise = rng.normal(size=48), rng.normal(size=480)
    real = parts_of(np.tile(pattern, 10) + 0.1 * noise, (48, 1)).seasons[0]
    np.testing.assert_allclose(real.profile[0], pattern - pattern.mean(), atol=0.12)
    # The plain mean of ten cycles of noise has a deviation of 0.32.
    assert parts_of(noise, (48, 1)).seasons[0].profile.std() < 0.12


@pytest.mark.parametrize("multiplies", [False, True])
def test_a_season_grows_with_the_level_only_if_it_has_done_so(multiplies):
    level = np.linspace(1, 5, 120)
    x = level + 0.2 * wave(12)[:120] * (level if multiplies else 5)
    assert parts_of(x, (12, 1), floor=0.0).adjusted[0].numpy() == pytest.approx(level, abs=0.12)


@pytest.mark.parametrize(
    ("freq", "season", "periods"),
    [
        ("h", 24, (24, 168)),
        ("10s", 6, (6, 360)),
        ("D", 7, (7, 365.2425)),
        ("D", 365, (7, 365.2425)),
        ("B", 5, (5, 260.8875)),
        ("W", 52, (52.1775, 1)),
        ("MS", 12, (12, 1)),
        ("h", 1, (1, 1)),
        (None, 9, (9, 1)),
    ],
)
def test_the_calendars_periods(freq, season, periods):
    assert calendar_periods(freq, season) == pytest.approx(periods)
