"""One trial, in a process of its own. The test rows are cut off before anything is built."""

import time
from pathlib import Path
from typing import Any

import numpy as np
from lightning.pytorch.loggers.logger import DummyLogger

from zoo.core.direct import DirectForecaster
from zoo.data.module import ForecastData
from zoo.studies.job import fit_options, fit_or_resume, seeded_data
from zoo.studies.plan import Run
from zoo.studies.provenance import code_of_result
from zoo.support.errors import ZooError
from zoo.support.messages import quiet_lightning
from zoo.support.registry import create
from zoo.training.trainer import as_list, placement
from zoo.tuning.pruning import Curve, Pruned, Pruning, prune_if_behind
from zoo.tuning.scoring import fold_ends, fold_errors, window_errors
from zoo.tuning.task import SearchTask
from zoo.tuning.trials import save_errors

_CHECKED_WINDOWS = 256  # enough to rank trials, and cheap beside a quarter of an epoch


def run_trial(task: SearchTask, run: Run, bar: Curve, folder: Path) -> dict[str, Any]:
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
                prune_if_behind(curve, bar if len(errors) < len(ends) else [])
        else:
            errors = _validate(task, run, known, options, folder, curve, bar)
        if not np.isfinite(score := float(np.mean(errors))):
            raise ZooError("The forecasts are not finite (NaN or infinite).")
        save_errors(folder, errors)
    except Pruned:
        pass
    return {"score": score, "curve": curve, "seconds": time.perf_counter() - started, "code": code}


def _validate(
    task: SearchTask,
    run: Run,
    known: ForecastData,
    options: dict[str, Any],
    folder: Path,
    curve: Curve,
    bar: Curve,
) -> list[float]:
    model = create("model", run.recipe("model"), spec=known.spec)

    def check() -> float:
        windows = known.fit_validation(model)
        sample = windows.sample(min(len(windows), _CHECKED_WINDOWS))
        return float(window_errors(model, known, sample, task.metric).mean())

    callbacks = [*as_list(options.get("callbacks")), Pruning(check, curve, bar)]
    fit_or_resume(model, known, folder, options | {"callbacks": callbacks})
    if not isinstance(model, DirectForecaster):
        with quiet_lightning():
            model.to(placement(options)[0])
    return window_errors(model, known, known.fit_validation(model), task.metric).tolist()
