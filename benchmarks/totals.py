"""Totals and means on the suite: `python benchmarks/totals.py MODEL [--split dev] [SETS]`.

For each set it prints, as CSV, how often the 80% interval held a step and a horizon's total, and
the forecasts of all series as a share of what happened.
"""

import argparse
import json
import logging
import time

import numpy as np
import pandas as pd

import zoo
from zoo.analysis.suite.tasks import SETS, Task


def measure(task, recipe):
    """A series with a missing value in the window is left out."""
    history, options = task.history()
    model = zoo.fit(history, task.horizon, recipe, **options)
    actual = np.stack([x.to_numpy(float)[-task.horizon :] for x in task.series.values()])
    whole = np.isfinite(actual).all(1)
    actual = actual[whole]

    def columns(**asked):
        start = time.process_time()
        frame = model.forecast(history, levels=[80], **asked).set_index("unique_id")
        values = frame.loc[list(task.series), ["forecast", "lo-80", "hi-80"]].to_numpy().T
        return *values.reshape(3, len(whole), -1)[:, whole], time.process_time() - start

    own, low, high, step_seconds = columns()
    mean, total_low, total_high, seconds = columns(sum_over="horizon")
    total = actual.sum(1, keepdims=True)
    return {
        "series": len(actual),
        "step_coverage": 100 * ((low <= actual) & (actual <= high)).mean(),
        "total_coverage": 100 * ((total_low <= total) & (total <= total_high)).mean(),
        "own_share": own.sum() / total.sum(),
        "mean_share": mean.sum() / total.sum(),
        "step_cpu_seconds": step_seconds,
        "total_cpu_seconds": seconds,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("--options", type=json.loads, default={}, help="Its arguments, as JSON.")
    parser.add_argument("sets", nargs="*", help="Some of the suite's sets.")
    parser.add_argument("--split", choices=["dev", "test"], default="test")
    parser.add_argument("--most", type=int, default=100, help="Series of a set; car_parts has all.")
    given = parser.parse_args()
    recipe = {"class_path": given.model, "init_args": given.options}
    logging.getLogger("zoo").setLevel(logging.ERROR)
    rows = {}
    for name in given.sets or SETS:
        task = Task.named(name).earlier() if given.split == "dev" else Task.named(name)
        every = 1 if name == "car_parts" else -(-len(task.series) // given.most)
        rows[name] = measure(task.thinned(every), recipe)
    table = pd.DataFrame(rows).T
    table.loc["mean"] = table.mean()
    print(table.rename_axis("set").to_csv(float_format="%.4g"), end="")
