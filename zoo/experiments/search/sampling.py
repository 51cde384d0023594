"""What Optuna does: suggest the next values, and say which options mattered.

Its study is built afresh from the trials on the disk, and seeded by the trial's number. So a search
that was killed goes on exactly as it would have.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from zoo.experiments.search.space import Range, Space, is_number
from zoo.experiments.search.trials import Trial, ranked
from zoo.experiments.settings import Settings
from zoo.support.extras import require
from zoo.support.messages import without_warnings

_RANDOM_TRIALS = 8  # before the sampler learns from the results
_GUIDED_DRAWS, _ALL_DRAWS = 10, 500  # when the sampler's draws are refused, random ones follow
_DIGITS = 3
_GOOD_SHARE = 0.25  # an option mattered if these best trials differ from the rest in it


def require_optuna() -> Any:
    """The module, or an error that names the extra."""
    return require("optuna", "tune")


def draw(
    space: Space, trials: list[Trial], seed: int, is_valid: Callable[[Settings], bool]
) -> Settings | None:
    """Valid values that no trial has had, or None if none can be found."""
    seen = {json.dumps(trial.values, sort_keys=True) for trial in trials}
    state = int(np.random.SeedSequence([seed, len(trials)]).generate_state(1)[0])
    with _quiet_optuna() as optuna:
        study, distributions = _study(optuna, space, trials)
        study.sampler = optuna.samplers.TPESampler(n_startup_trials=_RANDOM_TRIALS, seed=state)
        for attempt in range(_ALL_DRAWS):
            if attempt == _GUIDED_DRAWS:
                study.sampler = optuna.samplers.RandomSampler(state)
            asked = study.ask(distributions)
            values = {option: _value(x, asked.params[option]) for option, x in space.items()}
            if (key := json.dumps(values, sort_keys=True)) not in seen and is_valid(values):
                return values
            seen.add(key)
            study.tell(asked, state=optuna.trial.TrialState.FAIL)
    return None


def importances(space: Space, trials: list[Trial]) -> dict[str, float]:
    """Each option's share by PED-ANOVA (Watanabe et al., 2023); nothing from too few trials."""
    with _quiet_optuna() as optuna:
        study, _ = _study(optuna, space, trials)
        if len(study.trials) < _RANDOM_TRIALS:
            return {}
        evaluator = optuna.importance.PedAnovaImportanceEvaluator(target_quantile=_GOOD_SHARE)
        return optuna.importance.get_param_importances(study, evaluator=evaluator)


def _study(optuna: Any, space: Space, trials: list[Trial]) -> tuple[Any, dict[str, Any]]:
    """A trial's value is its rank, so that pruned and failed trials show where not to look."""
    distributions = {option: _distribution(optuna.distributions, x) for option, x in space.items()}
    study = optuna.create_study()
    for rank, trial in sorted(enumerate(ranked(trials)), key=lambda pair: pair[1].number):
        params = {option: _position(x, trial.values[option]) for option, x in space.items()}
        if None not in params.values():  # the start may lie outside the space
            known = optuna.trial.create_trial(
                params=params, distributions=distributions, value=rank
            )
            study.add_trial(known)
    return study, distributions


def _distribution(kinds: Any, values: Range | list[Any]) -> Any:
    """A list is drawn from by position. Among numbers, neighbours count as alike."""
    if isinstance(values, Range):
        kind = kinds.IntDistribution if isinstance(values.low, int) else kinds.FloatDistribution
        return kind(values.low, values.high, log=values.log)
    if all(map(is_number, values)):
        return kinds.IntDistribution(0, len(values) - 1)
    return kinds.CategoricalDistribution(range(len(values)))


def _value(values: Range | list[Any], position: Any) -> Any:
    if not isinstance(values, Range):
        return values[position]
    rounded = position if isinstance(position, int) else float(f"{position:.{_DIGITS}g}")
    return min(max(rounded, values.low), values.high)


def _position(values: Range | list[Any], value: Any) -> Any:
    if isinstance(values, Range):
        return value if is_number(value) and values.low <= value <= values.high else None
    return values.index(value) if value in values else None


@contextmanager
def _quiet_optuna() -> Iterator[Any]:
    optuna = require_optuna()
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with without_warnings(r".*\bis (an )?experimental"):
            yield optuna
    finally:
        optuna.logging.set_verbosity(verbosity)
