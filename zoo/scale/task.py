"""What a worker does with one partition: forecast its series with the model that was sent."""

import copy
import pickle
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import cloudpickle
import pandas as pd

from zoo.core.context import ForecastContext
from zoo.core.forecasting import forecast_frame
from zoo.core.predictor import Predictor
from zoo.core.request import Request
from zoo.data.ahead.future import NOT_IN_TRAINING
from zoo.scale.isolation import isolating
from zoo.scale.notes import Note
from zoo.scale.sources.keys import KEY
from zoo.scale.survey import Rows, Survey
from zoo.scale.tables import Tables
from zoo.support.errors import ZooError
from zoo.support.notes import held_notes
from zoo.support.spelling import command_line, typed_command

LEFT_OUT, NAIVE = "left out", "naive forecast"

_NO_VALUE = "The series has no value to forecast from."


class Fault(NamedTuple):
    """A series that did not get the model's forecast. `outcome` is `LEFT_OUT` or `NAIVE`."""

    unique_id: str
    outcome: str
    cause: str


class Answer(NamedTuple):
    """What comes of some series. `series` counts those that were forecast."""

    forecast: pd.DataFrame
    series: int
    faults: list[Fault]
    notes: list[Note]


@dataclass(frozen=True)
class Task:
    """The same for every partition.

    Attributes:
        pickled_model: Each partition unpacks its own copy, so no threads share one.
        request: What is asked of it.
        tables: How to read the rows.
        typed: The user's command, for messages; None in Python.
        columns: An empty forecast, whose columns and types every partition's is given.
        forecast_rows: The rows in the forecast of one series, before any are summed.
        is_fitted_to_sample: If so, it goes without saying that the other series are new to it.
    """

    pickled_model: bytes
    request: Request
    tables: Tables
    typed: tuple[str, ...] | None
    columns: pd.DataFrame
    forecast_rows: int
    is_fitted_to_sample: bool

    @classmethod
    def build_and_check(
        cls,
        model: Predictor,
        request: Request,
        found: Survey,
        is_fitted_to_sample: bool = False,
    ) -> tuple[Self, Answer]:
        """The task, and its answer for the sample. What would fail everywhere fails here."""
        if model.scaler.ids is None and not model.is_universal:
            raise ZooError(
                "The model was trained on one wide table, so it cannot forecast many series. "
                "Train a model on the long table."
            )
        pickled = cloudpickle.dumps(copy.deepcopy(model).cpu())
        rows = (request.horizon or model.spec.horizon) * model.spec.n_targets
        typed, columns = typed_command(), pd.DataFrame()
        task = cls(pickled, request, found.tables, typed, columns, rows, is_fitted_to_sample)
        answer = task.answer(found.sample, is_trial=True)
        return replace(task, columns=answer.forecast.iloc[:0].copy()), answer

    def answer(self, rows: Rows, is_trial: bool = False) -> Answer:
        """Forecast the series that have these rows."""
        model, reading = pickle.loads(self.pickled_model), self.tables.history_reading
        with command_line(self.typed):
            isolated = isolating(
                lambda some: self._forecast(model, Rows(some, rows.future)), rows.history, reading
            )
        if is_trial:
            isolated.require_some()
        faults = [fault for answer in isolated.results for fault in answer.faults]
        if isolated.causes:
            names = reading.names(rows.history)
            faults += [Fault(names[key], LEFT_OUT, why) for key, why in isolated.causes.items()]
        frames = [answer.forecast for answer in isolated.results] or [self.columns]
        forecast = pd.concat(frames, ignore_index=True)
        if not is_trial:
            forecast = forecast.reindex(columns=self.columns.columns).astype(self.columns.dtypes)
        series = sum(answer.series for answer in isolated.results)
        notes = [note for answer in isolated.results for note in answer.notes]
        return Answer(forecast, series, sorted(faults), notes)

    def _forecast(self, model: Predictor, rows: Rows) -> Answer:
        spec, keys = model.spec, rows.history[KEY]
        with held_notes() as held:
            table = self.tables.history(rows.history, spec)
            future = self.tables.future(rows.future, keys, spec)
            forecast = forecast_frame(ForecastContext.of(model, table, future, self.request))
        ids = table.ids or ()
        labels = set(table.labels(spec.targets))
        empty = labels - set(forecast["unique_id"].unique()) if spec.n_targets > 1 else set()
        faults = [Fault(name, NAIVE, why) for name, why in held.naive.items() if name not in empty]
        faults += [Fault(name, LEFT_OUT, _NO_VALUE) for name in empty]
        names = {*ids, *labels}
        if len(ids) < keys.nunique():  # the reader passes over a series with no value
            lost = set(self.tables.history_reading.names(rows.history)) - set(ids)
            faults += [Fault(name, LEFT_OUT, _NO_VALUE) for name in lost]
            names |= lost
        texts = [x for x in held.notes if not (self.is_fitted_to_sample and NOT_IN_TRAINING in x)]
        notes = [Note.of(text, names, not self.tables.edges.empty) for text in texts]
        return Answer(forecast, len(ids), faults, notes)
