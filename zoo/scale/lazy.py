"""A Dask DataFrame in, and a lazy forecast out."""

from typing import Any

import dask
import dask.dataframe as dd
import pandas as pd
from distributed import warn

from zoo.core.predictor import Predictor
from zoo.core.request import Request
from zoo.scale.notes import merged, unrepeated
from zoo.scale.survey import Expectation, Rows, Survey, survey
from zoo.scale.task import Task
from zoo.support.errors import listing
from zoo.support.spelling import get_logger

log = get_logger(__name__)


def forecast_with(
    model: Predictor, history: Any, future: Any | None, request: Request
) -> dd.DataFrame:
    """`Forecaster.forecast` of a Dask DataFrame."""
    found = survey(history, future, Expectation.of_model(model.spec), request.seed)
    return lazy_forecast(model, found, request)


def lazy_forecast(
    model: Predictor, found: Survey, request: Request, fit_notes: list[str] | None = None
) -> dd.DataFrame:
    """The sample is forecast now, for its columns and its notes. The rest waits to be computed.

    `fit_notes` are those that were held back, if the model has just been fitted to the sample.
    """
    task, trial = Task.build_and_check(
        model, request, found, is_fitted_to_sample=fit_notes is not None
    )
    for note in [*unrepeated(fit_notes or (), trial.notes), *merged(trial.notes)]:
        log.warning("%s", note)
    given = frozenset(note.kind for note in trial.notes)
    partitions = found.partitions(task.forecast_rows)
    return dd.map_partitions(
        _forecast,
        partitions.history,
        partitions.future,
        dask.delayed(task, traverse=False),
        given,
        meta=task.columns,
        align_dataframes=False,
        enforce_metadata=False,
        clear_divisions=True,
    )


def _forecast(
    history: pd.DataFrame, future: pd.DataFrame | None, task: Task, given: frozenset[str]
) -> pd.DataFrame:
    """Dask's `warn` passes a warning on to the user's process."""
    answer = task.answer(Rows(history, future))
    for note in merged(note for note in answer.notes if note.kind not in given):
        warn(note)
    names: dict[str, list[str]] = {}
    for fault in answer.faults:
        names.setdefault(fault.outcome, []).append(fault.unique_id)
    for outcome, some in names.items():
        cause = next(fault.cause for fault in answer.faults if fault.outcome == outcome)
        warn(f"Series {listing(some)}: {outcome}. The cause for the first: {cause}")
    return answer.forecast
