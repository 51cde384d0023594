"""Forecasts, totals and sample paths from a history, as dated tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import torch

from zoo.core.inference import forecast_at
from zoo.core.intervals.levels import bounds_of
from zoo.core.intervals.prediction import Point
from zoo.core.latest import origins_of
from zoo.core.outlook import Outlook, require_count
from zoo.core.paths.periods import SumOver, require_coarser
from zoo.core.paths.points import Points
from zoo.core.paths.sampling import quantiles_of
from zoo.data.ahead.finishing import finished
from zoo.data.windowing.panel import Panel
from zoo.support.errors import ZooError, listing
from zoo.support.spelling import get_logger
from zoo.tables.table import Table

log = get_logger(__name__)

_NO_INTERVALS = "the model had no validation rows to calibrate on."
_MOST_PATH_ROWS = 100_000_000  # a table of several gigabytes


def forecast_frame(
    outlook: Outlook, levels: Sequence[float], sum_over: SumOver | None = None, seed: int = 0
) -> pd.DataFrame:
    """What `Forecaster.forecast` returns."""
    model, panel = outlook.model, outlook.panel
    require_summable(sum_over, outlook.point, panel.table)
    if sum_over is not None or panel.table.nodes:
        frame = _from_paths(outlook, bounds_of(levels), sum_over, seed)
    else:
        frame = forecast_at(model, panel, torch.from_numpy(origins_of(panel)), levels)
        if outlook.point:
            frame["forecast"] = outlook.steps.ravel()
        if model.spec.zero_floor:
            _note_the_floor(frame, panel)
        frame = finished(frame, panel.table, model.spec, outlook.horizon)
    if levels and frame.columns[-1] == "forecast":
        log.warning("There are no intervals: %s", _NO_INTERVALS)
    return frame


def paths_frame(outlook: Outlook, paths: int, seed: int) -> pd.DataFrame:
    """What `Forecaster.simulate` returns."""
    require_count("paths", paths)
    layout = outlook.layout
    require_few_paths(len(layout.units), paths)
    values = np.full((len(layout.units), paths), np.nan)
    for rows, part in outlook.paths(layout, paths, seed):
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


def require_summable(sum_over: SumOver | None, point: Point | None, table: Table) -> None:
    """Refuse totals that cannot be given for this table."""
    require_coarser(sum_over, table.freq)
    if sum_over is not None and point == "median" and table.nodes:
        raise ZooError(
            "The medians of a hierarchy's totals do not add up. With --sum_over and --hierarchy "
            "together, use `--point mean`."
        )


def _from_paths(
    outlook: Outlook, bounds: dict[str, float], sum_over: SumOver | None, seed: int
) -> pd.DataFrame:
    """The table of totals, or of a hierarchy, with intervals from sample paths."""
    layout, is_summed = outlook.layout.summed(sum_over), sum_over is not None
    from_paths = is_summed and outlook.point == "median"  # medians do not add up
    if is_summed and outlook.point is None:
        steps = outlook.reconciled(Points(outlook.model, outlook.panel, "mean")(outlook.panel))
    else:
        steps = outlook.steps
    frame = layout.keys().assign(forecast=layout.values(steps))
    wanted = {"forecast": 0.5} if from_paths else {}
    wanted |= bounds
    quantiles = np.full((len(frame), len(wanted)), np.nan)
    for rows, values in outlook.paths(layout, None, seed) if wanted else ():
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
