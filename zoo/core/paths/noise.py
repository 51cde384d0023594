"""How much of a forecast's variance the series' own noise accounts for.

The rest is doubt about the level: a launch, a stop or a jump that may or may not last.
"""

import numpy as np

from zoo.core.latest import origins_of
from zoo.core.paths.past_errors import WINDOWS, in_chunks
from zoo.data.windowing.panel import Panel

_FEWEST_ROWS = 100  # so that rare demand is seen at a short horizon too
# A random walk's next step has twice the variance that is measured here, and some seasons are
# noisier than others. So only a variance above so many times the noise counts as doubt.
_MARGIN = 3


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


def noise_share(noise: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The share of a forecast's variance that may be noise, from 0 to 1."""
    most = _MARGIN * noise
    return np.divide(most, variance, out=np.ones(variance.shape), where=variance > most)
