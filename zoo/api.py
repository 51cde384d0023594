"""From a file to a forecast, with no config."""

from collections.abc import Callable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from zoo.analysis.holdout import NAIVES, beats, coverage_doubt, held_out_scores
from zoo.analysis.levels import held_out_levels
from zoo.analysis.reporting.forecast_page import Checks, forecast_page
from zoo.analysis.reporting.html import require_page_name
from zoo.analysis.request import Request
from zoo.core.forecaster import Forecaster
from zoo.core.intervals.levels import LEVELS, Levels, checked_levels
from zoo.core.intervals.prediction import Point
from zoo.core.latest import planned
from zoo.core.paths.layout import Layout
from zoo.core.paths.periods import SumOver
from zoo.core.reconciliation.coherent import Reconciliation
from zoo.core.seeding import checked_seed, seeded
from zoo.data.ahead.future import Source
from zoo.data.own import OwnData
from zoo.data.windowing.panel import Panel
from zoo.models.ensembles.auto.validation import sample_of
from zoo.reading.formats import sources
from zoo.scale.extra import is_dask_frame, require_dask
from zoo.support.arguments import defaults, plain
from zoo.support.errors import ZooError, listing
from zoo.support.files import write_text
from zoo.support.ledger import ledger, reads, writes
from zoo.support.notes import held_notes, kept_notes
from zoo.support.registry import Recipe, create, unpack
from zoo.support.spelling import get_logger
from zoo.training import fitting
from zoo.training.refitting import refit

if TYPE_CHECKING:
    from zoo.scale.survey import Survey

log = get_logger(__name__)

_SPLIT: dict[str, Any] = {"val_size": 0.2, "test_size": 0}
_MOST_EPOCHS, _STEPS_PER_EPOCH = 30, 300
_LONGEST_BUDGET = 1e9  # seconds; the timer takes no infinity


@dataclass(frozen=True)
class Outcome:
    """A model fitted to every row, and how it did before that on the rows that were held out.

    Attributes:
        scores: From `held_out_scores`. Empty if the data is too short to hold anything out.
        by_level: From `held_out_levels`, if there is a hierarchy and they were asked for.
    """

    model: Forecaster
    data: OwnData
    scores: pd.DataFrame
    by_level: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def checks(self) -> Checks:
        """Both kinds of scores, for a report."""
        return Checks(self.scores, self.by_level)

    def verdict(self) -> str | None:
        """A plain warning when the model did no better than a naive forecast."""
        if self.scores.empty:
            return "There are too few recent values to hold out, so the forecast is unchecked."
        if doubt := coverage_doubt(self.scores):
            log.warning("%s", doubt)
        name, unbeaten = type(self.model).__name__, [x for x in NAIVES if not beats(self.scores, x)]
        if name in NAIVES or not unbeaten:
            return None
        return (
            f"{name} does not clearly beat the naive forecast ({unbeaten[0]}) on the held-out "
            "rows, so treat it as no better than the naive forecast."
        )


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
        time_budget: About how many seconds Auto or a network may take to fit.
        seed: The random seed.
        data_options: Any arguments of `zoo.data.OwnData`, such as `targets` or `hierarchy`.

    Returns:
        A long table: unique_id, any grouping columns, ds, forecast, lo-80, hi-80 and so on.
    """
    data_options, seed = plain(data_options), checked_seed(seed)
    request = Request(checked_levels(levels), None, point, sum_over, reconciliation, seed)
    if is_dask_frame(history):
        if report:
            raise ZooError("--report needs all the series in memory. Give a pandas DataFrame.")
        found = survey_to_fit(history, horizon, future, seed, data_options)
        from zoo.scale.lazy import lazy_forecast

        with held_notes() as held:
            outcome = fit_to_sample(found, horizon, model, time_budget, seed, data_options, request)
            _warn_of(outcome)
        return lazy_forecast(outcome.model, found, request.options, held.notes)
    if report:
        require_page_name(report)
        with ledger():
            reads(history, future, model)
            writes(report := Path(report).expanduser())
    arguments = history, horizon, model, future, time_budget, seed, data_options
    with kept_notes() as notes:
        outcome = fit_to_all(*arguments, request=request, scores_levels=bool(report))
        _warn_of(outcome)
        asked = outcome.model, outcome.data.table, future
        frame = request.forecast(*asked)
    if report:
        is_file = isinstance(history, str | PathLike)
        name = Path(str(history)).name if is_file else listing(outcome.data.spec.targets, 3)
        write_text(report, forecast_page(name, *asked, request, outcome.checks, notes))
    return frame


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
    """Fit a model as `zoo.forecast` does, and return it to forecast from any history.

    Args:
        history, horizon, model, time_budget, seed, data_options: As in `zoo.forecast`.
        future: Not needed to fit. If it is given, it is checked before the fit begins.
    """
    data_options, seed = plain(data_options), checked_seed(seed)
    if is_dask_frame(history):
        found = survey_to_fit(history, horizon, future, seed, data_options)
        outcome = fit_to_sample(found, horizon, model, time_budget, seed, data_options)
    else:
        arguments = history, horizon, model, future, time_budget, seed, data_options
        outcome = fit_to_all(*arguments, needs_future=future is not None)
    _warn_of(outcome)
    return outcome.model


def survey_to_fit(
    history: Any, horizon: int, future: Any | None, seed: int, data_options: dict[str, Any]
) -> "Survey":
    """Draw the sample of a source that is too large to be fitted to whole."""
    require_dask()
    from zoo.scale.survey import Expectation, survey

    def build(excerpt: sources.Source) -> OwnData:
        return create("data", "OwnData", path=excerpt, horizon=horizon, **_SPLIT | data_options)

    return survey(history, future, Expectation.of_options(data_options, build), seed)


def fit_to_sample(
    found: "Survey",
    horizon: int,
    recipe: Recipe,
    time_budget: float,
    seed: int,
    data_options: dict[str, Any],
    request: Request | None = None,
) -> Outcome:
    """`fit_to_all` on the sample. If a forecast is requested, the future rows are checked first."""
    if request or found.tables.future_reading:
        found.require_future()
    arguments = found.excerpt, horizon, recipe, None, time_budget, seed, data_options
    return fit_to_all(*arguments, needs_future=False, request=request)


def fit_to_all(
    history: sources.Source,
    horizon: int,
    recipe: Recipe,
    future: Source | None,
    time_budget: float,
    seed: int,
    data_options: dict[str, Any],
    needs_future: bool = True,
    request: Request | None = None,
    scores_levels: bool = False,
    check_size: Callable[[Layout], None] | None = None,
) -> Outcome:
    """Choose and calibrate with the newest rows held out, then fit again with them.

    A `request` is checked before the fit. `scores_levels` asks for a hierarchy's scores by level.
    `check_size` is given the forecast's rows before the fit, to refuse results that are too large.
    """
    request = request or Request()
    if not time_budget > 0:
        raise ZooError(f"--time_budget must be above zero, but it is {time_budget}.")
    cls, given = unpack("model", recipe)
    searches = "time_budget" in defaults(cls)
    budgeted = {"time_budget": given.get("time_budget", time_budget)} if searches else {}
    if given.get("refit") is True:  # that is done here, once the held-out rows are scored
        budgeted["refit"] = False
    options = {"lookback": "long" if searches else "auto"} | _SPLIT
    with seeded(seed):
        data = create("data", "OwnData", path=history, horizon=horizon, **options | data_options)
        request.check(data.table, data.spec)
        if needs_future:  # report missing future covariates before the fit, not after it
            table = planned(data.table, future, data.spec, cls.needs_lookback)
            if check_size:
                check_size(Layout.of(Panel(table, data.spec, data.own_scaler), None, None))
        model = create("model", recipe, spec=data.spec, **budgeted)
        limits: dict[str, Any] = {
            "limit_train_batches": _STEPS_PER_EPOCH,
            "max_time": {"seconds": min(time_budget, _LONGEST_BUDGET) / 2},
        }
        first = fitting.fit(model, data, max_epochs=_MOST_EPOCHS, **limits)
        scores = by_level = pd.DataFrame()
        if first.val:
            val = data.before_the_test().windows("val")
            checked, val = (holdout := model.holdout_model(val)) or (model, val)
            scores = held_out_scores(checked, sample_of(val).capped(model.most_validated))
            is_untrained = model.is_universal and not model.spec.differences
            scores.attrs["chose"] = not (holdout or is_untrained)
            if scores_levels and data.table.nodes:
                by_level = held_out_levels(model, data, request)
            refit(model, data, first.best_epoch, precision=model.trained_precision, **limits)
    return Outcome(model.eval(), data, scores, by_level)


def _warn_of(outcome: Outcome) -> None:
    if verdict := outcome.verdict():
        log.warning("%s", verdict)
