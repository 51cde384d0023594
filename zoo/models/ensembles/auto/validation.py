"""The windows on which Auto is judged, and what it concludes from them."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from zoo.data.windowing.sampling import spread_evenly
from zoo.data.windowing.windows import Windows
from zoo.models.ensembles.auto.candidates import describe
from zoo.models.ensembles.auto.opinions import Opinions, gather, is_local
from zoo.models.ensembles.auto.repairs import of_series
from zoo.models.ensembles.auto.search import Search, Trial
from zoo.models.ensembles.auto.shape import Shape
from zoo.models.ensembles.auto.weighting import error_products, shrunk_weights
from zoo.models.statistical.croston import Croston

Score = tuple[str, float, float, float]
"""A name, the validation MSE and MAE, and the mean weight."""

MEDIAN = "Median of the local models"

_SERIES_CELLS = 40_000  # in the series that are validated, if each has one horizon to tell
_HISTORY_CELLS, _ANSWER_CELLS = 1 << 24, 1 << 18


def last_fifth(train: Windows) -> Windows:
    """Validation windows cut from the end of the training rows, where the series can spare them."""
    start, end = train.rows
    held = np.maximum((end - start) // 5, train.horizon)
    held = np.where(end - start - held > train.horizon, held, 0)
    return replace(train, split=train.split._replace(train_end=end - held, val_end=end), part="val")


def horizons_in(val: Windows) -> float:
    """How many whole horizons a typical series' validation rows span."""
    rows = val.rows[1] - val.rows[0]
    return float(np.median(rows[rows > 0])) / val.horizon


def sample_of(val: Windows) -> Windows:
    """An even sample of the windows and, among very many short series, of the series."""
    spec, series = val.panel.spec, np.flatnonzero(val.rows[1] > val.rows[0])
    shape = Shape(replace(val, part="train"))
    most = _HISTORY_CELLS // (spec.lookback * val.panel.values.shape[1])
    if shape.long:
        return val.sample(min(val.sample().most or most, max(most, 16)))
    affordable = _SERIES_CELLS * min(horizons_in(val), 3) ** 2 / (shape.rows * spec.n_targets + 1)
    if len(val.split.start) > (count := max(int(affordable), 50)):
        val = of_series(val, series[spread_evenly(len(series), count).numpy()])
    most = min(
        most, _ANSWER_CELLS // (spec.horizon * spec.n_targets), max(8 * len(val.split.start), 256)
    )
    return val.sample(max(most, 4))


def settle(search: Search, trials: list[Trial]) -> tuple[list[Trial], list[Score]]:
    """Set the blend's weights and calibration. Returns the trials to keep, and all scores."""
    blend, spec = search.blend, search.blend.spec
    prior, eligible = _prior(trials, blend.long)
    blend.weights = prior.float().expand(spec.n_series + 1, spec.n_targets, -1).clone()
    if not search.val:
        return trials, []
    series = torch.cat([x.batch.series for x in search.windows])
    target, mask = (
        torch.cat(x) for x in zip(*((x.target, x.mask) for x in search.windows), strict=True)
    )
    horizons, opinions = horizons_in(search.val), _opinions(search, trials)
    errors = opinions.points.sub_(target[..., None]).mul_(mask[..., None])
    if (counted := ~opinions.apart & mask).any():
        numbers, places = series.unique(return_inverse=True)
        products = error_products(errors[..., eligible] * counted[..., None], places, len(numbers))
        found = shrunk_weights(products, prior[eligible], horizons)
        blend.weights[..., eligible] = found[-1]
        blend.weights[
            numbers[:, None, None], torch.arange(spec.n_targets)[:, None], eligible.nonzero()[:, 0]
        ] = found[:-1]

    def score(name: str, error: Tensor, weight: float) -> Score:
        return (
            name,
            float(error.square().sum() / mask.sum()),
            float(error.abs().sum() / mask.sum()),
            weight,
        )

    means, scores = blend.weights[:-1].mean((0, 1)).tolist(), []
    for trial, weight in zip(trials, means, strict=False):
        if not (blend.long and is_local(trial.member)):
            error = (torch.cat([x[0] for x in trial.answers]) - target) * mask
            scores.append(score(describe(trial.candidate.recipe), error, weight))
    scores += [] if blend.long else [score(MEDIAN, errors[..., -1], means[-1])]

    kept = [i for i, trial in enumerate(trials) if means[i] or is_local(trial.member)]
    kept.sort(key=lambda i: -means[i])
    trials, blend.weights = [trials[i] for i in kept], blend.weights[..., [*kept, -1]]
    opinions = _opinions(search, trials)
    error = target - blend(opinions, series)
    counted_error = error.masked_fill(~counted, torch.nan)
    blend.calibration.estimate(counted_error, opinions.offsets, series, horizons, blend.long)
    return trials, [score("Auto", error * mask, 1.0), *scores]


def _prior(trials: list[Trial], long: bool) -> tuple[Tensor, Tensor]:
    """Over `Opinions.points`: the weights with no evidence, and which may have a weight at all."""
    members = [x.member for x in trials]
    # The validation rows may hold no holiday to show up a member that is blind to them.
    sighted = [bool(x.recipe["covariates"]) or not x.spec.n_known for x in members]
    if long:
        pooled = torch.tensor([not is_local(x) for x in members] + [False])
        eligible = pooled & torch.tensor([*sighted, False])
        eligible = eligible if eligible.any() else pooled
        return eligible.double() / eligible.sum(), eligible
    weights = [x.candidate.prior for x in trials]
    others = torch.tensor([not isinstance(x.model, Croston) for x in members] + [True])
    prior = torch.tensor([*weights, max(1 - sum(weights), 0)], dtype=torch.float64)
    return prior / max(sum(weights), 1), others & torch.tensor([*sighted, True])


def _opinions(search: Search, trials: list[Trial]) -> Opinions:
    blend, scaler = search.blend, search.train.panel.scaler
    parts = [
        gather(
            [(x.member, x.answers[i]) for x in trials], window.batch, blend.spec, scaler, blend.long
        )
        for i, window in enumerate(search.windows)
    ]
    steps = max(x.offsets.shape[2] for x in parts)
    offsets = torch.cat([x.offsets.expand(-1, -1, steps, -1) for x in parts], 1)
    return Opinions(
        torch.cat([x.points for x in parts]), offsets, torch.cat([x.apart for x in parts])
    )
