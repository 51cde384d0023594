"""Refitting with the validation rows included, after they have chosen the settings."""

import math
from collections.abc import Mapping
from typing import Any

import torch
from lightning.pytorch.plugins.environments import LightningEnvironment

from zoo.core import binding
from zoo.core.direct import DirectForecaster
from zoo.core.forecaster import Forecaster
from zoo.data.module import ForecastData
from zoo.data.windowing.loader import Loader
from zoo.data.windowing.windows import Windows
from zoo.training.callbacks.averaging import EpochAverage
from zoo.training.loop import train

_PATIENCE = 2


def refit(model: Forecaster, data: ForecastData, best_epoch: int = 0, **options: Any) -> None:
    """Fit a fitted model to the training and validation rows. Its scaling and intervals stay.

    Args:
        model: It is changed in place.
        data: What it was fitted to.
        best_epoch: A network's, from that fit.
        options: Any arguments of Lightning's Trainer.
    """
    data = model.attach(data)
    whole = binding.begin_fit(model, data.resplit(data.split.merged(), model.spec))
    windows = whole.before_the_test().windows("train", model)
    estimate(model, windows, None, data.batch_size, options, best_epoch)


def estimate(
    model: Forecaster,
    windows: Windows,
    val: Windows | None,
    batch_size: int,
    options: Mapping[str, Any],
    best_epoch: int = 0,
) -> int:
    """`DirectForecaster.estimate` for any model, in silence. Returns a network's best epoch.

    A network keeps the mean weights of that epoch. To be refitted, with no `val`, it goes on from
    its weights for a third of its earlier `best_epoch`, and so stays near what was validated.
    If no epoch beat the weights of `init_from`, training did harm, and they stay as they are.
    """
    if isinstance(model, DirectForecaster):
        model.estimate(windows, val)
        return 0
    start_won = model.has_start and model.trained_precision and not best_epoch
    if val is None and start_won:
        return 0
    again = val is None and best_epoch > 0
    options = {**options, "logger": False, "enable_progress_bar": False, "callbacks": None}
    options["plugins"] = [LightningEnvironment()]  # a cluster's own would wait for other ranks
    if again:
        options |= {"max_epochs": math.ceil(best_epoch / 3), "min_epochs": None}
    shuffled = Loader(windows, batch_size, seed=int(torch.randint(1 << 31, ())))
    held_out = val and Loader(val.sample(), min(512, val.most_per_batch))
    fitted = train(
        model, (shuffled, held_out or None), options, callbacks=[EpochAverage()], patience=_PATIENCE
    )
    model.float().trainer = None
    return best_epoch if again else fitted.best_epoch
