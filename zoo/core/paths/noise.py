"""How much of a forecast's variance is usual for the series.

The rest is new doubt about the level: a launch, a stop or a jump that may or may not last.
"""

import numpy as np

from zoo.core.latest import origins_of
from zoo.core.paths.past_errors import WINDOWS, in_chunks
from zoo.data.windowing.panel import Panel

_FEWEST_ROWS = 100  # so that rare demand is seen at a short horizon too
# Variances are estimates, so one of up to so many times the usual is no new doubt. Beyond that, the
# square of the ratio soon makes up for this margin.
_MARGIN = 1.5


def noise_of(panel: Panel) -> np.ndarray:
    """[series × targets, 1]: the variance of the noise in the last rows of a `latest_panel`.

    It is half the mean square change over a step, or over a season if that is less. One jump adds
    little to it. It is 0 for a series with no two values to compare.
    """
    spec, starts, ends = panel.spec, panel.table.bounds[:-1], origins_of(panel)
    count = min(max(WINDOWS * spec.horizon, _FEWEST_ROWS), int((ends - starts).max()))
    noise = np.full((len(ends), spec.n_targets), np.nan)
    for some in in_chunks(np.arange(len(ends)), max(count, 1) * spec.n_targets):
        rows = ends[some, None] - np.arange(1, count + 1)
        for lag in {1, spec.season_length}:
            change = panel.targets[rows.clip(0)] - panel.targets[(rows - lag).clip(0)]
            seen = np.isfinite(change) & (rows - lag >= starts[some, None])[..., None]
            pairs = np.where(seen.any(1), seen.sum(1), np.nan)
            noise[some] = np.fmin(noise[some], np.square(change).sum(1, where=seen) / (2 * pairs))
    return np.nan_to_num(noise).reshape(-1, 1)


def usual_variance(noise: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """[series, horizon]: the variance that each step has when nothing new has happened.

    Args:
        noise: From `noise_of`.
        earlier: [series, windows, horizon], the variances of earlier forecasts, with NaN.
    """
    middle = (np.isfinite(earlier).sum(1, keepdims=True) - 1).clip(0) // 2
    return np.fmax(noise, np.take_along_axis(np.sort(earlier, 1), middle, 1)[:, 0])


def own_share(usual: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The share of each step's variance that is its own. The rest is common to all steps."""
    most = _MARGIN * usual
    return np.divide(most, variance, out=np.ones(variance.shape), where=variance > most) ** 2
