"""One trial, in a process of its own. The test rows are cut off before anything is built."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.loggers.logger import DummyLogger
from lightning.pytorch.utilities.seed import isolate_rng

from zoo.core.direct import DirectForecaster
from zoo.data.module import ForecastData
from zoo.experiments.job import code_of_result, fit_options, fit_or_resume, seeded_data
from zoo.experiments.run import Run
from zoo.experiments.search.scoring import fold_ends, fold_errors, window_errors
from zoo.experiments.search.trials import SearchTask, save_errors
from zoo.support.errors import ZooError
from zoo.support.registry import create
from zoo.training.trainer import as_list, placement

_CHECKED_WINDOWS = 256  # enough to rank trials, and cheap beside a quarter of an epoch
_LEAST_FINISHED = 4  # the median of fewer trials says little
_FREE_CHECKS = 1  # a slow starter gets past the first check
_LEAST_CHECKS = 4  # a run of fewer epochs is also checked within them

Curve = list[float]
"""A trial's score at each check."""


def run_trial(task: SearchTask, run: Run, medians: Curve, folder: Path) -> dict[str, Any]:
    """Fit and score. A trial that was pruned has no `score`."""
    code, known = code_of_result(run, folder), seeded_data(run).before_the_test()
    curve, score, started = Curve(), None, time.perf_counter()
    options = fit_options(run) | task.trainer_objects | {"enable_progress_bar": False}
    options["logger"] = DummyLogger() if options.get("callbacks") else False  # some must have one
    try:
        if task.folds:
            errors, ends = [], fold_ends(known, task.folds)
            for error in fold_errors(run, known, ends, task.metric, options):
                errors.append(error)
                curve.append(float(np.mean(errors)))
                prune_if_behind(curve, medians if len(errors) < len(ends) else [])
        else:
            errors = _validate(task, run, known, options, folder, curve, medians)
        if not np.isfinite(score := float(np.mean(errors))):
            raise ZooError("The forecasts are not finite (NaN or infinite).")
        save_errors(folder, errors)
    except Pruned:
        pass
    return {"score": score, "curve": curve, "seconds": time.perf_counter() - started, "code": code}


class Pruned(Exception):
    """Ends a trial that is behind."""


def median_curve(finished: list[Curve]) -> Curve:
    """The median score at each check. A curve that stopped early keeps its last score."""
    curves = [curve for curve in finished if curve]
    if len(curves) < _LEAST_FINISHED:
        return []
    checks = range(max(map(len, curves)))
    return [median(curve[min(i, len(curve) - 1)] for curve in curves) for i in checks]


def prune_if_behind(curve: Curve, medians: Curve) -> None:
    """Raise `Pruned` if the latest score is above the median at that check."""
    check = min(len(curve), len(medians)) - 1
    if medians and len(curve) > _FREE_CHECKS and curve[-1] > medians[check]:
        raise Pruned


class Pruning(Callback):
    """Check a network after each epoch, or each quarter of a short run. Its weights do not change.

    Args:
        score: Scores the model as it stands.
        curve: Gets the lowest score so far at each check.
        medians: From `median_curve`.
    """

    def __init__(self, score: Callable[[], float], curve: Curve, medians: Curve) -> None:
        self.score, self.curve, self.medians = score, curve, medians

    def state_dict(self) -> dict[str, Any]:
        return {"curve": list(self.curve)}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.curve[:] = state_dict["curve"]

    def on_train_start(self, trainer: Trainer, model: LightningModule) -> None:
        self.batches = trainer.estimated_stepping_batches * trainer.accumulate_grad_batches
        share = self.batches // _LEAST_CHECKS if 0 < self.batches < math.inf else math.inf
        self.interval = max(min(trainer.num_training_batches, share), 1)

    def on_train_batch_end(
        self, trainer: Trainer, model: LightningModule, outputs: Any, batch: Any, index: int
    ) -> None:
        done = trainer.current_epoch * trainer.num_training_batches + index + 1
        if done % self.interval or 0 <= self.batches - done < self.interval / 2:
            return  # no check is due, or so little is left that stopping would save nothing
        modes = {part: part.training for part in model.modules()}
        model.eval()
        with isolate_rng():
            score = self.score()
        for part, training in modes.items():
            part.training = training
        self.curve.append(min([math.inf if math.isnan(score) else score, *self.curve]))
        prune_if_behind(self.curve, self.medians)


def _validate(
    task: SearchTask,
    run: Run,
    known: ForecastData,
    options: dict[str, Any],
    folder: Path,
    curve: Curve,
    medians: Curve,
) -> list[float]:
    model = create("model", run.recipe("model"), spec=known.spec)

    def check() -> float:
        windows = known.fit_validation(model)
        sample = windows.sample(min(len(windows), _CHECKED_WINDOWS))
        return float(window_errors(model, known, sample, task.metric).mean())

    callbacks = [*as_list(options.get("callbacks")), Pruning(check, curve, medians)]
    fit_or_resume(model, known, folder, options | {"callbacks": callbacks})
    if not isinstance(model, DirectForecaster):
        model.to(placement(options)[0])
    return window_errors(model, known, known.fit_validation(model), task.metric).tolist()
