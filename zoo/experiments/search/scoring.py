"""The one measure of every trial: the standardised error, whatever the loss or the transform."""

import copy
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from zoo.analysis.backtesting.rolling import backtest
from zoo.core.forecaster import Forecaster
from zoo.core.origins import actual_at, predictions_at
from zoo.data.module import ForecastData
from zoo.data.preparing.splits import Split
from zoo.data.windowing.windows import Windows
from zoo.experiments.run import Run
from zoo.experiments.search.trials import Metric

_POWERS = {"mse": 2, "mae": 1}


def window_errors(
    model: Forecaster, data: ForecastData, windows: Windows, metric: Metric
) -> np.ndarray:
    """Each window's share of the score that `zoo validate` gives, so that their mean is it."""
    panel, std, sums, count = windows.panel, _std(data), [], 0
    options: dict[str, Any] = {"intervals": False, "at_once": 4 * data.batch_size}
    for found in predictions_at(model, panel, windows.origins, may_shorten=True, **options):
        truth = actual_at(panel, found.origin).numpy()
        scale = std[panel.series_at(found.origin).numpy(), None]
        errors = np.abs(found.point.numpy() - truth) / scale
        sums.append(np.where(np.isnan(truth), 0, errors ** _POWERS[metric]).sum((1, 2)))
        count += int((~np.isnan(truth)).sum())
    return np.concatenate(sums) * len(windows) / count


def fold_ends(data: ForecastData, folds: int) -> list[np.ndarray]:
    """Each series' row after each of the last folds, the earliest first.

    A fold in which every target is missing has no error, and is left out.
    """
    table, targets, start = data.table, list(data.spec.targets), data.split.start
    last = np.minimum(data.split.test_end, table.ends(targets))
    bounds = np.maximum(last - data.horizon * np.arange(folds, -1, -1)[:, None], start)
    seen = np.append(0, table.frame[targets].notna().any(axis=1).cumsum())
    return [end for origin, end in pairwise(bounds) if (seen[end] > seen[origin]).any()]


def fold_errors(
    run: Run, data: ForecastData, ends: list[np.ndarray], metric: Metric, options: dict[str, Any]
) -> Iterator[float]:
    """The error of the backtest's fold before each of these `fold_ends`.

    The folds are run one by one, so that a poor trial can stop between them.
    """
    table = data.table
    labels = table.as_given(pd.Series(table.labels(data.spec.targets))).tolist()
    std = pd.Series(_std(data).ravel(), labels)
    for end in ends:
        # The table stays whole: cut at `end`, missing values there would move the fold earlier.
        earlier = copy.copy(data)
        vars(earlier)["split"] = Split(data.split.start, end, end, end)
        seed = run.settings["seed"]
        rows = backtest(run.recipe("model"), earlier, folds=1, levels=(), seed=seed, **options)
        scored = rows.forecasts.dropna(subset="y")
        errors = (scored["forecast"] - scored["y"]).abs() / std[scored["unique_id"]].to_numpy()
        yield float((errors ** _POWERS[metric]).mean(skipna=False))


def _std(data: ForecastData) -> np.ndarray:
    """[series, targets]"""
    return data.own_scaler.std[:, : data.spec.n_targets].numpy()
