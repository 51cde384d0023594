"""The one loop over origins: a model's forecasts from any rows of a panel, and what followed."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from zoo.core.cold_start.blending import ColdStart
from zoo.core.intervals.levels import Levels, bounds_of
from zoo.core.intervals.prediction import Point, Prediction
from zoo.core.latest import evaluating
from zoo.core.predictor import Predictor
from zoo.data.batch import Batch
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import history_rows, windows_at_once
from zoo.metrics.references import repeat_season
from zoo.support.errors import SeriesError, listing

_WINDOWS_AT_ONCE = 256  # for a network; eight times as many for a model of whole series
_VALUES_AT_ONCE = 1 << 15  # in a `Prediction`, since each may be read at dozens of quantiles


def predictions_at(
    model: Predictor,
    panel: Panel,
    origins: Tensor | np.ndarray,
    *,
    intervals: bool = True,
    may_shorten: bool = False,
    at_once: int | None = None,
) -> Iterator[Prediction]:
    """The forecasts that start at the panel's rows `origins`, in order and a few at a time.

    Its peers stand in for a series that has few rows before the origin.

    Args:
        model: A fitted model.
        panel: On the model's scale.
        origins: The row of each first step. The model is given only the rows before it.
        intervals: False saves their cost, where only the points are read.
        may_shorten: Save work on very many windows, by giving each a shorter history.
        at_once: The most windows that the model is given together.
    """
    spec, origins = model.spec, torch.as_tensor(origins)
    past = history_rows(panel, origins, spec.lookback, model.max_history, may_shorten)
    at_once = at_once or _WINDOWS_AT_ONCE * (1 if model.needs_lookback else 8)
    size = max(_VALUES_AT_ONCE // (spec.horizon * spec.n_targets), 1)
    cold_start = ColdStart(model, panel)
    for some in origins.split(min(windows_at_once(panel, past), at_once)) if len(origins) else ():
        window = model.place(panel.cut(some, past, spec.horizon))
        with evaluating(model):
            found = Prediction.of(
                model, window, model.predict_distribution(window.batch), intervals
            )
        for first in range(0, len(some), size):
            yield from cold_start.apply(found.take(slice(first, first + size)))


def actual_at(panel: Panel, origins: Tensor) -> Tensor:
    """[origins, horizon, targets]: what happened, in the data's units and with NaN."""
    return torch.from_numpy(panel.targets[origins.numpy()[:, None] + np.arange(panel.spec.horizon)])


def naive_at(panel: Panel, origins: Tensor, lag: int) -> Tensor:
    """[origins, horizon, targets]: the last `lag` values over and over, whatever the look-back."""
    series = panel.series_at(origins)
    rows = (origins[:, None] + torch.arange(-lag, 0)).maximum(panel.bounds[series, None])
    last = torch.from_numpy(panel.filled_targets[rows.numpy()])
    mean = panel.scaler.to_original(torch.zeros_like(last[:, :1]), panel.numbers[series])
    return repeat_season(torch.where(last.isnan(), mean, last), lag, panel.spec.horizon)


def rewound(
    batch: Batch, shifts: Iterable[int], n_targets: int
) -> Iterator[tuple[Batch, Tensor, Tensor]]:
    """Earlier origins inside a batch, `shifts` rows back, for a model that judges its members.

    Yields:
        The windows as they stood then; [batch, steps, targets] of the values that followed, as far
        as the batch holds them; and which of those were observed.
    """
    horizon = batch.future_calendar.shape[1]
    for shift in shifts:
        actual, seen = (x[:, -shift:, :n_targets][:, :horizon] for x in batch[:2])
        yield batch.rewind(shift), actual, seen


def values_of(
    predictions: Iterable[Prediction],
    panel: Panel,
    point: Point | None = None,
    probabilities: Sequence[float] = (),
) -> np.ndarray:
    """[origins × targets, horizon, 1 + probabilities]: the point, then any quantiles."""
    parts, failed = [], []
    for prediction in predictions:
        ends = map(prediction.quantile, probabilities) if prediction.method else ()
        parts.append(torch.stack([prediction.central(point), *ends], -1).transpose(1, 2))
        window, target = (~parts[-1].isfinite().flatten(2).all(2)).nonzero().T
        failed.append(panel.series_at(prediction.origin)[window] * panel.spec.n_targets + target)
    if len(units := torch.cat(failed).unique().numpy()):
        labels = np.array(panel.table.labels(panel.spec.targets), dtype=object)
        raise SeriesError(
            f"The forecast of {listing(labels[units])} is not finite. Look for extreme values in "
            "the last rows, and list marks for missing values in --data.missing_values.",
            "The forecast is not finite",
            panel.table.names(units // panel.spec.n_targets),
        )
    return torch.cat(parts).flatten(0, 1).numpy()


def table_of(
    predictions: Iterable[Prediction], panel: Panel, origins: np.ndarray, levels: Levels
) -> pd.DataFrame:
    """The predictions from `origins` as a long table: by origin, then target, then step."""
    spec, table, bounds = panel.spec, panel.table, bounds_of(levels)
    values = values_of(predictions, panel, None, list(bounds.values()))
    rows = (origins[:, None] + np.arange(spec.horizon)).repeat(spec.n_targets, 0)
    labels = np.array(table.labels(spec.targets), dtype=object).reshape(-1, spec.n_targets)
    names = ["forecast", *bounds][: values.shape[2]]
    frame = pd.DataFrame(values.reshape(-1, len(names)), columns=names)
    frame.insert(0, "ds", table.frame.index[rows.ravel()])
    frame.insert(0, "unique_id", labels[table.series_of_rows[origins]].repeat(spec.horizon))
    return frame


def forecast_at(
    model: Predictor, panel: Panel, origins: Tensor | np.ndarray, levels: Sequence[float]
) -> pd.DataFrame:
    """`table_of` the forecasts that start at the panel's rows `origins`."""
    found = predictions_at(model, panel, origins, intervals=bool(levels), may_shorten=True)
    return table_of(found, panel, np.asarray(origins), levels)
