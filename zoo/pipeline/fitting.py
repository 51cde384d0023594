"""Fitting a model to all of a user's data, and checking it on held-out rows on the way."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from zoo.analysis.holdout import NAIVES, beats, coverage_doubt, held_out_scores
from zoo.analysis.levels import held_out_levels
from zoo.analysis.reporting.forecast_page import Checks
from zoo.core.forecaster import Forecaster
from zoo.core.request import Request
from zoo.core.seeding import checked_seed, seeded
from zoo.data.own import OwnData
from zoo.models.ensembles.auto.validation import sample_of
from zoo.reading.formats import sources
from zoo.scale.extra import require_dask
from zoo.support.arguments import defaults, plain
from zoo.support.errors import ZooError
from zoo.support.registry import Recipe, create, unpack
from zoo.support.spelling import get_logger
from zoo.training.fitting import fit_and_refit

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
        model, data: The model, and what it was fitted to.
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

    @property
    def warnings(self) -> list[str]:
        """What the held-out rows say against the forecast: its intervals, or its errors."""
        if self.scores.empty:
            return ["There are too few recent values to hold out, so the forecast is unchecked."]
        found = list(filter(None, [coverage_doubt(self.scores)]))
        name, unbeaten = type(self.model).__name__, [x for x in NAIVES if not beats(self.scores, x)]
        if unbeaten and name not in NAIVES:
            found.append(
                f"{name} does not clearly beat the naive forecast ({unbeaten[0]}) on the held-out "
                "rows, so treat it as no better than the naive forecast."
            )
        return found

    def warn(self) -> None:
        """Log the `warnings`."""
        for warning in self.warnings:
            log.warning("%s", warning)


@dataclass(frozen=True)
class FitRequest:
    """What to fit. The arguments are those of `zoo.forecast`."""

    model: Recipe
    horizon: int
    data_options: dict[str, Any] = field(default_factory=dict)
    time_budget: float = 60
    seed: int = 0
    foundation: str | None = None
    accelerator: str = "auto"

    def __post_init__(self) -> None:
        object.__setattr__(self, "data_options", plain(self.data_options))
        object.__setattr__(self, "seed", checked_seed(self.seed))
        if not self.time_budget > 0:
            raise ZooError(f"--time_budget must be above zero, but it is {self.time_budget}.")
        if self.foundation is not None and "foundation" not in defaults(
            unpack("model", self.model)[0]
        ):
            raise ZooError(
                "--foundation adds a member, and only Auto takes one. For Chronos alone, set "
                "`--model Chronos` in its place."
            )

    def survey(self, history: Any, future: Any | None) -> "Survey":
        """Draw the sample of a source that is too large to be fitted to whole."""
        require_dask()
        from zoo.scale.survey import Expectation, survey

        return survey(
            history, future, Expectation.of_options(self.data_options, self._data), self.seed
        )

    def to_sample(self, found: "Survey", request: Request | None = None) -> Outcome:
        """`to_all` of the sample. If a forecast is requested, the future rows are checked first."""
        if request or found.tables.future_reading:
            found.require_future()
        return self.to_all(found.excerpt, request)

    def to_all(
        self,
        history: sources.Source,
        request: Request | None = None,
        check: Callable[[OwnData, bool], None] = lambda *_: None,
        scores_levels: bool = False,
    ) -> Outcome:
        """Choose and calibrate with the newest rows held out, then fit again with them.

        Args:
            history: The data.
            request: What will be asked of the model. It is checked before the fit.
            check: Also called before the fit, with the data and the model's `needs_lookback`.
            scores_levels: Give a hierarchy's held-out scores by level too.
        """
        request, (cls, given) = request or Request(), unpack("model", self.model)
        searches = "time_budget" in defaults(cls)
        budgeted = {"time_budget": given.get("time_budget", self.time_budget)} if searches else {}
        if given.get("refit") is True:  # that is done here, once the held-out rows are scored
            budgeted["refit"] = False
        if self.foundation is not None:
            budgeted["foundation"] = str(self.foundation)
        scores = by_level = pd.DataFrame()

        def score() -> None:
            nonlocal scores, by_level
            scores = _held_out_scores(model, data)
            if scores_levels and data.table.nodes:
                by_level = held_out_levels(model, data, request)

        with seeded(self.seed):
            data = self._data(history, lookback="long" if searches else "auto")
            request.check(data.table, data.spec)
            check(data, cls.needs_lookback)
            model = create("model", self.model, spec=data.spec, **budgeted)
            model.reconciliation = request.reconciliation
            fit_and_refit(
                model,
                data,
                score,
                accelerator=self.accelerator,
                max_epochs=_MOST_EPOCHS,
                limit_train_batches=_STEPS_PER_EPOCH,
                max_time={"seconds": min(self.time_budget, _LONGEST_BUDGET) / 2},
            )
        return Outcome(model, data, scores, by_level)

    def _data(self, path: sources.Source, **usual: Any) -> OwnData:
        options = usual | _SPLIT | self.data_options
        return create("data", "OwnData", path=path, horizon=self.horizon, **options)


def _held_out_scores(model: Forecaster, data: OwnData) -> pd.DataFrame:
    """With `attrs["chose"]`: whether the same rows also chose the model's settings."""
    val = data.before_the_test().windows("val")
    checked, val = (holdout := model.holdout_model(val)) or (model, val)
    scores = held_out_scores(checked, sample_of(val).capped(model.most_validated))
    is_untrained = model.is_universal and not model.spec.differences
    scores.attrs["chose"] = not (holdout or is_untrained)
    return scores
