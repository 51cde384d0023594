"""Score a model on the wide benchmark: 29 tasks of fev-bench and GIFT-Eval, from 11 sources.

    python benchmarks/wide.py ZeroShot --output docs/results/wide.csv
    python benchmarks/wide.py Auto --development --tasks epf walmart
    python benchmarks/wide.py Auto --set recent --output docs/results/recent.csv

The model is fitted once, by `zoo.fit`, and then given each window's whole history. Its median
is scored. The tables are read from the folders `wide` and `recent` in ZOO_DATA_DIR. The 12 recent
tasks are compared with Chronos-2.
"""

import argparse
import json
import logging
import time
from pathlib import Path

import numpy as np
import pandas as pd
from wide_tasks import METRICS, SETS, Task, by_source, chronos, published

import zoo
from zoo.analysis.suite.store import Store
from zoo.tables.table import series_labels

LEVELS = 20, 40, 60, 80
COLUMNS = [*(f"lo-{x}" for x in LEVELS[::-1]), "forecast", *(f"hi-{x}" for x in LEVELS)]


def forecasts(task: Task, recipe: dict, budget: float, covariates: bool = True, fit=zoo.fit):
    """For each window, [series, targets, horizon, deciles]."""
    model = None
    for history, future in task:
        if model is None:
            known = [x for x in task.known if covariates and history[x].nunique() > 1]
            roles = {
                "targets": task.targets,
                "future_covariates": known,
                "past_covariates": task.past,
            }
            layout = {"id_column": "id", "time_column": "ds", "freq": task.freq}
            model = fit(history, task.horizon, recipe, time_budget=budget, **roles, **layout)
        ahead = future[["id", "ds", *known]] if known else None
        table = model.forecast(history, ahead, LEVELS, point="median")
        yield deciles_of(table, future, task)


def deciles_of(table: pd.DataFrame, future: pd.DataFrame, task: Task) -> np.ndarray:
    """The forecast's rows for the future's.

    A model with no intervals gives its point for all. A time that zoo leaves out, as one that
    the history never has, takes the forecast beside it.
    """
    labels = np.repeat(series_labels(future["id"].unique(), task.targets), task.horizon)
    times = future["ds"].to_numpy().reshape(-1, 1, task.horizon).repeat(len(task.targets), 1)
    wanted = pd.MultiIndex.from_arrays([labels, times.ravel()])
    table = table.set_index(["unique_id", "ds"]).reindex(wanted)
    table = table.groupby(level=0).ffill().groupby(level=0).bfill()
    if table.isna().any(axis=None):
        raise ValueError(f"{task.task}: some series has no forecast for its window.")
    deciles = [table.get(x, table["forecast"]).to_numpy() for x in COLUMNS]
    return np.stack(deciles, -1).reshape(-1, len(task.targets), task.horizon, len(COLUMNS))


def score(
    task: Task, recipe: dict, budget: float, covariates: bool = True, fit=zoo.fit
) -> dict[str, float]:
    """The model's scores, and the seasonal naive's on the same windows."""
    start = time.process_time()
    found = np.stack(list(forecasts(task, recipe, budget, covariates, fit)))
    seconds = round(time.process_time() - start, 1)
    answers = [(task.actual(x), task.scale(x), task.seasonal_naive(x)) for x in task]
    actual, scale, naive = map(np.stack, zip(*answers, strict=True))
    reference = {f"naive_{x}": task.score(actual, scale, naive)[x] for x in METRICS}
    return task.score(actual, scale, found) | reference | {"cpu_seconds": seconds}


def report_over_chronos(scores: pd.DataFrame) -> None:
    ratios = scores[METRICS] / chronos().loc[scores.index]
    print(ratios.join(scores[["coverage", "cpu_seconds"]]).round(3).to_string())
    kinds = {x.task: "with covariates" if x.known else "without" for x in Task.all("recent")}
    means = np.log(ratios).groupby(kinds).mean()
    means.loc["all"] = np.log(ratios).mean()
    print(f"\nOver Chronos-2's, as geometric means\n{np.exp(means).round(3).to_string()}")


def report(name: str, scores: pd.DataFrame, whole: bool, among: str) -> None:
    naive = scores[[f"naive_{x}" for x in METRICS]].set_axis(METRICS, axis=1)
    if whole:
        naive = published().loc["SeasonalNaive"].loc[scores.index]
    ratios = scores[METRICS] / naive
    print(ratios.join(scores[["coverage", "cpu_seconds"]]).round(3).to_string())
    print(f"\nMean coverage at 80%: {scores['coverage'].mean():.1f}")
    models = {name: by_source(ratios, among)}
    for other, rows in published().drop(index="SeasonalNaive").groupby("model") if whole else ():
        if scores.index.isin(rows.loc[other].index).all():
            models[f"{other} (published)"] = by_source(rows.loc[other].loc[scores.index] / naive)
    for column in METRICS:
        print(f"\n{column} over the seasonal naive's, by source")
        print(
            pd.DataFrame({x: table[column] for x, table in models.items()}).T.round(3).to_string()
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("model", help="A model from `zoo list`.")
    parser.add_argument("--options", type=json.loads, default={}, help="Its arguments, as JSON.")
    parser.add_argument("--set", choices=SETS, default="wide")
    parser.add_argument("--development", action="store_true", help="The windows before the test.")
    parser.add_argument(
        "--tasks", nargs="+", default=[""], help="Those whose names hold any of these."
    )
    parser.add_argument("--time_budget", type=float, default=30.0, help="Seconds for each fit.")
    parser.add_argument("--output", type=Path, default=Path("runs/wide.csv"))
    given = parser.parse_args()
    logging.getLogger("zoo").setLevel(logging.ERROR)
    if not (
        tasks := [x for x in Task.all(given.set) if any(part in x.task for part in given.tasks)]
    ):
        parser.error(f"No task's name holds any of {given.tasks}.")

    settings = {x: getattr(given, x) for x in ("time_budget", "development")}
    store, rows = Store(given.output, given.model, given.options, settings, "task"), {}
    while tasks:  # a task that is done frees its table
        task = tasks.pop(0)
        if not (row := store.find(task.task)):
            windows = task.development() if given.development else task
            row = store.add(task.task, score(windows, store.recipe, given.time_budget))
        rows[task.task] = row
    scores = pd.DataFrame.from_dict(rows, orient="index")
    if given.set == "recent" and not given.development:
        report_over_chronos(scores)
    else:
        report(given.model, scores, not given.development, given.set)


if __name__ == "__main__":
    main()
