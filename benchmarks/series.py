"""The data that both libraries are timed on. Its values do not matter to the time."""

import numpy as np
import pandas as pd

TRAINING_ROWS = 8640  # as in ETTh1


def hourly(rows: int = TRAINING_ROWS, channels: int = 1) -> pd.DataFrame:
    """Noisy daily waves: ds, then y0, y1 and so on."""
    noise = np.random.default_rng(0).normal(scale=0.3, size=(channels, rows))
    waves = np.sin(2 * np.pi * np.arange(rows) / 24) + noise
    times = pd.date_range("2020-01-01", periods=rows, freq="h")
    return pd.DataFrame({"ds": times, **{f"y{i}": wave for i, wave in enumerate(waves)}})
