"""From a file to a forecast, with no config."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import torch

from zoo.analysis.holdout import NAIVES, beats, held_out_scores
from zoo.core.forecaster import Forecaster
from zoo.core.intervals.levels import LEVELS, bounds_of
from zoo.data.future import Source, with_future
from zoo.data.own import OwnData
from zoo.data.reading.formats import sources
from zoo.models.ensembles.auto.validation import sample_of
from zoo.support.arguments import defaults
from zoo.support.errors import ZooError
from zoo.support.registry import Recipe, create, unpack
from zoo.support.spelling import get_logger
from zoo.training import fitting
from zoo.training.refitting import refit

log = get_logger(__name__)

_HELD_OUT = 0.2
_MOST_EPOCHS, _STEPS_PER_EPOCH = 30, 300


@dataclass(frozen=True)
class Outcome:
    """A model fitted to every row, and how it did before that on the rows that were held out.

    Attributes:
        scores: From `held_out_scores`. Empty if the data is too short to hold anything out.
    """

    model: Forecaster
    data: OwnData
    scores: pd.DataFrame

    def verdict(self) -> str | None:
        """A plain warning when the model did no better than a naive forecast."""
        if self.scores.empty:
            return "The data is too short to hold out any rows, so the forecast is unchecked."
        name, unbeaten = type(self.model).__name__, [x for x in NAIVES if not beats(self.scores, x)]
        if name in NAIVES or not unbeaten:
            return None
        return (
            f"{name} does not clearly beat the naive forecast ({unbeaten[0]}) on the held-out "
            "rows, so expect no more of this one."
        )


def forecast(
    history: sources.Source,
    horizon: int,
    model: Recipe = "Auto",
    *,
    future: Source | None = None,
    levels: Sequence[float] = LEVELS,
    time_budget: float = 60,
    seed: int = 0,
    **data_options: Any,
) -> pd.DataFrame:
    """Fit a model to a DataFrame or a file, and forecast the steps after its last row.

    Args:
        history: The data, wide or long: a file, a pandas DataFrame or Series, a Polars frame or an
            Arrow table.
        horizon: Steps to forecast.
        model: A model's name, or `{"class_path": name, "init_args": {...}}`.
        future: The known-future covariates over the horizon.
        levels: The intervals to give, in percent.
        time_budget: About how many seconds Auto or a network may take to fit.
        seed: For the random numbers.
        data_options: Any arguments of `zoo.data.OwnData`, such as `targets`.

    Returns:
        A long table: unique_id, ds, forecast, then lo-80, hi-80 and so on.
    """
    bounds_of(levels)
    outcome = fit_to_all(history, horizon, model, future, time_budget, seed, data_options)
    if verdict := outcome.verdict():
        log.warning("%s", verdict)
    return outcome.model.forecast(outcome.data.table, future, levels)


def fit(
    history: sources.Source,
    horizon: int,
    model: Recipe = "Auto",
    *,
    future: Source | None = None,
    time_budget: float = 60,
    seed: int = 0,
    **data_options: Any,
) -> Forecaster:
    """The model that `zoo.forecast` fits, to forecast from this history or from a later one.

    Args:
        history, horizon, model, time_budget, seed, data_options: As in `zoo.forecast`.
        future: Not needed to fit. If it is given, it is checked before the fit begins.
    """
    arguments = history, horizon, model, future, time_budget, seed, data_options
    outcome = fit_to_all(*arguments, needs_future=future is not None)
    if verdict := outcome.verdict():
        log.warning("%s", verdict)
    return outcome.model


def fit_to_all(
    history: sources.Source,
    horizon: int,
    recipe: Recipe,
    future: Source | None,
    time_budget: float,
    seed: int,
    data_options: dict[str, Any],
    needs_future: bool = True,
) -> Outcome:
    """Choose and calibrate with the newest rows held out, then fit again with them."""
    if not time_budget > 0:
        raise ZooError(f"--time_budget must be above zero, but it is {time_budget}.")
    cls, given = unpack("model", recipe)
    searches = "time_budget" in defaults(cls)
    budgeted = {"time_budget": given.get("time_budget", time_budget)} if searches else {}
    if given.get("refit") is True:  # that is done here, once the held-out rows are scored
        budgeted["refit"] = False
    options = {"lookback": "long" if searches else "auto", "val_size": _HELD_OUT, "test_size": 0}
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        data = create("data", "OwnData", path=history, horizon=horizon, **options | data_options)
        if needs_future:  # what the forecast will lack is said before the fit, not after it
            with_future(data.table, future, data.spec, cls.needs_lookback)
        model = create("model", recipe, spec=data.spec, **budgeted)
        limits: dict[str, Any] = {
            "limit_train_batches": _STEPS_PER_EPOCH,
            "max_time": {"seconds": time_budget / 2},
        }
        first = fitting.fit(model, data, max_epochs=_MOST_EPOCHS, **limits)
        scores = pd.DataFrame()
        if first.val:
            val = sample_of(data.before_the_test().windows("val")).capped(model.most_validated)
            scores = held_out_scores(model, val)
            refit(model, data, first.best_epoch, precision=model.trained_precision, **limits)
    return Outcome(model.eval(), data, scores)
