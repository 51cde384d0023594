"""History in, dated future out."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import torch

from zoo.core.intervals.levels import bounds_of
from zoo.core.intervals.prediction import Prediction
from zoo.core.latest import evaluating, latest_panel
from zoo.core.predictor import Predictor
from zoo.data.finishing import finished
from zoo.data.future import Source
from zoo.data.panel import Panel
from zoo.data.windows import history_rows, windows_at_once
from zoo.support.errors import ZooError, listing, require_positive
from zoo.support.spelling import get_logger

log = get_logger(__name__)

_WINDOWS_AT_ONCE = 256


def forecast_frame(
    model: Predictor,
    history: Source,
    future: Source | None,
    levels: Sequence[float],
    horizon: int | None = None,
) -> pd.DataFrame:
    """What `Forecaster.forecast` returns."""
    require_positive("data", horizon=horizon)
    model = copy.copy(model)  # the horizon and the scaler change for this forecast only
    if horizon and model.is_universal and not model.spec.differences:
        model.spec = replace(model.spec, horizon=horizon)
    if horizon and horizon > model.spec.horizon:
        raise ZooError(
            f"{type(model).__name__} was fitted for {model.spec.horizon} steps, and cannot "
            f"forecast {horizon}. Ask for fewer, or fit it again with that horizon."
        )
    panel = latest_panel(model, history, future)
    model.scaler = panel.scaler
    frame = forecast_at(model, panel, panel.bounds[1:] - model.spec.horizon, levels)
    if levels and len(frame.columns) == 3:
        log.warning("There are no intervals: the model had no validation rows to calibrate on.")
    for remark in model.remarks(panel):
        log.warning("%s", remark)
    if model.spec.zero_floor:
        _note_the_floor(frame, panel)
    return finished(frame, panel.table, model.spec, horizon)


def forecast_at(
    model: Predictor, panel: Panel, origins: torch.Tensor, levels: Sequence[float]
) -> pd.DataFrame:
    """The forecasts that start at the panel's rows `origins`: by origin, then target, then step."""
    spec, bounds = model.spec, bounds_of(levels)
    parts, past = [], history_rows(panel, origins, spec.lookback, model.max_history)
    at_once = min(
        windows_at_once(panel, past), _WINDOWS_AT_ONCE * (1 if model.needs_lookback else 8)
    )
    with evaluating(model):
        for origin in origins.split(at_once):
            window = model.place(panel.cut(origin, past, spec.horizon))
            prediction = Prediction(model, window, model.predict(window.batch))
            ends = map(prediction.quantile, bounds.values()) if prediction.method else ()
            parts.append(torch.stack([prediction.point, *ends], -1).transpose(1, 2).flatten(0, 2))
    values = torch.cat(parts).numpy()

    rows = (origins.numpy()[:, None] + np.arange(spec.horizon)).repeat(spec.n_targets, 0)
    labels = np.array(panel.table.labels(spec.targets), dtype=object).reshape(-1, spec.n_targets)
    frame = pd.DataFrame(values, columns=["forecast", *bounds][: values.shape[1]])
    frame.insert(0, "ds", panel.table.frame.index[rows.ravel()])
    frame.insert(0, "unique_id", labels[panel.table.series_of_rows[origins]].repeat(spec.horizon))
    if len(failed := frame["unique_id"][~np.isfinite(values).all(1)].unique()):
        raise ZooError(
            f"The forecast of {listing(failed)} is not finite. Look for extreme values in the "
            "last rows, and list marks for missing values in --data.missing_values."
        )
    return frame


def _note_the_floor(frame: pd.DataFrame, panel: Panel) -> None:
    floored = ~panel.scaler.signed[panel.numbers].flatten().numpy().repeat(panel.spec.horizon)
    if len(met := frame["unique_id"][floored & (frame.iloc[:, 2:] == 0).any(axis=1)].unique()):
        log.warning(
            "Forecasts and intervals stop at 0 for %s, as no value was ever negative. "
            "`--data.bounds '[null, null]'` lifts that floor.",
            listing(met.tolist()),
        )
