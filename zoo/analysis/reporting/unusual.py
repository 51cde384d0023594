"""The rows of a history that a model did not expect."""

import numpy as np
import pandas as pd
import torch

from zoo.core.latest import origins_of
from zoo.core.outlook import Outlook
from zoo.core.paths.marginals import Marginals

_MOST_ORIGINS = 100  # of each series
_FEWEST_ROWS = 8  # of history; with fewer, a large error means little
_RARE = 3.3  # the normal score that about one value in a thousand lies beyond
_FAR = 4  # times the series' median error, in case the model's intervals are too narrow


def unusual_rows(outlook: Outlook, unit: int) -> pd.DataFrame:
    """ds, actual and expected, the furthest from the forecast first.

    A row is unusual if it lay far outside the distribution that the model gave it a few steps
    before. The last hundred horizons are searched.

    Args:
        outlook: The model and the history.
        unit: The place of one target of one series among all.
    """
    model, panel, spec = outlook.model, outlook.panel, outlook.panel.spec
    series, target = divmod(unit, spec.n_targets)
    start, end = panel.table.bounds[series], origins_of(panel)[series]
    needed = spec.lookback if model.needs_lookback else 2 * spec.season_length
    start += max(min(needed, (end - start) // 2), _FEWEST_ROWS) + sum(spec.differences)
    stride = int(np.clip(-(-(end - start) // _MOST_ORIGINS), 1, spec.horizon))
    origins = np.arange(end - stride, start - 1, -stride)[:_MOST_ORIGINS]
    found = pd.DataFrame(columns=["ds", "actual", "expected"])
    if not len(origins):
        return found
    every = Marginals.at(model, panel, torch.from_numpy(origins.copy()))
    own = Marginals(*(x[target :: spec.n_targets] for x in every))
    rows = origins[:, None] + np.arange(spec.horizon)
    actual = panel.table.frame[spec.targets[target]].to_numpy(np.float64)[rows]
    found = pd.DataFrame(
        {
            "ds": panel.table.frame.index[rows[:, :stride].ravel()],
            "actual": actual[:, :stride].ravel(),
            "expected": own.centre.clip(own.low, own.high)[:, :stride].ravel(),
        }
    )
    error = (found["actual"] - found["expected"]).abs()
    is_rare = np.abs(own.scores(actual)[:, :stride].ravel()) > _RARE
    is_unusual = is_rare & (error > _FAR * error.median()) & (error > 1e-4 * found["actual"].abs())
    return found.loc[error[is_unusual].sort_values(ascending=False).index]
