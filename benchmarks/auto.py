"""The time and memory of `zoo.forecast` with Auto: `python benchmarks/auto.py`."""

import resource
import time

import numpy as np
import pandas as pd

from zoo import forecast


def monthly(series, rows):
    """Seasonal random walks, as a long table."""
    rng, t = np.random.default_rng(0), np.arange(rows)
    season = rng.uniform(0, 20, (series, 1)) * np.sin(np.pi * (t / 6 + rng.random((series, 1))))
    y = 200 + season + rng.normal(size=(series, rows)).cumsum(1) + rng.normal(0, 3, (series, rows))
    months = np.tile(pd.date_range("2010", periods=rows, freq="MS"), series)
    return pd.DataFrame({"unique_id": np.arange(series).repeat(rows), "ds": months, "y": y.ravel()})


def speed(sizes):
    """The whole of `zoo.forecast`, with the default budget."""
    print("series,rows,cpu_seconds,peak_gb")
    for series, rows in sizes:
        frame, start = monthly(series, rows), time.process_time()
        forecast(frame, 12)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(f"{series},{rows},{time.process_time() - start:.1f},{peak:.1f}", flush=True)


if __name__ == "__main__":
    speed([(1, 150), (5_000, 120), (50_000, 120)])
