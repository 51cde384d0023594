"""The rows of a history that a model did not expect."""

import numpy as np
import pandas as pd

from zoo.core.context import ForecastContext
from zoo.core.latest import origins_of
from zoo.core.origins import actual_at, predictions_at
from zoo.core.paths.marginals import Marginals

_MOST_ORIGINS = 100  # of each series
_FEWEST_ROWS = 8  # of history; with fewer, a large error means little
_RARE = 3.3  # the normal score that about one value in a thousand lies beyond
_FAR = 4  # times the series' median error, in case the model's intervals are too narrow


def unusual_rows(context: ForecastContext, series: int) -> list[pd.DataFrame]:
    """For each target of a series: ds, actual and expected, the furthest from the forecast first.

    A row is unusual if it lay far outside the distribution that the model gave it a few steps
    before. The last hundred horizons are searched.
    """
    model, panel, spec = context.model, context.panel, context.panel.spec
    start, end = panel.table.bounds[series], origins_of(panel)[series]
    needed = spec.lookback if model.needs_lookback else 2 * spec.season_length
    start += max(min(needed, (end - start) // 2), _FEWEST_ROWS) + sum(spec.differences)
    stride = int(np.clip(-(-(end - start) // _MOST_ORIGINS), 1, spec.horizon))
    origins = np.arange(end - stride, start - 1, -stride)[:_MOST_ORIGINS]
    parts = [np.empty((3, 0, spec.n_targets, stride))]
    for prediction in predictions_at(model, panel, origins):
        first = prediction.take(steps=stride)
        expected = first.central("median").mT.flatten(0, 1).numpy()
        actual = actual_at(panel, prediction.origin)[:, :stride].mT.flatten(0, 1).numpy()
        found = np.stack([actual, expected, Marginals.of(first).scores(actual)])
        parts.append(found.reshape(3, -1, spec.n_targets, stride))
    times = panel.table.frame.index[(origins[:, None] + np.arange(stride)).ravel()]
    by_target = np.moveaxis(np.concatenate(parts, 1), 2, 0).reshape(spec.n_targets, 3, len(times))
    return [_furthest(times, *each) for each in by_target]


def _furthest(
    times: pd.Index, actual: np.ndarray, expected: np.ndarray, scores: np.ndarray
) -> pd.DataFrame:
    found = pd.DataFrame({"ds": times, "actual": actual, "expected": expected})
    error = (found["actual"] - found["expected"]).abs()
    is_far = (error > _FAR * error.median()) & (error > 1e-4 * np.abs(actual))
    return found.loc[error[is_far & (np.abs(scores) > _RARE)].sort_values(ascending=False).index]
