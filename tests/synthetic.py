"""Small generated series for tests."""

import numpy as np
import pandas as pd

from zoo.data import OwnData

SEASON = 8


def wide(rows=360, columns=("a", "b"), period=SEASON, noise=0.05, seed=0):
    """Positive hourly sinusoids, each with its own level, size and phase."""
    rng, t = np.random.default_rng(seed), np.arange(rows)
    values = {
        name: (i + 1) * (10 + np.sin(2 * np.pi * t / period + i) + noise * rng.normal(size=rows))
        for i, name in enumerate(columns)
    }
    return pd.DataFrame({"time": pd.date_range("2021-03-01", periods=rows, freq="h"), **values})


def long(lengths=(200, 140, 90)):
    """Series of unequal length and size, as unique_id, ds and y."""
    parts = [
        wide(rows, ["y"], seed=i).assign(unique_id=f"s{i}", y=lambda f, i=i: f.y * 10**i)
        for i, rows in enumerate(lengths)
    ]
    return pd.concat(parts, ignore_index=True).rename(columns={"time": "ds"})


def data(frame=None, **options):
    defaults = {"lookback": 32, "horizon": 6, "season_length": SEASON}
    return OwnData(wide() if frame is None else frame, **defaults | options)
