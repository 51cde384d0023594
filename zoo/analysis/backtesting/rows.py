"""Forecasts from earlier origins, beside what happened."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import torch

from zoo.core.forecaster import Forecaster
from zoo.core.inference import forecast_at
from zoo.core.reconciliation.coherent import Reconciliation
from zoo.data.windowing.panel import Panel
from zoo.support.notes import muted_notes


def scored_rows(
    model: Forecaster, panel: Panel, origins: np.ndarray, levels: Sequence[float]
) -> pd.DataFrame:
    """`forecast_at`, with the cutoff, the step, the actual value and the seasonal naive's."""
    spec, table = model.spec, panel.table
    frame = forecast_at(model, panel, torch.from_numpy(origins), levels)
    targets, steps = table.frame[list(spec.targets)], np.arange(spec.horizon)
    first = table.bounds[table.series_of_rows[origins], None]
    repeated = np.maximum(origins[:, None] + steps % spec.season_length - spec.season_length, first)
    filled = targets.groupby(table.series_of_rows).ffill().to_numpy()
    frame.insert(2, "cutoff", table.frame.index[origins - 1].repeat(spec.n_targets * spec.horizon))
    frame.insert(3, "step", np.resize(steps + 1, len(frame)))
    frame.insert(4, "y", targets.to_numpy()[origins[:, None] + steps].transpose(0, 2, 1).ravel())
    return frame.assign(seasonal_naive=filled[repeated].transpose(0, 2, 1).ravel())


def reconciled_rows(
    model: Forecaster,
    panel: Panel,
    origins: np.ndarray,
    levels: Sequence[float],
    method: Reconciliation | None,
    seed: int,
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
        forecast = model.forecast(history, future, levels, reconciliation=method, seed=seed)
    forecast = forecast[["unique_id", *forecast.loc[:, "ds":]]]
    rows = rows.rename(columns={"forecast": "unreconciled"}).merge(forecast, on=["unique_id", "ds"])
    of_units = table.nodes.levels.repeat(model.spec.n_targets)
    level = rows["unique_id"].map(of_units.set_axis(table.labels(model.spec.targets)))
    last = [*forecast.loc[:, "forecast":], "unreconciled", "seasonal_naive"]
    return rows.assign(level=level)[["unique_id", "level", "ds", "cutoff", "step", "y", *last]]
