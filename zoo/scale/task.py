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
from zoo.data.spec import DataSpec
from zoo.scale.isolation import isolating
from zoo.scale.notes import Note
from zoo.scale.sources.keys import KEY
from zoo.scale.survey import Rows, Survey
from zoo.scale.tables import Tables
from zoo.support.errors import ZooError
from zoo.support.notes import held_notes
from zoo.support.spelling import command_line, typed_command
from zoo.tables.table import series_labels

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
        guide: The rows of the sampled series that ends last. A series that is only in the plan is
            forecast beside it, and so over the same steps in every partition.
    """

    pickled_model: bytes
    request: Request
    tables: Tables
    typed: tuple[str, ...] | None
    columns: pd.DataFrame
    forecast_rows: int
    is_fitted_to_sample: bool
    guide: Rows | None = None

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
        guide = _last_to_end(found, answer.forecast, model.spec)
        return replace(task, columns=answer.forecast.iloc[:0].copy(), guide=guide), answer

    def answer(self, rows: Rows, is_trial: bool = False) -> Answer:
        """Forecast the series that have these rows."""
        model, reading = pickle.loads(self.pickled_model), self.tables.history_reading
        with command_line(self.typed):
            isolated = isolating(
                lambda some: self._forecast(model, Rows(some, rows.future)), rows.history, reading
            )
            launched = self._launches(model, rows)
        if is_trial:
            isolated.require_some()
        answers = [*isolated.results, *launched]
        faults = [fault for answer in answers for fault in answer.faults]
        if isolated.causes:
            names = reading.names(rows.history)
            faults += [Fault(names[key], LEFT_OUT, why) for key, why in isolated.causes.items()]
        frames = [answer.forecast for answer in answers if len(answer.forecast)] or [self.columns]
        forecast = pd.concat(frames, ignore_index=True)
        if not is_trial:
            forecast = forecast.reindex(columns=self.columns.columns).astype(self.columns.dtypes)
        series = sum(answer.series for answer in answers)
        notes = [note for answer in answers for note in answer.notes]
        return Answer(forecast, series, sorted(faults), notes)

    def _launches(self, model: Predictor, rows: Rows) -> list[Answer]:
        """The answers for the series that have future rows and no history."""
        guide, reading = self.guide, self.tables.future_reading
        if guide is None or reading is None or rows.future is None:
            return []

        def beside_the_guide(new: pd.DataFrame) -> Answer:
            both = Rows(guide.history, pd.concat([guide.future, new]))
            forecast, series, faults, notes = self._forecast(model, both, with_all_plans=True)
            is_new = ~forecast["unique_id"].astype(str).isin(labels)
            faults = [fault for fault in faults if fault.unique_id not in labels]
            return Answer(forecast[is_new], series - 1, faults, notes)

        labels = series_labels(list(reading.names(guide.history)), model.spec.targets)
        new = rows.future[~rows.future[KEY].isin(rows.history[KEY])]
        isolated = isolating(beside_the_guide, new, reading)
        names = reading.names(new)
        faults = [Fault(names[key], LEFT_OUT, why) for key, why in isolated.causes.items()]
        return [*isolated.results, Answer(self.columns, 0, faults, [])]

    def _forecast(self, model: Predictor, rows: Rows, with_all_plans: bool = False) -> Answer:
        spec, keys, future = model.spec, rows.history[KEY], None
        with held_notes() as held:
            table = self.tables.history(rows.history, spec)
            if with_all_plans or spec.supplied:
                planned = rows.future[KEY] if with_all_plans and rows.future is not None else keys
                future = self.tables.future(rows.future, planned, spec)
            context = ForecastContext.of(model, table, future, self.request)
            forecast = forecast_frame(context)
        ids = context.panel.table.ids or ()
        labels = set(context.panel.table.labels(spec.targets))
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


def _last_to_end(found: Survey, forecast: pd.DataFrame, spec: DataSpec) -> Rows | None:
    """The rows of the sampled series whose forecast ends last, if the future rows have ids."""
    if found.sample.future is None or forecast.empty:
        return None
    names = found.tables.history_reading.names(found.sample.history)
    labels = series_labels(list(names), spec.targets)[:: spec.n_targets]
    ends = forecast.groupby(forecast["unique_id"].astype(str))["ds"].max().reindex(labels)
    sizes = found.sample.history.groupby(KEY).size()[names.index].to_numpy()
    ranked = pd.DataFrame({"end": ends.to_numpy(), "rows": sizes}, names.index).dropna()
    key = ranked.sort_values(["end", "rows"]).index[-1]
    history, future = found.sample.history, found.sample.future
    return Rows(history[history[KEY] == key], future[future[KEY] == key])
