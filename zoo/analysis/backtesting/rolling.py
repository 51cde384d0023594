"""Forecasting from several cutoffs, each time with only the rows before it."""

from typing import Any, Literal

import numpy as np
import pandas as pd
import torch

from zoo.analysis.backtesting.cutoffs import cutoffs
from zoo.analysis.backtesting.outcome import Backtest
from zoo.analysis.backtesting.rows import reconciled_rows, scored_rows
from zoo.core.fitted_rows import require_unseen
from zoo.core.forecaster import Forecaster
from zoo.core.intervals.levels import LEVELS, Levels, checked_levels
from zoo.core.predictor import Predictor
from zoo.core.reconciliation.projection import Reconciliation
from zoo.core.request import Request
from zoo.core.seeding import checked_seed, seeded
from zoo.core.transfer import inherited_rows
from zoo.data.module import ForecastData
from zoo.data.preparing.splits import Split
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import Windows
from zoo.metrics.references import naive_error
from zoo.support.errors import ZooError, suggest
from zoo.support.registry import Recipe, create
from zoo.support.spelling import get_logger
from zoo.training.fitting import RUN_OPTIONS, fit_and_refit
from zoo.training.hardware import shared_choices
from zoo.training.trainer import require_trainer_options

log = get_logger(__name__)

_OWN_OPTIONS = (
    "folds",
    "step",
    "window",
    "window_size",
    "refit",
    "levels",
    "seed",
    "reconciliation",
)
_VALIDATION_SHARE = 0.15
_MOST_RESIDUAL_VALUES = 1 << 21  # forecast values that are made for the one-step residuals


@shared_choices()
def backtest(
    model: Recipe,
    data: ForecastData,
    *,
    folds: int = 5,
    step: int | None = None,
    window: Literal["expanding", "sliding"] = "expanding",
    window_size: int | None = None,
    refit: int = 1,
    levels: Levels = LEVELS,
    seed: int = 0,
    reconciliation: Reconciliation | None = None,
    **fit_options: Any,
) -> Backtest:
    """Score a model at rolling origins, the last of which is a horizon before a series' end.

    This is time-series cross-validation. A fold is fitted only to rows dated up to its cutoff.

    Args:
        model: A model's name, or `{"class_path": name, "init_args": {...}}`.
        data: The data; its own split is not used.
        folds: The number of origins.
        step: Rows between origins. The default is the horizon.
        window: Fit on every row before the origin, or on a fixed number of them.
        window_size: Rows in a sliding window. The default is the rows before the first origin.
        refit: Fit again at every k-th origin; 0 fits only at the first.
        levels: The intervals, in percent.
        seed: The random seed of each fit.
        reconciliation: For data with a hierarchy, as in `Forecaster.forecast`.
        fit_options: Any arguments of `zoo.training.fit`, such as `max_epochs`.
    """
    step = data.horizon if step is None else step
    _check(folds, step, window, window_size, refit)
    levels, seed = checked_levels(levels), checked_seed(seed)
    request = Request(levels, reconciliation=reconciliation, seed=seed)
    require_trainer_options(fit_options.keys() - RUN_OPTIONS, [*_OWN_OPTIONS, *RUN_OPTIONS])
    table, targets = data.table, data.spec.targets
    request.check(table, data.spec)
    start, end = table.bounds[:-1], np.minimum(data.split.test_end, table.ends(targets))
    actual, errors = table.frame[list(targets)].to_numpy(), np.zeros((len(end), len(targets)))
    tables, residuals, window_size = [], [], window_size and min(window_size, len(actual))

    for group, origins in cutoffs(table, end, data.horizon, folds, step):
        present = origins[0] > start  # a series that begins later is not known to the first fit
        size = (window_size or origins[0] - start) if window == "sliding" else end - start
        most = _MOST_RESIDUAL_VALUES // (group.sum() * data.horizon * folds * len(targets))
        spec = None
        for fold, origin in enumerate(np.where(present, origins, start)):
            if fold == 0 or (refit and fold % refit == 0):
                log.info("Fold %d of %d: fitting", fold + 1, folds)
                split = fitting_split(np.maximum(start, origin - size), origin, data.horizon)
                fitted = _fit(model, data.resplit(split, spec), seed, fit_options)
                for part in fitted.modules() if window == "sliding" else ():
                    if isinstance(part, Predictor):  # its forecasts would read the older rows
                        part.read_at_most(int(np.max(size)))
                # Later rows are here to be forecast; a window holds only those before its origin.
                spec, panel = fitted.spec, Panel(table, fitted.spec, fitted.scaler)
            ends = np.where(group, origin + data.horizon, origin)
            test = Windows(panel, Split(start, origin, origin, ends), "test", 1, data.horizon, 0)
            require_unseen(inherited_rows(fitted), test)
            if table.nodes:
                scored = reconciled_rows(fitted, panel, origin[group], request)
            else:
                scored = scored_rows(fitted, panel, origin[group], levels)
            tables.append(scored.assign(fold=fold + 1))
            between = np.arange(max(min(step, most), 1) if fold < folds - 1 else 1)
            ahead = scored_rows(fitted, panel, (origin[group, None] + between).ravel(), ())
            residuals.append(ahead[ahead["step"] == 1])
        for i in np.flatnonzero(group):
            errors[i] = naive_error(actual[start[i] : origins[0, i]], table.season_length)

    forecasts, one_step = (pd.concat(parts, ignore_index=True) for parts in (tables, residuals))
    for frame in (forecasts, one_step):
        frame["unique_id"] = table.as_given(frame["unique_id"])
    return Backtest(
        forecasts.sort_values("fold", kind="stable", ignore_index=True),
        one_step.sort_values("ds", kind="stable"),
        pd.Series(errors.ravel(), table.as_given(pd.Series(table.labels(targets))).tolist()),
    )


def _check(folds: int, step: int, window: str, window_size: int | None, refit: int) -> None:
    for name, value, least in (
        ("folds", folds, 1),
        ("step", step, 1),
        ("window_size", window_size, 1),
        ("refit", refit, 0),
    ):
        if value is not None and value < least:
            raise ZooError(f"--{name} must be at least {least}, but it is {value}.")
    if window not in (kinds := ("expanding", "sliding")):
        raise ZooError(f"--window cannot be {window!r}. {suggest(window, kinds)}")
    if window_size and window != "sliding":
        raise ZooError("--window_size goes with `--window sliding`.")


def fitting_split(start: np.ndarray, origin: np.ndarray, horizon: int) -> Split:
    """Split the rows before the origin into training and, if enough remain, validation."""
    val = np.maximum(((origin - start) * _VALIDATION_SHARE).astype(np.int64), horizon)
    return Split(start, origin - np.where(origin - start - val > horizon, val, 0), origin, origin)


def _fit(recipe: Recipe, data: ForecastData, seed: int, options: dict[str, Any]) -> Forecaster:
    with seeded(seed):
        data.seed = torch.initial_seed()  # which is never negative
        return fit_and_refit(create("model", recipe, spec=data.spec), data, **options)
