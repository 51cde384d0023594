"""A picture of what mattered in a search."""

from pathlib import Path
from statistics import median
from typing import Any

from zoo.support import figures
from zoo.tuning.report import spelled
from zoo.tuning.sampling import importances
from zoo.tuning.space import Range, Space, choices, is_number
from zoo.tuning.task import SearchTask
from zoo.tuning.trials import Trial, ranked

_COLUMNS = 3
_REACH = 4  # the axis spans so many times the median's distance from the best, at most
_MOST_LABEL = 14  # characters


def plot_search(trials: list[Trial], space: Space, task: SearchTask, path: Path) -> None:
    """Each option's importance, then the score against the trial's number and each option."""
    ended, shares = ranked(trials), importances(space, trials)
    options = sorted(space, key=lambda option: -shares.get(option, 0))
    count = len(options) + 1 + bool(shares)
    columns = min(count, _COLUMNS)
    canvas, panels = figures.figure(-(-count // columns), columns, 4 * columns, 2.7)
    free = iter(panels)
    if shares:
        axes = next(free)
        names = [option.partition(".")[2] for option in options]
        axes.barh(names, [shares.get(x, 0) for x in options], color=figures.INK)
        axes.set(xlabel="share of importance", ylim=(len(options) - 0.5, -0.5))
    history = next(free)
    _scatter(history, ended, [trial.number for trial in ended], task, "trial")
    history.xaxis.get_major_locator().set_params(integer=True)
    for option in options:
        axes, values = next(free), [trial.values[option] for trial in ended]
        if isinstance(given := space[option], Range) and all(map(is_number, values)):
            axes.set_xscale("log" if given.log and min(values) > 0 else "linear")
            axes.tick_params(axis="x", which="minor", labelbottom=False)
        else:
            ticks = choices(values)
            values = [ticks.index(value) for value in values]
            labels = [figures.text(spelled(tick), _MOST_LABEL) for tick in ticks]
            crowded = sum(map(len, labels)) > 2 * _MOST_LABEL
            axes.set_xticks(range(len(ticks)), labels, rotation=90 * crowded)
        _scatter(axes, ended, values, task, option)
    for axes in free:
        axes.set_visible(False)
    canvas.legend(*history.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figures.save(canvas, path)


def _scatter(
    axes: Any, ended: list[Trial], positions: list[Any], task: SearchTask, label: str
) -> None:
    """`ended` is ranked. A trial with no score, or one far above the rest, sits on the top edge."""
    scores = [trial.score for trial in ended if trial.score is not None]
    start = [
        (x, trial.score) for x, trial in zip(positions, ended, strict=True) if not trial.number
    ]
    start_score = start[0][1] if start else None
    top = max(scores[0] + _REACH * (median(scores) - scores[0]), start_score or 0)
    shown = [score for score in scores if score <= top]
    axes.plot(positions[: len(shown)], shown, "o", color=figures.INK, alpha=0.6, label="finished")
    edge = {"transform": axes.get_xaxis_transform(), "clip_on": False, "color": figures.MUTED}
    for marker, name, part in (
        ("^", "above the scale", positions[len(shown) : len(scores)]),
        ("x", "pruned or failed", positions[len(scores) :]),
    ):
        if part:
            axes.plot(part, [1] * len(part), marker, label=name, **edge)
    if start_score is not None:
        axes.plot(*start[0], "s", color=figures.INK, fillstyle="none", ms=11, label="start")
    axes.plot(positions[0], scores[0], "o", color=figures.ACCENT, label="best")
    axes.margins(0.08, 0.15)
    axes.set(xlabel=label, ylabel=task.score_name)
