"""Each covariate's effect on a forecast, from a few more forecasts with other plans."""

import numpy as np

from zoo.core.context import ForecastContext
from zoo.core.explanation.references import References
from zoo.core.explanation.shapley import shapley_values
from zoo.core.explanation.splitting import Splitter

MOST_EXACT = 6
"""With up to this many covariates every subset is tried, which takes up to 64 forecasts."""
_SETS = 5  # in which more covariates are added, in both orders. That takes 11 forecasts in all.
_SHORTEST_REACH, _LONGEST_REACH = 7, 24  # a lag may be a season long, within these limits


def effects_of(context: ForecastContext, references: References) -> np.ndarray:
    """[covariates, series × targets, horizon]: of the plan, and of the history's last rows.

    The history cannot be changed, since its targets would then contradict it. So its last rows are
    replayed as the first steps of a plan. What they do to the later steps there, they do to the
    first steps of the real forecast.
    """
    spec, point, count = context.panel.spec, context.request.point, len(references.groups)
    steps = context.steps(point)
    if not count:
        return np.zeros((0, *steps.shape))
    reach = min(max(spec.season_length, _SHORTEST_REACH), _LONGEST_REACH, spec.horizon // 2)
    plan, replay = references.planned(), references.replayed(reach)
    base = context.steps_with(references.panel_with(plan, ()), point)

    def change(values: np.ndarray, covariates: frozenset[int]) -> np.ndarray:
        if values is plan and len(covariates) == count:
            return steps - base
        if not references.moves(values)[..., np.isin(references.owners, list(covariates))].any():
            return np.zeros_like(base)
        return context.steps_with(references.panel_with(values, covariates), point) - base

    if count <= MOST_EXACT:
        effects = shapley_values(lambda some: change(plan, some), count)
        echoes = np.stack([change(replay, frozenset([i])) for i in range(count)])
    else:
        split, whole = Splitter(references.owners, len(steps), reach), steps - base
        moves, effects = (
            references.moves(plan).repeat(spec.n_targets, 0),
            np.zeros((count, *base.shape)),
        )
        sets = np.arange(count) % _SETS  # neighbours are often alike, and so hard to tell apart
        # Over both orders, two sets share their joint effect evenly.
        rising, falling = (
            [0 * whole, *(change(plan, _members(order < x)) for x in range(1, _SETS)), whole]
            for order in (sets, _SETS - 1 - sets)
        )
        gains = (np.diff(rising, axis=0) + np.diff(falling, axis=0)[::-1]) / 2
        for number, gain in enumerate(gains):
            effects[sets == number] = split(gain, moves, np.flatnonzero(sets == number))
        moves = references.moves(replay).repeat(spec.n_targets, 0)
        echoes = split(change(replay, frozenset(range(count))), moves, np.arange(count))
    effects[..., : spec.horizon - reach] += echoes[..., reach:]
    return effects


def _members(is_member: np.ndarray) -> frozenset[int]:
    return frozenset(np.flatnonzero(is_member).tolist())
