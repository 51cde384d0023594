"""zoo's side of a race: `zoo.training.fit`, then batches through the model."""

import os
from typing import Any
from unittest.mock import patch

import pandas as pd
import torch
from lightning.pytorch.callbacks import LambdaCallback
from series import TRAINING_ROWS, hourly
from turns import Clock, Job, reply, serve

from zoo.data import OwnData
from zoo.layers.basic import linear
from zoo.models import Forecaster
from zoo.support.registry import create
from zoo.training import fit

_HELD_OUT = 1000  # rows, for validation and again for testing; neither is timed


def build(
    model: str, options: dict[str, Any], data: dict[str, Any], channels: int
) -> tuple[Forecaster, OwnData]:
    """A model, and generated data with ETTh1's number of training rows."""
    torch.manual_seed(0)
    frame = hourly(TRAINING_ROWS + 2 * _HELD_OUT, channels)
    module = OwnData(frame, val_size=_HELD_OUT, test_size=_HELD_OUT, **data)
    return create("model", {"class_path": model, "init_args": options}, spec=module.spec), module


def run(job: Job, clock: Clock) -> None:
    model, data = build(job["model"], job["options"], job["data"], job["channels"])
    batch = data.windows("train")[: data.batch_size].batch
    onednn = linear.prefers_onednn() and not job.get("plain_products")
    with patch.object(linear, "prefers_onednn", lambda: onednn):
        _train(model, data, job, clock)
        with torch.inference_mode():
            clock.repeat(job["turns"], lambda: model.predict(batch))


def learn(job: Job, clock: Clock) -> None:
    """Train on a file, and reply with the validation forecasts: by channel, window and step."""
    torch.manual_seed(0)
    wide = pd.read_csv(job["path"], parse_dates=["ds"])
    frame = wide if job["joint"] else wide.melt("ds", var_name="unique_id", value_name="y")
    data = OwnData(frame, val_size=job["validation_rows"], test_size=0, calendar=[], **job["data"])
    options = job["options"] | {"loss": "mae", "learning_rate": 1e-3, "schedule": "cosine"}
    model = create("model", {"class_path": job["model"], "init_args": options}, spec=data.spec)
    _train(model, data, job, clock)
    val = data.windows("val")
    chosen = torch.arange(len(val)).view(data.spec.n_series, -1)[:, :: job["stride"]].flatten()
    with torch.inference_mode():
        forecasts = model.predict(val[chosen].batch).permute(2, 0, 1).flatten().tolist()
    reply({"weights": sum(x.numel() for x in model.parameters()), "forecasts": forecasts})


def _train(model: Forecaster, data: OwnData, job: Job, clock: Clock) -> None:
    fit(
        model,
        data,
        compile=job.get("compile", False),
        accelerator="cpu",
        precision=job.get("precision", "32-true"),
        max_steps=job["turns"] * job["steps"],
        limit_val_batches=0,
        callbacks=[LambdaCallback(**clock.hooks())],
    )


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = str(torch.get_num_threads())  # as many as the peer has
    serve(run, learn)
