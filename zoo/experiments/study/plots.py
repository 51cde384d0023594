"""A study's pictures."""

from contextlib import suppress
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo.experiments.study.tables import MATHEMATICS, score_title
from zoo.support import figures

FORMATS = ".png", ".pdf"

_MOST_FORECASTS = 8
_NAIVE = "SeasonalNaive"


def error_against_horizon(results: pd.DataFrame, score: str, path: Path) -> None:
    """A panel for each data set, and a line for each model through the means over its runs.

    A bar is one deviation between the seeds, to each side.
    """
    groups = results.groupby("data", sort=False)
    canvas, panels = figures.figure(len(groups), height=4)
    for (name, group), axes in zip(groups, panels, strict=True):
        for (model, runs), marker in zip(group.groupby("model", sort=False), cycle("osD^v<>")):
            scores = runs.groupby("horizon")[score]
            means, bars = scores.mean(), scores.std()
            axes.errorbar(means.index, means, bars, marker=marker, capsize=3, label=_label(model))
        if f"{_NAIVE}.{score}" in group and _NAIVE not in set(group["model"]):
            naive = group.groupby("horizon")[f"{_NAIVE}.{score}"].first()
            axes.plot(naive, "--", color=figures.MUTED, label=_NAIVE)
        axes.set(
            xlabel="horizon", ylabel=score_title(score), title=figures.text(name), xscale="log"
        )
        horizons = sorted(set(group["horizon"]))
        axes.set_xticks(horizons, map(str, horizons))
        axes.minorticks_off()
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    _save(canvas, path)


def accuracy_against_cost(results: pd.DataFrame, score: str, title: str, path: Path) -> None:
    """A point for each model in one column of the table, named on the axis and sorted by error."""
    means = results.groupby("model")[[score, "fit_cpu_seconds"]].mean().sort_values(score)
    canvas, (error, cost) = figures.figure(1, 2, height=1.4 + 0.22 * len(means), sharey=True)
    names = [_label(name) for name in means.index]
    bars = results.groupby("model")[score].std()[means.index]
    error.errorbar(means[score], names, xerr=bars, fmt="o", capsize=3, color=figures.ACCENT)
    cost.plot(means["fit_cpu_seconds"], names, "o", color=figures.INK)
    error.set(xlabel=score_title(score), ylim=(len(means) - 0.5, -0.5))
    cost.set(xlabel="CPU seconds to fit", xscale="log")
    canvas.suptitle(figures.text(title))
    _save(canvas, path)


def forecasts_side_by_side(runs: pd.DataFrame, path: Path) -> None:
    """The middle test window, with a row for each of the first models, and a column by horizon."""
    models, horizons = runs["model"].unique()[:_MOST_FORECASTS], sorted(set(runs["horizon"]))
    columns = len(horizons) if len(horizons) > 1 else min(len(models), 2)
    cells, details = (
        list(product(models, horizons)),
        runs.set_index(["model", "horizon"])["details"],
    )
    canvas, panels = figures.grid(len(cells), columns, max(10, 3 * columns), 2, sharey=True)
    for (model, horizon), axes in zip(cells, panels, strict=True):
        axes.set_title(f"{_label(model, 30)}, horizon {horizon}", loc="left", fontsize=10)
        if saved := details.get((model, horizon)):
            truth, forecast = saved["truth"], saved["forecast"]
            steps = np.arange(len(truth)) - len(truth) + len(forecast)
            axes.plot(steps, truth, figures.INK, lw=1, label="truth")
            axes.plot(forecast, figures.ACCENT, marker="." * (horizon < 50), label="forecast")
    next(x for x in panels if x.lines).legend(fontsize=8)
    canvas.suptitle(figures.text(f"{details.iloc[0]['name']}, {runs['data'].iloc[0]}"))
    canvas.supxlabel("steps from the origin", fontsize=10)
    _save(canvas, path)


def _label(name: object, most: int = 70) -> str:
    """A model's label, with its mathematics if matplotlib can set that."""
    from matplotlib.mathtext import MathTextParser

    if MATHEMATICS.search(str(name)):
        with suppress(ValueError):
            MathTextParser("path").parse(str(name))
            return str(name)
    return figures.text(name, most)


def _save(canvas: Any, path: Path) -> None:
    for ending in FORMATS:
        figures.save(canvas, path.with_suffix(ending))
