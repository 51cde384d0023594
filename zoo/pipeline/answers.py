"""Everything that is asked of one forecast, worked out before any file is written."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from zoo.analysis.plots import plot_forecast
from zoo.analysis.reporting.contents import contents_of
from zoo.analysis.reporting.forecast_page import forecast_page
from zoo.core.context import ForecastContext
from zoo.core.explanation.parts import parts_frame
from zoo.core.forecaster import Forecaster
from zoo.core.forecasting import forecast_frame, paths_frame
from zoo.core.latest import planned
from zoo.core.paths.layout import Layout
from zoo.core.request import Request
from zoo.data.ahead.future import Source
from zoo.data.own import OwnData
from zoo.data.windowing.panel import Panel
from zoo.pipeline.fitting import FitRequest, Outcome
from zoo.pipeline.outputs import Outputs, write_table
from zoo.reading.formats import sources
from zoo.support import figures
from zoo.support.errors import listing
from zoo.support.files import write_text
from zoo.support.notes import kept_notes, muted_notes
from zoo.tables.table import Table


@dataclass(frozen=True)
class ForecastJob:
    """What is asked of a history in memory, and where the answers go."""

    future: Source | None
    request: Request
    outputs: Outputs

    def fit_and_answer(
        self, fit: FitRequest, history: sources.Source, shows_scores: bool = False
    ) -> tuple[Outcome, "Answers"]:
        """Fit a model and forecast. `shows_scores` if the caller prints the held-out scores."""
        with kept_notes() as notes:
            shows_scores |= bool(self.outputs.report)
            outcome = fit.to_all(history, self.request, self.check, shows_scores)
            is_file = isinstance(history, str | PathLike)
            name = Path(str(history)).name if is_file else listing(outcome.data.spec.targets, 3)
            return outcome, self.answer(outcome.model, outcome.data.table, name, notes, outcome)

    def check(self, data: OwnData, needs_lookback: bool) -> None:
        """Refuse missing future covariates, or results that would be too large, before a fit."""
        table = planned(data.table, self.future, data.spec, needs_lookback)
        if self.outputs.are_limited:
            layout = Layout.of(Panel(table, data.spec, data.own_scaler), None, None)
            self.outputs.require_room(layout, self.request)

    def answer(
        self,
        model: Forecaster,
        history: Table,
        name: str,
        notes: Sequence[str],
        outcome: Outcome | None = None,
    ) -> "Answers":
        """Forecast once, and take each view of it that has a file.

        Args:
            model, history: What forecasts, and from what.
            name: Of the history, for the report.
            notes: The caller's `kept_notes`, for the report.
            outcome: Of the fit, if there has just been one.
        """
        outputs = self.outputs
        context = ForecastContext.of(model, history, self.future, self.request)
        if outputs.are_limited:
            outputs.require_room(context.layout, self.request)
        steps = forecast = forecast_frame(context)
        if self.request.sum_over is not None and (outputs.plot or outputs.report):
            with muted_notes():
                steps = forecast_frame(context, sum_over=None)
        parts = parts_frame(context) if outputs.explain else None
        paths = paths_frame(context) if outputs.simulate else None
        page = None
        if outputs.report:
            notes = [*notes, *(outcome.warnings if outcome else ())]
            contents = contents_of(context, steps, parts)
            checks = outcome.checks if outcome else None
            page = forecast_page(name, context, contents, checks, notes)
        return Answers(model, history, forecast, steps, parts, paths, page)


@dataclass(frozen=True)
class Answers:
    """The views of one forecast. `steps` is `forecast`, unless that holds totals."""

    model: Forecaster
    history: Table
    forecast: pd.DataFrame
    steps: pd.DataFrame
    parts: pd.DataFrame | None
    paths: pd.DataFrame | None
    page: str | None

    def write(self, outputs: Outputs) -> list[str]:
        """Write each one that has a file, and return the files' names."""
        tables = {outputs.output: self.forecast, outputs.explain: self.parts}
        for path, table in (tables | {outputs.simulate: self.paths}).items():
            if path and table is not None:
                write_table(table, path)
        if outputs.plot:
            figures.save(plot_forecast(self.model, self.history, self.steps), outputs.plot)
        if outputs.report and self.page:
            write_text(outputs.report, self.page)
        names = outputs.output, outputs.plot, outputs.explain, outputs.simulate, outputs.report
        return [name for name in names if name and name != "-"]
