"""Forecasts from earlier origins, beside what happened."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import torch

from zoo.core.context import ForecastContext
from zoo.core.forecaster import Forecaster
from zoo.core.forecasting import forecast_frame
from zoo.core.origins import actual_at, forecast_at, naive_at
from zoo.core.request import Request
from zoo.data.windowing.panel import Panel
from zoo.support.notes import muted_notes


def scored_rows(
    model: Forecaster, panel: Panel, origins: np.ndarray, levels: Sequence[float]
) -> pd.DataFrame:
    """`forecast_at`, with the cutoff, the step, the actual value and the seasonal naive's."""
    spec, rows = model.spec, torch.from_numpy(origins)
    frame, cutoffs = forecast_at(model, panel, rows, levels), panel.table.frame.index[origins - 1]
    frame.insert(2, "cutoff", cutoffs.repeat(spec.n_targets * spec.horizon))
    frame.insert(3, "step", np.resize(np.arange(spec.horizon) + 1, len(frame)))
    frame.insert(4, "y", actual_at(panel, rows).mT.flatten().numpy())
    naive = naive_at(panel, rows, spec.season_length)
    return frame.assign(seasonal_naive=naive.mT.flatten().numpy())


def reconciled_rows(
    model: Forecaster,
    panel: Panel,
    origins: np.ndarray,
    request: Request,
) -> pd.DataFrame:
    """`scored_rows` of a hierarchy, with each node's level and its unreconciled forecast too.

    The origins are all at one time. Every node that has begun by then takes part in the
    reconciliation, even if it has no origin here.
    """
    table, rows = panel.table, scored_rows(model, panel, origins, ())
    assert table.nodes is not None
    is_past = np.asarray(table.frame.index <= table.frame.index[origins[0] - 1])
    history = table.keep(is_past)
    has_begun = history.ends(model.spec.targets) > history.bounds[:-1]
    history = history.keep(has_begun.repeat(history.lengths))
    model = copy.copy(model)  # a backtest scores every step, as the table has them
    model.spec = replace(model.spec, closed=None, wall_clock=False)
    future = table.keep(~is_past) if model.spec.supplied else None
    with muted_notes():
        context = ForecastContext.of(model, history, future, request)
        forecast = forecast_frame(context, sum_over=None, point=None)
    forecast = forecast[["unique_id", *forecast.loc[:, "ds":]]]
    rows = rows.rename(columns={"forecast": "unreconciled"}).merge(forecast, on=["unique_id", "ds"])
    of_units = table.nodes.levels.repeat(model.spec.n_targets)
    level = rows["unique_id"].map(of_units.set_axis(table.labels(model.spec.targets)))
    last = [*forecast.loc[:, "forecast":], "unreconciled", "seasonal_naive"]
    return rows.assign(level=level)[["unique_id", "level", "ds", "cutoff", "step", "y", *last]]
