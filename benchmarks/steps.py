"""Training steps and inference: beside neuralforecast, beside each other, and compiled."""

import math
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import product
from statistics import median
from typing import Any
from unittest.mock import patch

import yaml
from series import TRAINING_ROWS
from turns import Contestant, Job, race

from zoo.support.bundled import find_config
from zoo.training.cpu import has_native_bf16

Row = dict[str, Any]


def job(
    model: str, options: Row, horizon: int, lookback: int = 96, windows: int = 32, steps: int = 1
) -> Job:
    """One channel and no calendar, since neuralforecast's models take a channel at a time."""
    data = {"lookback": lookback, "horizon": horizon, "batch_size": windows, "calendar": []}
    return {"model": model, "options": options, "data": data, "channels": 1, "steps": steps}


def encoder_decoder(model: str, d_model: int, horizon: int, **options: Any) -> Job:
    """The published proportions at any width."""
    sizes = {"d_model": d_model, "n_heads": 8, "d_ff": 4 * d_model, "encoder_layers": 2}
    return job(model, sizes | {"dropout": 0.05, "instance_norm": False} | options, horizon)


def typical(seconds: list[float]) -> float:
    """The median in milliseconds. The first turn only warms up, unless there are just two."""
    return 1000 * median(seconds[1:] if len(seconds) > 2 else seconds)


def against_neuralforecast(peers: str) -> Iterator[Row]:
    with (
        Contestant(sys.executable, "contestant_zoo.py") as zoo,
        Contestant(peers, "contestant_neuralforecast.py") as peer,
    ):
        for label, task, turns in _peer_cases():
            results = race([(zoo, task), (peer, task)], turns)
            row = {"model": label, "horizon": task["data"]["horizon"]}
            for phase in ("training", "inference"):
                ours, theirs = (typical(result[phase]) for result in results)
                row |= {f"{phase}, zoo (ms)": ours, f"{phase}, peer (ms)": theirs}
                row[f"{phase} speed-up"] = theirs / ours
            yield row


def _peer_cases() -> Iterator[tuple[str, Job, int]]:
    """Each case's label, job and turns."""
    for model, factor in (("Informer", 5), ("Autoformer", 3)):
        for d_model, horizon, turns in ((64, 24, 16), (64, 720, 6), (512, 24, 4), (512, 720, 2)):
            task = encoder_decoder(model, d_model, horizon, factor=factor)
            yield f"{model}, d_model {d_model}", task, turns
    for horizon, turns in ((24, 16), (720, 3)):
        task = encoder_decoder("Transformer", 64, horizon, attention_dropout=0.05)
        yield "Transformer, d_model 64", task, turns
    patchtst = {"d_model": 16, "n_heads": 4, "d_ff": 128, "encoder_layers": 3, "dropout": 0.3}
    for horizon in (24, 720):
        yield "PatchTST, d_model 16", job("PatchTST", patchtst, horizon, 336, 128), 11
    dlinear = {"instance_norm": False}
    for horizon in (24, 720):
        epoch = math.ceil((TRAINING_ROWS - 336 - horizon + 1) / 32)
        yield "DLinear (training: an epoch)", job("DLinear", dlinear, horizon, 336, steps=epoch), 4


def products() -> Iterator[Row]:
    """A step with torch's own products, with zoo's choice, and in bf16 where the CPU has it."""
    ways: dict[str, Row] = {"plain (ms)": {"plain_products": True}, "zoo (ms)": {}}
    if has_native_bf16():
        ways["bf16-mixed (ms)"] = {"precision": "bf16-mixed"}
    with ExitStack() as stack:
        sides = [stack.enter_context(Contestant(sys.executable, "contestant_zoo.py")) for _ in ways]
        for model, (d_model, turns) in product(("Informer", "Autoformer"), ((64, 16), (512, 4))):
            tasks = [encoder_decoder(model, d_model, 24) | way for way in ways.values()]
            results = race(list(zip(sides, tasks, strict=True)), turns)
            times = (typical(result["training"]) for result in results)
            yield {"model": f"{model}, d_model {d_model}"} | dict(zip(ways, times, strict=True))


def convformer_cost() -> Iterator[Row]:
    with (
        Contestant(sys.executable, "contestant_zoo.py") as first,
        Contestant(sys.executable, "contestant_zoo.py") as second,
    ):
        for size, tasks, turns in _convformer_cases():
            results = race(list(zip((first, second), tasks, strict=True)), turns)
            base, cost = (typical(result["training"]) for result in results)
            yield {
                "size": size,
                "horizon": tasks[0]["data"]["horizon"],
                "Informer (ms)": base,
                "Convformer (ms)": cost,
                "ratio": cost / base,
            }


def _convformer_cases() -> Iterator[tuple[str, list[Job], int]]:
    """Each case's label, Informer's and Convformer's job, and turns."""
    names = "Informer", "Convformer"
    for horizon, turns in ((24, 21), (720, 5)):
        yield "d_model 64", [encoder_decoder(name, 64, horizon) for name in names], turns
    for horizon, turns in ((24, 6), (168, 4)):
        tasks = [recipe(f"paper/{name.lower()}_etth1", horizon=horizon)[0] for name in names]
        yield "published", tasks, turns


def recipe(name: str, **data: Any) -> tuple[Job, Row]:
    """A bundled ETTh1 config as a job on generated data, and its trainer's options."""
    config = yaml.safe_load(find_config(name).read_text())
    task = {"model": config["model"]["class_path"], "options": config["model"]["init_args"]}
    data = {"batch_size": 32} | config["data"]["init_args"] | data
    return task | {"data": data, "channels": 7, "steps": 1}, config["trainer"]


def compiled() -> Iterator[Row]:
    for name in ("convformer_etth1", "patchtst_etth1"):
        task, trainer = recipe(name)
        with (
            tempfile.TemporaryDirectory() as cache,  # a first run's: nothing is compiled yet
            patch.dict(os.environ, TORCHINDUCTOR_CACHE_DIR=cache),
            Contestant(sys.executable, "contestant_zoo.py") as first,
            Contestant(sys.executable, "contestant_zoo.py") as second,
        ):
            results = race([(first, task), (second, task | {"compile": True})], 16)
        eager, quick = (typical(result["training"]) for result in results)
        start_up = results[1]["training"][0] - results[0]["training"][0]
        data = task["data"]
        windows = TRAINING_ROWS - data["lookback"] - data["horizon"] + 1
        yield {
            "config": name,
            "eager step (ms)": eager,
            "compiled step (ms)": quick,
            "start-up (s)": start_up,
            "steps to repay it": round(1000 * start_up / (eager - quick))
            if quick < eager
            else "never",
            "steps in the recipe": trainer["max_epochs"] * math.ceil(windows / data["batch_size"]),
        }
