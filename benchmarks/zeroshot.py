"""What each part of ZeroShot is worth, and its fine-tuning and speed.

    python benchmarks/zeroshot.py ablate [VARIANT ...]
    python benchmarks/zeroshot.py covariates | finetune | speed

`ablate` trains a small network for a few minutes, without one part at a time. All scores are
on development windows, over the seasonal naive's.
"""

import argparse
import logging
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pandas as pd
import pretrained
import torch
import wide
import wide_tasks
import yaml

import zoo
from zoo.analysis.suite import scoring, tasks
from zoo.data.synthetic import broad, clocked
from zoo.layers.mixer import curves, history
from zoo.layers.seasons import finder, spectrum
from zoo.support.bundled import find_config
from zoo.support.files import write_csv
from zoo.support.registry import create
from zoo.training.cpu import has_native_bf16

ROUNDS, BATCH_SIZE = 128, 192
SMALL = {"d_model": 192, "d_ff": 384, "encoder_layers": 3, "d_head": 128, "head_layers": 2}
SMALL |= {"init_from": None, "learning_rate": 2.5e-3}
MOST_WINDOWS, MOST_SERIES = 8, 40
RESULTS = Path("docs/results/zeroshot_ablation.csv")


def after(cls, method, change):
    """A patch that passes what a method returns through `change(self, result)`."""
    original = getattr(cls, method)
    return patch.object(cls, method, lambda self, *a, **k: change(self, original(self, *a, **k)))


def unsampled(self, _):
    self.sampled = self.sampled & False


def first_season_only(x, observed, floor, calendar):
    return finder.decompose(x, observed, floor, calendar[:, :1])


def nothing_found():
    return [
        after(spectrum.Spectrum, "strongest", lambda _, x: 0 * x + 2),
        after(spectrum.Spectrum, "score", lambda _, x: 0 * x - 10),
    ]


OLD_KINDS = {x: shares for x, shares in broad.KINDS.items() if x.__module__ != clocked.__name__}
VARIANTS = {
    "All parts": list,
    "All parts, another seed": list,
    "No periods from the spectrum": nothing_found,
    "One season only": lambda: [
        *nothing_found(),
        patch.object(history, "decompose", first_season_only),
    ],
    "No quantiles of past values": lambda: [after(curves.Curves, "__init__", unsampled)],
    "No autoregressions": lambda: [after(history.Autoregression, "forecast", lambda _, x: 0 * x)],
    "No curves in proportion": lambda: [
        after(curves.Curves, "_in_proportion", lambda _, found: [0 * x for x in found])
    ],
    "Outliers left in": lambda: [patch.object(finder, "_FAR", 1e9)],
    "No clocked series in training": lambda: [patch.object(broad, "KINDS", OLD_KINDS)],
}


@cache
def wide_sample():
    thinned = (
        x.development().thinned(MOST_SERIES * (5 if x.windows == 1 else 1))
        for x in wide_tasks.Task.all()
    )
    return [replace(x, windows=min(x.windows, MOST_WINDOWS)) for x in thinned]


@cache
def suite_sample():
    whole = [tasks.Task.named(x).earlier() for x in tasks.SETS]
    return [x.thinned(-(-len(x.series) // 250)) for x in whole]


def on_wide(recipe, sample, covariates):
    rows = pd.DataFrame({x.task: wide.score(x, recipe, 30, covariates) for x in sample}).T
    return pd.DataFrame({x: rows[x] / rows[f"naive_{x}"] for x in wide_tasks.METRICS})


def on_suite(recipe):
    ratios = []
    for task in suite_sample():
        found = scoring.score(task, partial(zoo.forecast, model=recipe), alone=False)
        naive = scoring.score(task, task.seasonal_naive, alone=False)
        ratios.append({x: found[x] / naive[x] for x in scoring.METRICS})
    return np.exp(np.log(pd.DataFrame(ratios)).mean())


def trained(folder, seed):
    """The recipe of a ZeroShot with the weights of a short run."""
    config = yaml.safe_load(find_config("pretrain/zeroshot").read_text())
    torch.manual_seed(seed)
    data = create("data", config["data"], rounds=ROUNDS, batch_size=BATCH_SIZE)
    model = create("model", config["model"], spec=data.spec, replay=2 * BATCH_SIZE, **SMALL)
    options = config["trainer"] | {
        "devices": 1,
        "max_epochs": 1,
        "limit_val_batches": 0,
        "precision": "bf16-mixed" if has_native_bf16() else "32-true",
        "logger": False,
    }
    zoo.training.fit(model, data, folder, enable_progress_bar=False, **options)
    return {"class_path": "ZeroShot", "init_args": {"weights": f"{folder}/best.ckpt"}}


def ablate(names):
    """A variant that the results hold is not run again."""
    table = pd.read_csv(RESULTS) if RESULTS.exists() else pd.DataFrame(columns=["variant"])
    for name in (x for x in names if x not in set(table["variant"])):
        with ExitStack() as stack:
            for each in VARIANTS[name]():
                stack.enter_context(each)
            recipe = trained(stack.enter_context(TemporaryDirectory()), seed=int("seed" in name))
            sources = wide_tasks.by_source(on_wide(recipe, wide_sample(), covariates=False))
            row = {"variant": name, **sources.loc["all"].add_prefix("wide ")}
            row |= {**on_suite(recipe).add_prefix("suite "), **sources["Q"].drop("all")}
        table = pd.DataFrame([*table.to_dict("records"), row]).round(4)
        write_csv(RESULTS, table)
    print(table.round(3).to_string(index=False))


def covariates():
    """Q on the tasks with known-future covariates, and on some others with useless ones."""
    recipe, tables = {"class_path": "ZeroShot"}, {}
    known = [x for x in wide_sample() if x.known]
    useless = [
        with_useless(x) for x in wide_sample() if x.source in ("pasta", "fred", "saugeen", "m4")
    ]
    for label, sample in {"real": known, "useless": useless}.items():
        columns = {
            name: on_wide(recipe, sample, name == "with")["Q"] for name in ("without", "with")
        }
        tables[label] = table = pd.DataFrame(columns)
        table.loc["geometric mean"] = np.exp(np.log(table).mean())
    print(pd.concat(tables).round(3).to_string())


def with_useless(task):
    """The task, with white noise, a random walk and a rare flag as covariates."""
    noise = np.random.default_rng(0).normal(size=(3, len(task.frame)))
    columns = {"noise": noise[0], "walk": noise[1].cumsum(), "flag": 1.0 * (noise[2] > 1.5)}
    other = replace(task, known=list(columns))
    vars(other)["frame"] = task.frame.assign(**columns)
    return other


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["ablate", "covariates", "finetune", "speed"])
    parser.add_argument("names", nargs="*", help="Some of the variants, or of the suite's sets.")
    given = parser.parse_args()
    logging.getLogger("zoo").setLevel(logging.ERROR)
    if given.what == "ablate":
        ablate(given.names or VARIANTS)
    elif given.what == "covariates":
        covariates()
    elif given.what == "speed":
        pretrained.speed("ZeroShot")
    else:
        tuned = partial(pretrained.fine_tuned, config="finetune_zeroshot_csv")
        models = {"ZeroShot": partial(zoo.forecast, model="ZeroShot"), "Fine-tuned": tuned}
        pretrained.compare(models, given.names or tasks.SETS, 1500)
