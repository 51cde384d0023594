"""Time the local models on M3 Monthly against statsforecast's, and compare their accuracy.

The competition's test window is cut off, and the horizon before it is forecast. Both libraries get
the same series and one thread. Times are CPU seconds to fit and forecast, without the imports.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from turns import ONE_THREAD

SEASON, HORIZON = 12, 18
# Each model's peer, and k: both fit every k-th series, since some peers would take many minutes.
PEERS = {
    "Theta": ("DynamicOptimizedTheta", 1),
    "CES": ("AutoCES", 1),
    "MSTL": ("MSTL", 7),
    "ETS": ("AutoETS", 7),
    "ARIMA": ("AutoARIMA", 28),
}


def serve(peer: str) -> None:
    """In the peer's own process: series on stdin, the time and the forecasts on stdout."""
    from statsforecast import models

    model = getattr(models, peer)(season_length=SEASON)
    series = [np.array(y) for y in json.load(sys.stdin)]
    with warnings.catch_warnings(record=True):
        model.forecast(series[0], HORIZON)
        began = time.process_time()
        forecasts = [model.forecast(y, HORIZON)["mean"].tolist() for y in series]
    json.dump([time.process_time() - began, forecasts], sys.stdout)


def ask_peer(
    script: str, peer: str, python: str, series: list[np.ndarray]
) -> tuple[float, np.ndarray]:
    """What `script` serves under that Python, on one thread: a time and an array."""
    answer = subprocess.check_output(
        [python, script, peer],
        input=json.dumps([y.tolist() for y in series]),
        env=os.environ | ONE_THREAD,
        text=True,
    )
    seconds, found = json.loads(answer)
    return seconds, np.array(found)


def time_zoo(name: str, series: list[np.ndarray]) -> tuple[float, Any]:
    import pandas as pd

    from zoo import models
    from zoo.data import OwnData

    lengths = [len(y) for y in series]
    months = pd.date_range("2000", periods=max(lengths), freq="MS")
    ids = np.repeat([f"{i:04}" for i in range(len(series))], lengths)
    times = np.concatenate([months[:rows] for rows in lengths])
    frame = pd.DataFrame({"unique_id": ids, "ds": times, "y": np.concatenate(series)})
    data = OwnData(frame, horizon=HORIZON, val_size=0, test_size=0)
    model = getattr(models, name)(data.spec)
    began = time.process_time()
    model.fit(data)
    forecast = model.forecast(data.table, levels=())["forecast"].to_numpy()
    return time.process_time() - began, forecast.reshape(-1, HORIZON)


def compare(peers: str) -> Iterator[dict[str, object]]:
    """A row for each model."""
    from zoo.data import Monash

    table = Monash("m3_monthly").table
    whole = np.split(table.frame["value"].to_numpy(np.float64), table.bounds[1:-1])
    for name, (peer, every) in PEERS.items():
        series = [y[: -2 * HORIZON] for y in whole[::every]]
        actual = np.stack([y[-2 * HORIZON : -HORIZON] for y in whole[::every]])
        scale = np.array([abs(y[SEASON:] - y[:-SEASON]).mean() for y in series])
        time_zoo(name, series[:2])  # the imports
        runs = time_zoo(name, series), ask_peer(__file__, peer, peers, series)
        (ours, theirs), mase = (
            (x[0] for x in runs),
            [abs(actual - x[1]).mean(1) / scale for x in runs],
        )
        yield {
            "model": name,
            "statsforecast's": peer,
            "k": every,
            "series": len(series),
            "zoo (s)": ours,
            "statsforecast (s)": theirs,
            "times as fast": theirs / ours,
            "zoo's MASE": float(mase[0].mean()),
            "statsforecast's MASE": float(mase[1].mean()),
            "standard error of the gap": float((mase[0] - mase[1]).std() / len(series) ** 0.5),
        }


if __name__ == "__main__":
    serve(sys.argv[1])
