import numpy as np
import pandas as pd
import pytest
import torch

from zoo.layers.seasons.profile import Season


@pytest.mark.parametrize("year", [2023, 2024, 2025, 2026])
def test_a_leap_year_does_not_make_the_eve_of_a_season_look_like_a_failed_day(year):
    days = pd.date_range(end=f"{year}-05-31", periods=1800)
    x = torch.tensor(np.isin(days.month, [6, 7, 8])[None]).float()
    length, floor, period, trust = torch.tensor([1800, 0, 365.2425, 1])[:, None, None]
    season = Season(x, torch.ones_like(x), length.long(), floor, period, trust)
    assert (x - season.fitted)[0, -10:].diff().abs().max() < 0.1
