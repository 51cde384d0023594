"""What a search found: a table, a config, a verdict and a plot."""

import copy
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd
import yaml

from zoo.experiments.comparison import diebold_mariano
from zoo.experiments.search.sampling import importances
from zoo.experiments.search.space import Range, Space, choices, is_number
from zoo.experiments.search.trials import SearchTask, Trial, ranked
from zoo.support import figures

_SIGNIFICANCE = 0.05
_LEAST_HORIZONS = 8  # over fewer, the test misses even a large gain
_COLUMNS = 3
_REACH = 4  # the axis spans so many times the median's distance from the best, at most
_MOST_LABEL = 14  # characters


def trial_table(trials: list[Trial], task: SearchTask) -> pd.DataFrame:
    """A row for each ended trial, best first."""
    return pd.DataFrame(
        {"trial": x.number, "state": x.state, task.metric: x.score}
        | {option: as_yaml(value) for option, value in x.values.items()}
        | {"checks": len(x.curve), "last_check": x.curve[-1] if x.curve else None}
        | {"seconds": x.seconds and round(x.seconds, 1), "code": x.code, "failure": x.failure}
        for x in ranked(trials)
    )


def as_yaml(value: Any) -> Any:
    """A number or a word as it is, and anything else as a config would have it."""
    if type(value) in (int, float, str):
        return value
    return yaml.safe_dump([value], default_flow_style=True, width=float("inf")).strip()[1:-1]


def best_config(config: dict[str, Any], best: Trial, task: SearchTask) -> str:
    """The whole config that was given, with the best trial's values."""
    changed = copy.deepcopy(config)
    for option, value in best.changes.items():
        section, _, name = option.partition(".")
        options = changed[section]
        (options if section == "trainer" else options.setdefault("init_args", {}))[name] = value
    title = f"# Trial {best.number} of zoo tune, with a {task.score_name} of {best.score:.4g}.\n"
    return title + yaml.safe_dump(changed, sort_keys=False, allow_unicode=True)


def verdict(trials: list[Trial], task: SearchTask, horizon: int) -> str:
    """Whether the best trial beats the start by more than chance. Some trial must have finished."""
    start, (best, *others) = trials[0], ranked(trials)
    assert best.score is not None
    if start.score is None:
        return f"The first trial failed, so trial {best.number} cannot be compared with it."
    if best is start:
        return "No trial beat the starting config, so best.yaml is the same config."
    # Folds share no rows, but windows within a horizon of each other do.
    errors, overlap = best.errors(), 1 if task.folds else horizon
    test = diebold_mariano(errors, start.errors(), overlap)
    # The best of many looks good by luck alone, so p is multiplied by their number (Bonferroni).
    p_value = min(test.p_value * len(others), 1.0)
    gain = (
        f"Trial {best.number} has a {task.score_name} of {best.score:.4g}, which is "
        f"{1 - best.score / start.score:.1%} below the start's {start.score:.4g}."
    )
    if p_value < _SIGNIFICANCE:
        return f"{gain}\nThat gain is statistically significant (p < {_SIGNIFICANCE})."
    if len(errors) < _LEAST_HORIZONS * overlap:
        units = "folds" if task.folds else "validation windows"
        return f"{gain}\nThat gain may be noise: there are too few {units} to tell."
    return (
        f"{gain}\nThat gain is within the noise, so the starting config may do as well on new data."
    )


def plot_search(trials: list[Trial], space: Space, task: SearchTask, path: Path) -> None:
    """Each option's importance, then the score against the trial's number and each option."""
    ended, shares = ranked(trials), importances(space, trials)
    options = sorted(space, key=lambda option: -shares.get(option, 0))
    count = len(options) + 1 + bool(shares)
    columns = min(count, _COLUMNS)
    canvas, panels = figures.grid(count, columns, 4 * columns, 2.7)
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
            labels = [figures.text(as_yaml(tick), _MOST_LABEL) for tick in ticks]
            crowded = sum(map(len, labels)) > 2 * _MOST_LABEL
            axes.set_xticks(range(len(ticks)), labels, rotation=90 * crowded)
        _scatter(axes, ended, values, task, option)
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
