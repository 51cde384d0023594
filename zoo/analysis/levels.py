"""How a hierarchy's reconciled forecasts did on the held-out rows, level by level."""

import numpy as np
import pandas as pd

from zoo.analysis.backtesting.outcome import Backtest
from zoo.analysis.backtesting.rows import reconciled_rows
from zoo.core.forecaster import Forecaster
from zoo.core.request import Request
from zoo.data.module import ForecastData
from zoo.support.wording import amounts

_MOST_ORIGINS = 3
_MOST_FORECASTS = 3000  # of nodes, over all origins; a larger hierarchy has one origin


def held_out_levels(model: Forecaster, data: ForecastData, request: Request) -> pd.DataFrame:
    """`Backtest.scores` by level, and each level's `series`, at a few of the validation origins."""
    table, horizon = data.table, data.horizon
    assert table.nodes is not None
    first = data.split.train_end[0]  # the total's rows come first
    last = min(data.split.val_end[0], table.ends(data.spec.targets)[0]) - horizon
    if last < first:
        return pd.DataFrame()
    count = np.clip(_MOST_FORECASTS // len(table.lengths), 1, _MOST_ORIGINS)
    parts, start = [], table.bounds[:-1]
    for origin in np.unique(np.linspace(last, first, count).astype(int)):
        is_known = np.asarray(table.frame.index < table.frame.index[origin])
        origins = start + np.add.reduceat(is_known, start, dtype=np.int64)
        parts.append(reconciled_rows(model, data.panel, origins[origins > start], request))
    rows = pd.concat(parts, ignore_index=True)
    scores = Backtest(rows, rows[:0], pd.Series(dtype=float)).scores("level")
    return scores.assign(series=rows.groupby("level", observed=True)["unique_id"].nunique())


def level_table(scores: pd.DataFrame, name: str) -> pd.DataFrame:
    """Format `held_out_levels` as text, with the model's name as a heading."""
    errors = {
        "mae": name,
        "unreconciled_mae": "Unreconciled",
        "seasonal_naive_mae": "SeasonalNaive",
    }
    rows = scores[list(errors)].to_numpy()
    shown = pd.DataFrame([amounts(x, x.max()) for x in rows], scores.index, list(errors.values()))
    shown.insert(0, "Series", scores["series"].map("{:,}".format))
    for column in scores.filter(like="coverage-"):
        shown[f"Inside {column.removeprefix('coverage-')}%"] = scores[column].map("{:.0f}%".format)
    return shown.rename_axis("Level").reset_index()
