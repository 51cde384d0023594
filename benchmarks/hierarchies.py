"""Reconciliation on public hierarchies: `python benchmarks/hierarchies.py MODEL [--split dev]`.

It prints, as CSV, the scaled CRPS of each method and of the unreconciled forecasts. The files are
$ZOO_DATA_DIR/hierarchies/NAME.csv.gz, with the grouping columns, ds and y of the bottom series.
"""

import argparse
import json
import logging
import os
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

import zoo
from zoo.core.reconciliation.projection import Reconciliation


class Set(NamedTuple):
    hierarchy: list
    horizon: int
    published: float
    """The best scaled CRPS in the table of Olivares et al. (2023)."""


SETS = {
    "labour": Set(["state", "gender", "employment"], 12, 0.0067),
    "tourism_small": Set(["purpose", "state", "area"], 4, 0.0536),
    "tourism_large": Set([["state", "zone", "region"], ["purpose"]], 12, 0.1176),
    "wiki2": Set(["language", "access", "agent", "article"], 7, 0.2447),
}
LEVELS = range(2, 100, 2)  # their ends are the percentiles, all but the median
DEV_WINDOWS = 3


def read(name):
    path = Path(os.environ["ZOO_DATA_DIR"], "hierarchies", f"{name}.csv.gz")
    frame = pd.read_csv(path, dtype={"article": str}, parse_dates=["ds"])
    return frame[frame["ds"] < "2020"]  # as published, labour is without the pandemic


def scores(forecast, actual):
    """Twice the mean pinball loss over 99 percentiles, over Σ|y|; and the 80% coverage."""
    y = actual.loc[pd.MultiIndex.from_frame(forecast[["unique_id", "ds"]])].to_numpy()
    ends = [f"lo-{x}" for x in LEVELS[::-1]] + [f"hi-{x}" for x in LEVELS]
    quantiles = forecast[ends].to_numpy()
    median = forecast[["lo-2", "hi-2"]].mean(axis=1)
    errors = y[:, None] - np.insert(quantiles, len(LEVELS), median, axis=1)
    probabilities = np.arange(1, 100) / 100
    pinball = np.maximum(probabilities * errors, (probabilities - 1) * errors)
    return {
        "crps": 2 * pinball.mean(1).sum() / np.abs(y).sum(),
        "wape": np.abs(y - forecast["forecast"]).sum() / np.abs(y).sum(),
        "coverage-80": 100 * ((forecast["lo-80"] <= y) & (y <= forecast["hi-80"])).mean(),
    }


def window(name, recipe, back):
    """Each method's scores on the horizon that ends `back` horizons before the last row."""
    frame, (hierarchy, horizon, _) = read(name), SETS[name]
    table = zoo.data.OwnData(frame, horizon=horizon, hierarchy=hierarchy).table
    nodes = table.frame.reset_index(names="ds").assign(
        unique_id=np.repeat(table.ids, table.lengths)
    )
    actual = nodes.set_index(["unique_id", "ds"])["y"]
    origin = np.sort(frame["ds"].unique())[-(back + 1) * horizon]
    history = frame[frame["ds"] < origin]
    model = zoo.fit(history, horizon, recipe, hierarchy=hierarchy)
    found = {
        method: scores(model.forecast(history, levels=LEVELS, reconciliation=method), actual)
        for method in get_args(Reconciliation)
    }
    model.spec.declared.pop("hierarchy")  # the same model, given every node as a series of its own
    found["unreconciled"] = scores(
        model.forecast(nodes[nodes["ds"] < origin], None, LEVELS), actual
    )
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("--options", type=json.loads, default={}, help="Its arguments, as JSON.")
    parser.add_argument("--split", choices=["dev", "test"], default="test")
    parser.add_argument("--windows", type=int, default=DEV_WINDOWS, help="Of the dev split.")
    given = parser.parse_args()
    recipe = {"class_path": given.model, "init_args": given.options}
    logging.getLogger("zoo").setLevel(logging.ERROR)
    rows = [
        {"method": method, "set": name, **found}
        for name in SETS
        for back in (range(1, given.windows + 1) if given.split == "dev" else [0])
        for method, found in window(name, recipe, back).items()
    ]
    table = pd.DataFrame(rows).groupby(["method", "set"], sort=False).mean()
    table["over_unreconciled"] = table["crps"].div(table.loc["unreconciled", "crps"], level="set")
    if given.split == "test":
        published = pd.Series({name: x.published for name, x in SETS.items()})
        table["over_published"] = table["crps"].div(published, level="set")
    for method, means in np.exp(np.log(table).groupby("method").mean()).iterrows():
        table.loc[(method, "geometric mean"), :] = means
    print(table.to_csv(float_format="%.4g"), end="")
