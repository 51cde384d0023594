"""A model's forecasts from any rows of a panel."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from zoo.core.intervals.levels import bounds_of
from zoo.core.intervals.prediction import Point, Prediction
from zoo.core.latest import evaluating
from zoo.core.predictor import Predictor
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import history_rows, windows_at_once
from zoo.support.errors import SeriesError, listing

_WINDOWS_AT_ONCE = 256


def forecast_at(
    model: Predictor,
    panel: Panel,
    origins: Tensor,
    levels: Sequence[float],
    point: Point | None = None,
) -> pd.DataFrame:
    """The forecasts that start at the panel's rows `origins`: by origin, then target, then step."""
    spec, bounds, parts = model.spec, bounds_of(levels), []
    with evaluating(model):
        for prediction in predictions(model, panel, origins, may_shorten=True):
            ends = map(prediction.quantile, bounds.values()) if prediction.method else ()
            columns = torch.stack([prediction.central(point), *ends], -1)
            parts.append(columns.transpose(1, 2).flatten(0, 2))
    values = torch.cat(parts).numpy()

    rows = (origins.numpy()[:, None] + np.arange(spec.horizon)).repeat(spec.n_targets, 0)
    labels = np.array(panel.table.labels(spec.targets), dtype=object).reshape(-1, spec.n_targets)
    frame = pd.DataFrame(values, columns=["forecast", *bounds][: values.shape[1]])
    frame.insert(0, "ds", panel.table.frame.index[rows.ravel()])
    frame.insert(0, "unique_id", labels[panel.table.series_of_rows[origins]].repeat(spec.horizon))
    is_failed = ~np.isfinite(values).all(1)
    if len(failed := frame["unique_id"][is_failed].unique()):
        raise SeriesError(
            f"The forecast of {listing(failed)} is not finite. Look for extreme values in the "
            "last rows, and list marks for missing values in --data.missing_values.",
            "The forecast is not finite",
            panel.table.names(panel.table.series_of_rows[rows.ravel()[is_failed]]),
        )
    return frame


def predictions(
    model: Predictor, panel: Panel, origins: Tensor, may_shorten: bool = False
) -> Iterator[Prediction]:
    """The forecasts from `origins`, a batch at a time. Read them inside `evaluating`.

    Args:
        model, panel, origins: As in `forecast_at`.
        may_shorten: Save work on very many windows, by giving each a shorter history.
    """
    spec = model.spec
    past = history_rows(panel, origins, spec.lookback, model.max_history)
    if not may_shorten:
        held = origins - panel.bounds[torch.searchsorted(panel.bounds, origins) - 1]
        past = max(past, min(model.max_history, int(held.max())))
    at_once = min(
        windows_at_once(panel, past), _WINDOWS_AT_ONCE * (1 if model.needs_lookback else 8)
    )
    for origin in origins.split(at_once):
        window = model.place(panel.cut(origin, past, spec.horizon))
        yield Prediction(model, window, model.predict(window.batch))
