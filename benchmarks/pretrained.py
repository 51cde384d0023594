"""tiny-1's figures that `zoo suite` does not give: `python benchmarks/pretrained.py WHAT`.

`finetune` scores the suite's development windows, and prints CSV.
"""

import argparse
import logging
import time
from functools import partial

import torch
import yaml
from auto import monthly

import zoo
from zoo.analysis.suite.scoring import METRICS, score
from zoo.analysis.suite.tasks import SETS, Task
from zoo.support.bundled import find_config
from zoo.support.registry import create

TINY = {"class_path": "ZeroShot", "init_args": {"weights": "tiny-1"}}
untrained = partial(zoo.forecast, model=TINY)


def fine_tuned(history, horizon, levels, config="finetune_csv", **options):
    """As `zoo fit --config finetune_csv --data.test_size 0`, then `zoo predict`."""
    config = yaml.safe_load(find_config(config).read_text())
    torch.manual_seed(0)
    data = create("data", config["data"], path=history, horizon=horizon, test_size=0, **options)
    model = create("model", config["model"], spec=data.spec)
    zoo.training.fit(model, data, **config["trainer"])
    return model.forecast(data.table, levels=levels)


def compare(models, sets, most):
    """Each model's scores over the seasonal naive's, on at most so many series of each set."""
    print("set,series,model,mase,wql,coverage-80,cpu_seconds")
    for name in sets:
        task = Task.named(name).earlier()
        task = task.thinned(-(-len(task.series) // most))
        naive = score(task, task.seasonal_naive, alone=False)
        for label, model in models.items():
            found = score(task, model, alone=False)
            ratios = (f"{found[x] / naive[x]:.4f}" for x in METRICS)
            rest = f"{found['coverage-80']:.1f}", found["cpu_seconds"]
            print(name, len(task.series), label, *ratios, *rest, sep=",", flush=True)


def speed(model=TINY):
    """The whole of `zoo.forecast`, after the imports."""
    print("series,rows,threads,seconds")
    for series in (2, 1, 10_000):  # the first does the imports
        frame, start = monthly(series, 120), time.perf_counter()
        zoo.forecast(frame, 12, model)
        if series != 2:
            print(
                series, 120, torch.get_num_threads(), f"{time.perf_counter() - start:.2f}", sep=","
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["finetune", "speed"])
    parser.add_argument("sets", nargs="*", help="Some of the suite's sets.")
    given = parser.parse_args()
    logging.getLogger("zoo").setLevel(logging.ERROR)
    if given.what == "speed":
        speed()
    else:
        compare({"tiny-1": untrained, "Fine-tuned": fine_tuned}, given.sets or SETS, 1500)
