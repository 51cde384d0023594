"""Auto's figures that `zoo suite` does not give: `python benchmarks/auto.py long|speed`."""

import argparse
import resource
import time

import numpy as np
import pandas as pd

import zoo


def long(names):
    """As the studies `record`, `other_data` and `m4` fit Auto, at horizon 96 and on M4 Hourly."""
    print("data,score,cpu_seconds")
    for name in names:
        start, m4 = time.process_time(), name == "M4"
        sizes = {"lookback": 720 if name.startswith("ETTh") else 336, "horizon": 96}
        data = getattr(zoo.data, name)(**{"lookback": "long"} if m4 else sizes)
        model = zoo.training.fit(zoo.models.Auto(data.spec, 280, refit=m4), data).model
        seconds, report = time.process_time() - start, zoo.training.evaluate(model, data, levels=())
        score = report["original"]["owa"] if m4 else report["standardized"]["mse"]
        print(f"{name},{score:.3f},{seconds:.0f}", flush=True)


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
        zoo.forecast(frame, 12)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(f"{series},{rows},{time.process_time() - start:.1f},{peak:.1f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["long", "speed"])
    parser.add_argument("sets", nargs="*", help="Some of the data sets.")
    given = parser.parse_args()
    if given.what == "long":
        long(given.sets or ["ETTh1", "ETTh2", "ETTm1", "Weather", "M4"])
    else:
        speed([(1, 150), (50_000, 120)])
