"""Score a zoo model with the fev package (Shchur et al., 2025), which `pip install fev` gets.

    python benchmarks/fev_adapter.py ZeroShot --benchmark tasks.yaml --output runs/fev.csv
    python benchmarks/fev_adapter.py ZeroShot --check fev:ETT_1D

`--benchmark` is a file or an address, such as that of benchmarks/fev_bench/tasks.yaml in fev's
repository; fev downloads the data. `--check` scores a task of the wide benchmark both with fev and
with our own scorer, and fails if they differ.
"""

import argparse
import json
import logging
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import datasets
import fev
import numpy as np
import pandas as pd
import wide
from wide_tasks import DECILES, Task, Window

import zoo
from zoo.support.files import write_csv


class FevTask:
    """A task of fev, as `wide.forecasts` reads one."""

    def __init__(self, task: fev.Task) -> None:
        task.load_full_dataset(num_proc=1)
        self.fev, self.task, self.freq, self.horizon = task, task.task_name, task.freq, task.horizon
        self.targets, self.known = task.target_columns, task.known_dynamic_columns
        self.past = task.past_dynamic_columns

    def __iter__(self) -> Iterator[Window]:
        names = {self.fev.id_column: "id", self.fev.timestamp_column: "ds"}
        for window in self.fev.iter_windows(num_proc=1):
            past, future, _ = fev.convert_input_data(window, "pandas")
            yield Window(*(x.rename(columns=names).astype({"id": str}) for x in (past, future)))


def evaluate(task: fev.Task, recipe: dict, budget: float) -> dict:
    """fev's summary of the model on one task."""
    if any(level not in DECILES for level in task.quantile_levels):
        raise ValueError(f"{task.task_name} asks for quantiles that are not deciles.")
    columns = {"predictions": len(DECILES) // 2} | {str(x): i for i, x in enumerate(DECILES)}
    windows, fits, predictions = FevTask(task), [], []  # the download is not timed

    def timed_fit(*arguments, **options):
        before = time.perf_counter()
        model = zoo.fit(*arguments, **options)
        fits.append(time.perf_counter() - before)
        return model

    start = time.perf_counter()
    for deciles in wide.forecasts(windows, recipe, budget, fit=timed_fit):
        by_target = {
            target: datasets.Dataset.from_dict({x: deciles[:, n, :, i] for x, i in columns.items()})
            for n, target in enumerate(task.target_columns)
        }
        predictions.append(datasets.DatasetDict(by_target))
    return task.evaluation_summary(
        predictions,
        f"zoo-{recipe['class_path']}",
        training_time_s=sum(fits),
        inference_time_s=time.perf_counter() - start - sum(fits),
    )


def check(name: str, recipe: dict, budget: float) -> None:
    ours = next(x for x in Task.all() if x.task == name)
    with TemporaryDirectory() as folder:
        path = Path(folder, "series.parquet")
        ours.frame.groupby("id").agg(list).reset_index().to_parquet(path)
        task = fev.Task(
            dataset_path=str(path),
            horizon=ours.horizon,
            num_windows=ours.windows,
            seasonality=ours.season,
            eval_metric="SQL",
            extra_metrics=["MASE"],
            quantile_levels=DECILES.tolist(),
            timestamp_column="ds",
            target=ours.targets if len(ours.targets) > 1 else ours.targets[0],
            known_dynamic_columns=ours.known,
            past_dynamic_columns=ours.past,
        )
        theirs = evaluate(task, recipe, budget)
    own = wide.score(ours, recipe, budget)
    scores = {"fev": [theirs["MASE"], theirs["SQL"]], "zoo": [own["MASE"], own["Q"]]}
    print(pd.DataFrame(scores, index=["MASE", "Q"]).to_string())
    np.testing.assert_allclose(scores["zoo"], scores["fev"], rtol=1e-3)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("model", help="A model from `zoo list`.")
    parser.add_argument("--options", type=json.loads, default={}, help="Its arguments, as JSON.")
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("--benchmark", help="fev's YAML file of tasks.")
    what.add_argument("--check", metavar="TASK", help="One whose name begins with fev:.")
    parser.add_argument("--time_budget", type=float, default=30.0, help="Seconds for each fit.")
    parser.add_argument("--output", type=Path, default=Path("runs/fev.csv"))
    given = parser.parse_args()
    recipe = {"class_path": given.model, "init_args": given.options}
    logging.getLogger("zoo").setLevel(logging.ERROR)
    if given.check:
        return check(given.check, recipe, given.time_budget)
    if given.output.exists():
        parser.error(f"{given.output} is there. Choose another --output.")
    summaries = []
    for task in fev.Benchmark.from_yaml(given.benchmark).tasks:
        summaries.append(evaluate(task, recipe, given.time_budget))
        write_csv(given.output, pd.DataFrame(summaries))
        print(task.task_name, summaries[-1]["test_error"], flush=True)
    return None


if __name__ == "__main__":
    main()
