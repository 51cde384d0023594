"""The one measure of every trial: the standardised error, whatever the loss or the transform."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import torch

from zoo.analysis.backtesting.rolling import backtest
from zoo.core.forecaster import Forecaster
from zoo.core.intervals.prediction import Prediction
from zoo.data.module import ForecastData
from zoo.data.preparing.splits import Split
from zoo.data.windowing.windows import Windows
from zoo.studies.plan import Run
from zoo.tuning.task import Metric

_POWERS = {"mse": 2, "mae": 1}


@torch.no_grad()
def window_errors(
    model: Forecaster, data: ForecastData, windows: Windows, metric: Metric
) -> np.ndarray:
    """Each window's share of the score that `zoo validate` gives, so that their mean is it."""
    table, spec = windows.panel.table, model.spec
    actual, std = table.frame[list(spec.targets)].to_numpy(np.float64), _std(data)
    sums, count = [], 0
    for window in map(model.place, windows.batches(4 * data.batch_size)):
        origin = window.origin.cpu().numpy()
        forecast = Prediction(model, window, model.predict(window.batch)).point.numpy()
        truth = actual[origin[:, None] + np.arange(spec.horizon)]
        errors = np.abs(forecast - truth) / std[table.series_of_rows[origin], None]
        sums.append(np.where(np.isnan(truth), 0, errors ** _POWERS[metric]).sum((1, 2)))
        count += int((~np.isnan(truth)).sum())
    return np.concatenate(sums) * len(windows) / count


def fold_errors(
    run: Run, data: ForecastData, folds: int, metric: Metric, options: dict[str, Any]
) -> Iterator[float]:
    """The error of each fold of a backtest that ends where `data` does, the earliest first.

    The folds are run one by one, so that a poor trial can stop between them.
    """
    table, start = data.table, data.split.start
    labels = table.as_given(pd.Series(table.labels(data.spec.targets))).tolist()
    std = pd.Series(_std(data).ravel(), labels)
    last = np.minimum(data.split.test_end, table.ends(data.spec.targets))
    for later in reversed(range(folds)):
        end = np.maximum(last - later * data.horizon, start)
        earlier = data.resplit(Split(start, end, end, end), data.spec)
        seed = run.settings["seed"]
        rows = backtest(run.recipe("model"), earlier, folds=1, levels=(), seed=seed, **options)
        scored = rows.forecasts.dropna(subset="y")
        errors = (scored["forecast"] - scored["y"]).abs() / std[scored["unique_id"]].to_numpy()
        yield float((errors ** _POWERS[metric]).mean(skipna=False))


def _std(data: ForecastData) -> np.ndarray:
    """[series, targets]"""
    return data.own_scaler.std[:, : data.spec.n_targets].numpy()
