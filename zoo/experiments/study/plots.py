"""A study's pictures."""

from collections.abc import Iterable
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo.experiments.study.tables import score_title
from zoo.support import figures

_MOST_FORECASTS = 6
_NAIVE = "SeasonalNaive"


def error_against_horizon(results: pd.DataFrame, score: str, path: Path) -> None:
    """A panel for each data set, and a line for each model through the means over its runs."""
    groups = results.groupby("data", sort=False)
    canvas, panels = figures.figure(len(groups), height=4)
    for (name, group), axes in zip(groups, panels, strict=True):
        for (model, runs), marker in zip(group.groupby("model", sort=False), cycle("osD^v<>")):
            means = runs.groupby("horizon")[score].mean()
            axes.plot(means, marker=marker, label=figures.text(model))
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
    figures.save(canvas, path)


def accuracy_against_cost(results: pd.DataFrame, score: str, title: str, path: Path) -> None:
    """A point for each model in one column of the table, named on the axis and sorted by error."""
    means = results.groupby("model")[[score, "fit_cpu_seconds"]].mean().sort_values(score)
    canvas, (error, cost) = figures.figure(1, 2, height=1.4 + 0.22 * len(means), sharey=True)
    names = [figures.text(name) for name in means.index]
    error.plot(means[score], names, "o", color=figures.ACCENT)
    cost.plot(means["fit_cpu_seconds"], names, "o", color=figures.INK)
    error.set(xlabel=score_title(score), ylim=(len(means) - 0.5, -0.5))
    cost.set(xlabel="CPU seconds to fit", xscale="log")
    canvas.suptitle(figures.text(title))
    figures.save(canvas, path)


def forecasts_side_by_side(details: Iterable[tuple[str, Any]], title: str, path: Path) -> None:
    """The first few models' forecasts of the middle test window."""
    shown = list(details)[:_MOST_FORECASTS]
    canvas, panels = figures.grid(len(shown), min(len(shown), 2), 10, 2.2, sharey=True)
    for (model, saved), axes in zip(shown, panels, strict=True):
        truth, forecast = saved["truth"], saved["forecast"]
        steps = np.arange(len(truth)) - len(truth) + len(forecast)
        axes.plot(steps, truth, figures.INK, lw=1, label="truth")
        axes.plot(forecast, figures.ACCENT, marker=".", label="forecast")
        figures.title(axes, model, 10)
    panels[0].legend(fontsize=8)
    canvas.suptitle(figures.text(f"{shown[0][1]['name']}, {title}"))
    canvas.supxlabel("steps from the origin", fontsize=10)
    figures.save(canvas, path)
