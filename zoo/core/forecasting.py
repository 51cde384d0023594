"""The steps, the totals and the sample paths of a forecast, as dated tables."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from zoo.core.context import ForecastContext
from zoo.core.intervals.levels import bounds_of
from zoo.core.latest import origins_of
from zoo.core.origins import table_of
from zoo.core.paths.sampling import quantiles_of
from zoo.core.request import Request
from zoo.data.ahead.finishing import finished
from zoo.data.windowing.panel import Panel
from zoo.support.errors import ZooError, listing
from zoo.support.spelling import get_logger

log = get_logger(__name__)

_NO_INTERVALS = "the model had no validation rows to calibrate on."
_MOST_PATH_ROWS = 100_000_000  # a table of several gigabytes


def forecast_frame(context: ForecastContext, **changes: Any) -> pd.DataFrame:
    """What `Forecaster.forecast` returns. `changes` replace the request's `sum_over` or `point`."""
    panel, request = context.panel, replace(context.request, **changes)
    if request.sum_over is not None or panel.table.nodes:
        frame = _from_paths(context, request)
    else:
        frame = table_of(context.predictions(), panel, origins_of(panel), request.levels)
        if request.point:
            frame["forecast"] = context.steps(request.point).ravel()
        if panel.spec.zero_floor:
            _note_the_floor(frame, panel)
        frame = finished(frame, panel.table, panel.spec, request.horizon)
    if request.levels and frame.columns[-1] == "forecast":
        log.warning("There are no intervals: %s", _NO_INTERVALS)
    return frame


def paths_frame(context: ForecastContext) -> pd.DataFrame:
    """What `Forecaster.simulate` returns."""
    layout, paths = context.layout, context.request.paths
    require_few_paths(len(layout.units), paths)
    values = np.full((len(layout.units), paths), np.nan)
    for rows, part in context.paths(layout, paths):
        values[rows] = part
    if np.isnan(values).all():
        raise ZooError(f"There are no paths to draw: {_NO_INTERVALS} Fit it to more rows.")
    keys = layout.keys()
    frame = keys.iloc[np.arange(len(keys)).repeat(paths)].reset_index(drop=True)
    return frame.assign(path=np.tile(np.arange(paths), len(keys)), value=values.ravel())


def require_few_paths(rows: int, paths: int) -> None:
    """Refuse more paths of a forecast with so many rows than a table can hold."""
    if rows * paths > _MOST_PATH_ROWS:
        raise ZooError(
            f"{paths:,} paths would make a table of {rows * paths:,} rows. Lower --paths, give "
            "fewer series at a time, or ask for totals with --sum_over."
        )


def _from_paths(context: ForecastContext, request: Request) -> pd.DataFrame:
    """The table of totals, or of a hierarchy, with intervals from sample paths."""
    layout, is_summed = context.layout.summed(request.sum_over), request.sum_over is not None
    steps = context.steps(request.point or ("mean" if is_summed else None))
    frame = layout.keys().assign(forecast=layout.values(steps))
    # Medians do not add up, so a total's is read from the paths too.
    wanted = {"forecast": 0.5} if is_summed and request.point == "median" else {}
    wanted |= bounds_of(request.levels)
    quantiles = np.full((len(frame), len(wanted)), np.nan)
    for rows, values in context.paths(layout) if wanted else ():
        quantiles[rows] = quantiles_of(values, list(wanted.values()))
    if np.isnan(quantiles).all():
        return frame
    return frame.assign(**dict(zip(wanted, quantiles.T, strict=True)))


def _note_the_floor(frame: pd.DataFrame, panel: Panel) -> None:
    floored = ~panel.scaler.signed[panel.numbers].flatten().numpy().repeat(panel.spec.horizon)
    if len(met := frame["unique_id"][floored & (frame.iloc[:, 2:] == 0).any(axis=1)].unique()):
        log.warning(
            "Forecasts and intervals stop at 0 for %s, as no value was ever negative. "
            "`--data.bounds '[null, null]'` allows negative values.",
            listing(met.tolist()),
        )
