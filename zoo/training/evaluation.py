"""Scoring a fitted model on every validation or test window."""

from typing import Any, Literal

from zoo.core.direct import DirectForecaster, require_one_process
from zoo.core.forecaster import Forecaster
from zoo.core.intervals.levels import LEVELS, Levels, checked_levels
from zoo.data.module import ForecastData
from zoo.support.errors import ZooError, require_choice
from zoo.support.messages import quiet_lightning
from zoo.training.callbacks.scorecard import Scorecard
from zoo.training.guessing import guess_alone
from zoo.training.trainer import build_trainer, placement, require_trainer_options


def evaluate(
    model: Forecaster,
    data: ForecastData,
    part: Literal["val", "test"] = "test",
    levels: Levels = LEVELS,
    *,
    per_window: bool = False,
    **trainer_options: Any,
) -> dict[str, Any]:
    """Score a model and the baselines on the same windows, and return metrics.json's contents.

    Rows that the model was fitted to are refused.

    Args:
        model: A fitted model.
        data: The data. It is scored with the model's columns and scaling.
        part: Which windows.
        levels: The intervals to score, in percent.
        per_window: Add each window's standardised MSE and MAE, in the order of time.
        trainer_options: Any arguments of Lightning's Trainer. The default precision is float32.
    """
    model.require_fitted()
    require_trainer_options(trainer_options, ["part", "levels", "per_window"])
    levels = checked_levels(levels)
    require_choice("part", part, Literal["val", "test"], "")
    data = model.attach(data)
    scorecard = Scorecard(data, part, list(dict.fromkeys(levels)), per_window)
    if guess := guess_alone(model, data):
        scorecard.add_baseline("FirstGuess", guess)
    options = {"precision": "32-true", "enable_progress_bar": False, "logger": False}
    options |= {name: value for name, value in trainer_options.items() if value is not None}
    options |= {"enable_checkpointing": False, "inference_mode": False}
    if isinstance(model, DirectForecaster):
        if options.setdefault("accelerator", "auto") == "auto":
            options["accelerator"] = "cpu"
        else:
            model.on(str(options["accelerator"]))
    with quiet_lightning():
        require_one_process(model, placement(options)[1])
        trainer = build_trainer(options, [scorecard])
        (trainer.test if part == "test" else trainer.validate)(
            model, datamodule=data, verbose=False
        )
    if not scorecard.report:
        raise ZooError(
            f"No window was scored. Check --trainer.limit_{part}_batches, and use "
            "`--trainer.strategy ddp` for several processes."
        )
    return scorecard.report
