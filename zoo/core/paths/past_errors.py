"""The errors that a model makes on the last rows of the history that it is given."""

from typing import NamedTuple

import numpy as np

from zoo.core.latest import origins_of
from zoo.core.origins import actual_at, predictions_at
from zoo.core.paths.marginals import Marginals
from zoo.core.predictor import Predictor
from zoo.data.windowing.panel import Panel
from zoo.support.notes import muted_notes

WINDOWS = 8
"""Earlier forecasts of each series. Twice as many gave no better intervals."""

_FEWEST_ROWS = 3  # of history; with fewer, an error says little about the model
_VALUES_AT_ONCE = 1 << 18


class PastErrors(NamedTuple):
    """Each is [series × targets, windows, horizon], newest window first, and NaN where unknown."""

    errors: np.ndarray
    """The actual value less the forecast's mean."""
    scores: np.ndarray
    """The actual value's normal score in the forecast's distribution."""


def strides(panel: Panel, windows: int = WINDOWS) -> np.ndarray:
    """[series]: a horizon, or fewer rows if so many windows would take over half of the history."""
    lengths = origins_of(panel) - panel.table.bounds[:-1]
    return (lengths // (2 * windows)).clip(1, panel.spec.horizon)


@muted_notes()
def past_errors(
    model: Predictor, panel: Panel, series: np.ndarray, stride: np.ndarray, windows: int = WINDOWS
) -> PastErrors:
    """Forecast some series of a `latest_panel` from earlier origins.

    Args:
        model: A fitted model.
        panel: Its `latest_panel`.
        series: [series], their places in the panel.
        stride: [series], the rows between two origins.
        windows: The number of origins. One with too little history before it is left out.
    """
    spec, start, end = model.spec, panel.table.bounds[series, None], origins_of(panel)[series, None]
    origins = end - stride[:, None] * np.arange(1, windows + 1)
    needed = np.minimum(spec.lookback, (end - start) // 2) + sum(spec.differences)
    usable = np.argwhere(origins - start >= np.maximum(needed, _FEWEST_ROWS))
    shape = len(series), spec.n_targets, windows, spec.horizon
    found = PastErrors(*(np.full(shape, np.nan, np.float32) for _ in PastErrors._fields))
    done = 0
    for prediction in predictions_at(model, panel, origins[tuple(usable.T)]):
        owner, window = usable[done : (done := done + len(prediction.origin))].T
        actual = actual_at(panel, prediction.origin).mT.flatten(0, 1).numpy()
        marginals = Marginals.of(prediction)
        part = actual - marginals.mean, marginals.scores(actual)
        for whole, each in zip(found, part, strict=True):
            each = np.where(np.isfinite(each) & np.isfinite(actual), each, np.nan)
            whole[owner, :, window] = each.reshape(len(owner), -1, spec.horizon)
    return PastErrors(*(x.reshape(-1, windows, spec.horizon) for x in found))


def in_chunks(series: np.ndarray, values_each: int) -> list[np.ndarray]:
    """Split the series into groups that fit in little memory."""
    size = max(_VALUES_AT_ONCE // values_each, 1)
    return [series[first : first + size] for first in range(0, len(series), size)]
