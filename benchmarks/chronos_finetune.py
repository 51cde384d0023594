"""What the config finetune_chronos_csv gains on some of the recent tasks' test windows.

    python benchmarks/chronos_finetune.py flu_visits npm_downloads

It also gives the memory that the largest training step keeps for its backward pass.
"""

import argparse
import logging
import time

import pandas as pd
import torch
import wide
import yaml
from torch.autograd.graph import saved_tensors_hooks
from wide_tasks import Task

import zoo
from zoo.support.bundled import find_config
from zoo.support.registry import create

CONFIG = yaml.safe_load(find_config("finetune_chronos_csv").read_text())


def compared(task: Task) -> dict[str, float]:
    row = {}

    def fine_tuned(history, horizon, recipe, time_budget, **options):
        torch.manual_seed(0)
        data = create("data", CONFIG["data"], path=history, horizon=horizon, test_size=0, **options)
        start, model = time.process_time(), create("model", recipe, spec=data.spec)
        row["best epoch"] = zoo.training.fit(model, data, **CONFIG["trainer"]).best_epoch
        row["CPU seconds to fit"] = time.process_time() - start
        return model

    row["Q before"] = wide.score(task, {"class_path": "Chronos"}, 30)["Q"]
    row["Q after"] = wide.score(task, CONFIG["model"], 30, fit=fine_tuned)["Q"]
    return row


def step_memory() -> float:
    """In GB, with the frozen weights, for windows of full length."""
    data = zoo.data.ETTh1(horizon=24, targets=["OT"], past_covariates=[])
    model, kept = create("model", CONFIG["model"], spec=data.spec), {}
    windows = model.attach(data).windows("train", model)

    def count(x: torch.Tensor) -> torch.Tensor:
        kept[x.untyped_storage().data_ptr()] = x.untyped_storage().nbytes()
        return x

    with saved_tensors_hooks(count, lambda x: x):
        model.training_step(windows.cut_whole(windows.origins[-64:], windows.panel), 0)
    return sum(kept.values()) / 1e9


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("tasks", nargs="*", help="Names of recent tasks.")
    names = parser.parse_args().tasks
    logging.getLogger("zoo").setLevel(logging.ERROR)
    print(f"A full step keeps {step_memory():.1f} GB.", flush=True)
    rows = {x.source: compared(x) for x in Task.all("recent") if x.source in names}
    print(pd.DataFrame(rows).T.round(3).to_string())
