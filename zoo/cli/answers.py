"""The options that `zoo forecast` and `zoo predict` share, and the files that they ask for."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import pandas as pd
from jsonargparse import ArgumentParser, Namespace

from zoo.analysis.plots import plot_forecast
from zoo.analysis.reporting.forecast_page import Checks, forecast_page
from zoo.analysis.request import Request
from zoo.cli.outputs import FORECAST, PLOT, check_outputs, is_workbook, write_table
from zoo.cli.parsing import add_reconciliation, levels_of
from zoo.core.forecaster import Forecaster
from zoo.core.forecasting import require_few_paths
from zoo.core.intervals.prediction import Point
from zoo.core.outlook import require_count
from zoo.core.paths.layout import Layout
from zoo.core.paths.periods import SumOver
from zoo.core.paths.sampling import PATHS
from zoo.core.seeding import checked_seed
from zoo.support import figures
from zoo.support.errors import ZooError
from zoo.support.files import write_text
from zoo.support.notes import muted_notes
from zoo.support.spelling import get_logger
from zoo.support.workbooks import require_sheet_rows
from zoo.tables.table import Table

log = get_logger(__name__)

_OPTIONS: dict[str, tuple[Any, str]] = {
    "point": (Point, "The default is the model's own forecast, and for totals the mean."),
    "sum_over": (SumOver, "Give totals: over the horizon, a number of steps, or D, W, MS, QS, YS."),
    "report": (str, "An .html file for a page about the forecast, which needs no other file."),
    "explain": (str, "A file for the forecast's parts: trend, seasons, holidays and covariates."),
    "reference": (dict[str, Any], 'The values that --explain compares with, such as "{price: 5}".'),
    "simulate": (str, "A file for sample paths."),
    "paths": (int, f"How many sample paths to draw for each series. The default is {PATHS}."),
}


def add_answer_options(parser: ArgumentParser) -> None:
    """Add the shared options to a parser."""
    for name, (kind, text) in _OPTIONS.items():
        parser.add_argument(f"--{name}", type=kind | None, help=text)
    add_reconciliation(parser)


def request_of(given: Namespace, seed: int, horizon: int | None = None) -> Request:
    """The options, once the names of the files to write have been checked."""
    check_outputs(given.output, given.plot, (given.explain, given.simulate), given.report)
    if given.paths is not None:
        require_count("paths", given.paths)
        if not given.simulate:
            raise ZooError("--paths goes with --simulate, which names the file for them.")
    if given.reference and not (given.explain or given.report):
        raise ZooError("--reference goes with --explain or --report.")
    options = {name: given[name] for name in ("point", "sum_over", "reconciliation", "reference")}
    return Request(levels_of(given), horizon, seed=checked_seed(seed), **options)


def size_check(given: Namespace) -> Callable[[Layout], None] | None:
    """A check that the forecast's rows fit into each result, or None if no result has a limit."""

    def check(layout: Layout) -> None:
        steps, paths = len(layout.units), given.paths or PATHS
        if given.simulate:
            require_few_paths(steps, paths)
        for name, rows in (
            (given.output, len(layout.summed(given.sum_over).units)),
            (given.explain, steps),
            (given.simulate, steps * paths),
        ):
            if is_workbook(name):
                require_sheet_rows(name, rows)

    is_limited = given.simulate or is_workbook(given.output) or is_workbook(given.explain)
    return check if is_limited else None


class Answers(NamedTuple):
    """Everything that was asked for. It is all worked out before any file is written."""

    model: Forecaster
    history: Table
    request: Request
    forecast: pd.DataFrame
    steps: pd.DataFrame
    """The forecast step by step, for the plot."""
    tables: dict[str, pd.DataFrame]
    """Further tables, by the file that each goes to."""

    @classmethod
    def of(
        cls, model: Forecaster, history: Table, given: Namespace, request: Request, plots: bool
    ) -> Self:
        """Compute everything that the options ask for."""
        steps = forecast = request.forecast(model, history, given.future)
        if plots and request.sum_over is not None:
            with muted_notes():
                steps = request._replace(sum_over=None).forecast(model, history, given.future)
        tables = {}
        shared: dict[str, Any] = {x: getattr(request, x) for x in ("horizon", "reconciliation")}
        if given.explain:
            tables[given.explain] = model.explain(
                history, given.future, reference=request.reference, point=request.point, **shared
            )
        if given.simulate:
            drawing = given.paths or PATHS, request.seed
            tables[given.simulate] = model.simulate(history, given.future, *drawing, **shared)
        return cls(model, history, request, forecast, steps, tables)

    def page(
        self, name: str, given: Namespace, checks: Checks | None, notes: Sequence[str]
    ) -> str | None:
        """The report, if one was asked for."""
        asked = self.model, self.history, given.future, self.request
        return forecast_page(name, *asked, checks, notes) if given.report else None

    def write(self, given: Namespace, page: str | None, folder: Path | None = None) -> None:
        """With a `folder`, the forecast and its plot go there unless they have other names."""
        output = given.output or (folder and folder / FORECAST)
        plot = given.plot or (folder and folder / PLOT)
        tables = [(output, self.forecast), *self.tables.items()]
        for path, table in tables:  # so that a refusal leaves none of them
            if is_workbook(path):
                require_sheet_rows(str(path), len(table))
        for path, table in tables:
            write_table(table, path)
        if plot:
            figures.save(plot_forecast(self.model, self.history, self.steps), plot)
        if page:
            write_text(given.report, page)
        for path in (output, plot, *self.tables, given.report):
            if path not in (None, "-"):
                log.info("Wrote %s", path)
