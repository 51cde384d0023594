"""What a search found, as a table, a config and a verdict."""

import copy
from typing import Any

import pandas as pd
import yaml

from zoo.studies.comparison import diebold_mariano
from zoo.tuning.task import SearchTask
from zoo.tuning.trials import Trial, ranked

_SIGNIFICANCE = 0.05
_LEAST_HORIZONS = 8  # over fewer, the test misses even a large gain


def trial_table(trials: list[Trial], task: SearchTask) -> pd.DataFrame:
    """A row for each ended trial, best first."""
    return pd.DataFrame(
        {"trial": x.number, "state": x.state, task.metric: x.score}
        | {option: spelled(value) for option, value in x.values.items()}
        | {"checks": len(x.curve), "last_check": x.curve[-1] if x.curve else None}
        | {"seconds": x.seconds and round(x.seconds, 1), "code": x.code, "failure": x.failure}
        for x in ranked(trials)
    )


def spelled(value: Any) -> Any:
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
