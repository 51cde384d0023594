"""A forecast's scores on a task, and a model's over the suite."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from zoo.analysis.suite.tasks import Task
from zoo.metrics.references import naive_error
from zoo.metrics.scores import point_terms, wql_terms

METRICS = ["mase", "wql"]
COVERAGES = ["coverage-80", "coverage-95"]

_LEVELS = (20, 40, 60, 80, 95)  # their ends are the deciles, and the 95% interval's


def score(task: Task, forecast: Callable[..., pd.DataFrame], alone: bool) -> dict[str, float]:
    """The scores of the table that a user would get who asks for the median.

    Args:
        task: What to forecast.
        forecast: `zoo.forecast`, with the model filled in.
        alone: Fit and forecast each series separately.
    """
    tables, start = [], time.process_time()
    for part in task.per_series() if alone else [task]:
        history, options = part.history()
        tables.append(forecast(history, part.horizon, levels=_LEVELS, point="median", **options))
    seconds = time.process_time() - start
    table = pd.concat(tables).set_index("unique_id").loc[list(task.series)]

    def quantile(probability: float) -> torch.Tensor:
        name = f"{'lo' if probability < 0.5 else 'hi'}-{round(200 * abs(probability - 0.5))}"
        column = table.get(name, table["forecast"]).fillna(table["forecast"])
        return torch.tensor(column.to_numpy(np.float64)).view(-1, task.horizon, 1)

    series = [x.to_numpy(np.float64)[:, None] for x in task.series.values()]
    actual = torch.from_numpy(np.stack([x[-task.horizon :] for x in series]))
    scale = torch.from_numpy(np.stack([naive_error(x[: -task.horizon], task.lag) for x in series]))
    terms = {
        "mase": point_terms(quantile(0.5), actual, scale, scale)["mase"],
        "wql": wql_terms(quantile, actual),
    }
    for name, tail in zip(COVERAGES, (0.1, 0.025), strict=True):
        inside = (quantile(tail) <= actual) & (actual <= quantile(1 - tail))
        terms[name] = 100 * inside, ~actual.isnan()
    scores = {name: float(total.sum() / count.sum()) for name, (total, count) in terms.items()}
    return {"series": len(series), **scores, "cpu_seconds": round(seconds, 1)}


def published() -> pd.DataFrame:
    """`METRICS` by (model, set), on the whole sets' test windows, from the results of fev.

    See Shchur et al. (2025) and github.com/autogluon/fev.
    """
    return pd.read_csv(Path(__file__).with_name("published.csv"), index_col=["model", "set"])


def relative(scores: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    """Each set's `METRICS` over the reference's, and in a last row their geometric means."""
    ratios = scores[METRICS] / reference.loc[scores.index, METRICS]
    ratios.loc["mean"] = ratios.prod() ** (1 / ratios.count())
    return ratios
