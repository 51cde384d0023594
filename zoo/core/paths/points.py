"""The point forecasts that a user may choose between."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from zoo.core.intervals.prediction import Point, Prediction
from zoo.core.latest import origins_of
from zoo.core.origins import values_of
from zoo.core.paths.past_errors import in_chunks, past_errors, strides
from zoo.core.predictor import Predictor
from zoo.data.windowing.panel import Panel

# A series counts as intermittent from the first share of zeros on, and fully from the second.
_ZERO_SHARES = 0.2, 0.4
_ROWS_COUNTED = 100
_PRIOR = 0.3  # the weight of "the means were right", chosen on car_parts' development windows


class Points:
    """Reads one kind of point from the predictions of a `latest_panel`.

    Quantiles say little about the rare large demands that make up an intermittent series' mean,
    and the mean that they give is mostly too high. So it is lowered by as much as it was too high
    on the series' last rows. It is never raised, since one rare demand would then inflate it.

    Args:
        model: A fitted model.
        panel: Its `latest_panel`.
        point: None is the model's own forecast. "summable" is too, but it is the mean for an
            intermittent series, whose median of 0 would add nothing to a total.
    """

    def __init__(
        self, model: Predictor, panel: Panel, point: Point | Literal["summable"] | None
    ) -> None:
        self.panel, self.point = panel, point
        self.sparseness = self.factor = np.zeros((1, 1))
        if point in ("mean", "summable"):
            self.sparseness = _sparseness(panel)
            self.factor = 1 - self.sparseness * _overshoot(model, panel, self.sparseness)

    def __call__(self, predictions: Iterable[Prediction]) -> np.ndarray:
        """[series × targets, horizon]"""
        if self.point == "mean":
            return self.factor * self._read(predictions, "mean")
        if self.point != "summable":
            return self._read(predictions, self.point)
        own = self._read(predictions := list(predictions), None)
        if not self.sparseness.any():
            return own
        return own + self.sparseness * (self.factor * self._read(predictions, "mean") - own)

    def _read(self, predictions: Iterable[Prediction], point: Point | None) -> np.ndarray:
        return values_of(predictions, self.panel, point)[..., 0]


def _sparseness(panel: Panel) -> np.ndarray:
    """[series × targets, 1]: from 0 for a series with few zeros to 1 for an intermittent one."""
    table, end = panel.table, origins_of(panel)
    values = panel.targets
    start = np.maximum(table.bounds[:-1], end - _ROWS_COUNTED)
    edges = np.stack([start, end], 1).ravel()
    zeros, negative, seen = (
        np.add.reduceat(x, edges, dtype=np.int32)[::2]
        for x in (values == 0, values < 0, ~np.isnan(values))
    )
    share = np.where(negative, 0, zeros / seen.clip(1))
    return np.interp(share, _ZERO_SHARES, (0, 1)).reshape(-1, 1)


def _overshoot(model: Predictor, panel: Panel, sparseness: np.ndarray) -> np.ndarray:
    """[series × targets, 1]: the share by which to lower an intermittent series' means."""
    found = np.zeros((len(panel.numbers), panel.spec.n_targets))
    series = np.flatnonzero(sparseness.reshape(found.shape).any(1))
    for some in in_chunks(series, panel.spec.n_targets * panel.spec.horizon):
        past = past_errors(model, panel, some, strides(panel)[some])
        actual, expected = (np.nansum(x, (1, 2), np.float64) for x in (past.actual, past.means))
        share = (expected - actual).clip(0) / ((1 + _PRIOR) * expected).clip(1e-300)
        found[some] = share.clip(0, 1).reshape(len(some), -1)
    return found.reshape(-1, 1)
