"""From a file to a forecast, with no config."""

from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from zoo.core.forecaster import Forecaster
from zoo.core.intervals.levels import LEVELS, Levels
from zoo.core.intervals.prediction import Point
from zoo.core.paths.periods import SumOver
from zoo.core.reconciliation.projection import Reconciliation
from zoo.core.request import Request
from zoo.data.ahead.future import Source
from zoo.pipeline.answers import ForecastJob
from zoo.pipeline.fitting import FitRequest
from zoo.pipeline.outputs import Outputs
from zoo.reading.formats import sources
from zoo.scale.extra import is_dask_frame
from zoo.support.errors import ZooError
from zoo.support.ledger import ledger, reads
from zoo.support.notes import held_notes
from zoo.support.registry import Recipe


def forecast(
    history: sources.Source,
    horizon: int,
    model: Recipe = "Auto",
    *,
    future: Source | None = None,
    levels: Levels = LEVELS,
    point: Point | None = None,
    sum_over: SumOver | None = None,
    reconciliation: Reconciliation | None = None,
    report: str | PathLike[str] | None = None,
    foundation: str | None = None,
    accelerator: str = "auto",
    time_budget: float = 60,
    seed: int = 0,
    **data_options: Any,
) -> pd.DataFrame:
    """Fit a model to a DataFrame or a file, and forecast the steps after its last row.

    Args:
        history: The data, wide or long: a file, a pandas DataFrame or Series, a Polars frame or an
            Arrow table. A long Dask DataFrame gives a lazy one, from a model that is fitted now to
            a sample of its series.
        horizon: Steps to forecast.
        model: A model's name, or `{"class_path": name, "init_args": {...}}`.
        future: The known-future covariates over the horizon.
        levels: The intervals to give, in percent.
        point: "mean" or "median". The default is the model's own forecast, and for totals the mean.
        sum_over: Give totals: over the "horizon", a number of steps, or periods such as "W".
        reconciliation: How a `hierarchy` is made to add up: "wls", "bottom_up" or "mint_shrink".
        report: An .html file for a page about the forecast.
        foundation: A downloaded model as one more member of Auto: "Chronos", or its `weights`.
        accelerator: "cpu" or "cuda". By default a card is used if there is one.
        time_budget: About how many seconds Auto or a network may take to fit.
        seed: The random seed.
        data_options: Any arguments of `zoo.data.OwnData`, such as `targets` or `hierarchy`.

    Returns:
        A long table: unique_id, any grouping columns, ds, forecast, lo-80, hi-80 and so on.
    """
    fitting = FitRequest(model, horizon, data_options, time_budget, seed, foundation, accelerator)
    request = Request(levels, None, point, sum_over, reconciliation, seed=fitting.seed)
    if is_dask_frame(history):
        if report:
            raise ZooError("--report needs all the series in memory. Give a pandas DataFrame.")
        found = fitting.survey(history, future)
        from zoo.scale.lazy import lazy_forecast

        with held_notes() as held:
            (outcome := fitting.to_sample(found, request)).warn()
        return lazy_forecast(outcome.model, found, request, held.notes)
    outputs = Outputs(report=str(Path(report).expanduser()) if report else None)
    with ledger():
        reads(history, future, model)
        outputs.checked()
    outcome, answers = ForecastJob(future, request, outputs).fit_and_answer(fitting, history)
    outcome.warn()
    answers.write(outputs)
    return answers.forecast


def fit(
    history: sources.Source,
    horizon: int,
    model: Recipe = "Auto",
    *,
    future: Source | None = None,
    reconciliation: Reconciliation | None = None,
    foundation: str | None = None,
    accelerator: str = "auto",
    time_budget: float = 60,
    seed: int = 0,
    **data_options: Any,
) -> Forecaster:
    """Fit a model as `zoo.forecast` does, and return it to forecast from any history.

    Args:
        history, horizon, model, foundation, accelerator: As in `zoo.forecast`.
        time_budget, seed, data_options: Likewise.
        future: Not needed to fit. If it is given, it is checked before the fit begins.
        reconciliation: How a `hierarchy` is made to add up. It is saved with the model.
    """
    fitting = FitRequest(model, horizon, data_options, time_budget, seed, foundation, accelerator)
    job = ForecastJob(future, Request(reconciliation=reconciliation), Outputs())
    if is_dask_frame(history):
        outcome = fitting.to_sample(fitting.survey(history, future))
    elif future is None:
        outcome = fitting.to_all(history, job.request)
    else:
        outcome = fitting.to_all(history, job.request, job.check)
    outcome.warn()
    return outcome.model
