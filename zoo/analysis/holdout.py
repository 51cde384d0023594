"""How a model did on the held-out rows, series by series and in the data's own units."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from zoo.core.forecaster import Forecaster
from zoo.core.intervals.levels import LEVELS, bounds_of
from zoo.core.origins import actual_at, naive_at, predictions_at
from zoo.data.windowing.windows import Windows
from zoo.support.errors import listing
from zoo.support.wording import amounts

_ENOUGH_VALUES, _FAR_TOO_FEW = 20, 0.4
NAIVES = ["Naive", "SeasonalNaive"]


def held_out_scores(model: Forecaster, windows: Windows) -> pd.DataFrame:
    """A row for each series that has a window.

    The columns are ("mae" or "rmse", "model" or one of `NAIVES`), the shares ("closer", one of
    `NAIVES`) and ("coverage", level), and ("count", "") of the values.
    """
    panel, spec, bounds = windows.panel, model.spec, bounds_of(LEVELS)
    table = panel.table
    totals: dict[tuple[str, str], Tensor] = defaultdict(
        lambda: torch.zeros(len(table.lengths), spec.n_targets, dtype=torch.float64)
    )
    for prediction in predictions_at(model, panel, windows.require().origins, may_shorten=True):
        origin, lags = prediction.origin, zip(NAIVES, (1, spec.season_length), strict=True)
        actual, points = actual_at(panel, origin), {"model": prediction.point}
        points |= {name: naive_at(panel, origin, lag) for name, lag in lags}
        errors = {name: (point - actual).abs() for name, point in points.items()}
        terms = {("count", ""): actual.isfinite()}
        for name, error in errors.items():
            terms["mae", name], terms["rmse", name] = error, error.square()
        for name in NAIVES:
            gain = errors[name] - errors["model"]
            terms["closer", name] = (gain.sign() + 1) / 2 * actual.isfinite()
        for level in LEVELS if prediction.method else ():
            low, high = (prediction.quantile(bounds[f"{x}-{level}"]) for x in ("lo", "hi"))
            terms["coverage", str(level)] = (low <= actual) & (actual <= high)
        for key, term in terms.items():
            totals[key].index_add_(0, panel.series_at(origin), term.double().nansum(1))
    sums = pd.DataFrame(
        {key: x.flatten().numpy() for key, x in totals.items()}, table.labels(spec.targets)
    )
    count = sums.pop(("count", ""))
    means = sums.div(count, axis=0)
    means["rmse"] **= 0.5
    means["count", ""] = count
    return means[count > 0]


def beats(scores: pd.DataFrame, naive: str) -> bool:
    """Whether the model has 2% less MAE or RMSE than a naive forecast, or is mostly the closer."""
    pairs = (scores[name][["model", naive]] for name in ("mae", "rmse"))
    # As a share of both errors together, no one series can outweigh the rest.
    shares = ((x["model"] / x.sum(axis=1)).fillna(0.5).mean() for x in pairs)
    return bool(min(shares) < 0.98 / 1.98 or scores["closer", naive].mean() > 0.55)


def coverage_doubt(scores: pd.DataFrame) -> str | None:
    """A warning if the 80% interval held far too few of some series' held-out values."""
    if ("coverage", "80") not in scores:
        return None
    inside = scores["coverage", "80"][scores["count"] >= _ENOUGH_VALUES]
    # Among many series a few miss by chance, as their errors go together from step to step.
    if len(low := inside[inside < _FAR_TOO_FEW]) <= len(inside) / 5:
        return None
    return (
        f"On the held-out rows the 80% interval held only {low.mean():.0%} of the values of "
        f"{listing(low.index.tolist())}, so it is probably too narrow there."
    )


def series_table(
    scores: pd.DataFrame, name: str, labels: Sequence[str], naives: Sequence[str], with_mean: bool
) -> pd.DataFrame:
    """The errors and the coverage of some series as text, for the model of that name."""
    inside = [column for column in scores if column[0] == "coverage"]
    table = scores[[*(("mae", x) for x in ("model", *naives)), *inside]]
    shown = [(label, table.loc[label].to_numpy()) for label in labels]
    if with_mean:
        shown.append((f"Mean of {len(table):,}", np.average(table, 0, scores["count"])))
    n = 1 + len(naives)
    rows = [[x, *amounts(y[:n], y[:n].max()), *map("{:.0%}".format, y[n:])] for x, y in shown]
    return pd.DataFrame(rows, columns=["", name, *naives, *(f"Inside {x}%" for _, x in inside)])


def wins(scores: pd.DataFrame, name: str) -> str:
    """On how many series the model had less error than every naive forecast, in words."""
    count = (scores["mae", "model"] < scores["mae"][NAIVES].min(axis=1)).sum()
    return f"{name} beat the naive forecasts on {count:,} of the {len(scores):,} series checked"
