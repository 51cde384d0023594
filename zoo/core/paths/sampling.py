"""Sample paths that are drawn independently for each series."""

from collections.abc import Iterator, Sequence
from hashlib import blake2b

import numpy as np
import torch

from zoo.core.latest import origins_of
from zoo.core.paths.dependence import Dependence
from zoo.core.paths.layout import Layout
from zoo.core.paths.marginals import Marginals
from zoo.core.paths.past_errors import WINDOWS, in_chunks, past_errors, strides
from zoo.core.predictor import Predictor

PATHS = 1000
"""How many paths a total's intervals come from."""

Rows = Iterator[tuple[np.ndarray, np.ndarray]]
"""Some rows of a `Layout`, with their [rows, paths] values. None come if there are no intervals."""

_LIGHTER = 16  # this many values of paths take the memory of one step of a forecast


def separate_paths(model: Predictor, layout: Layout, paths: int, seed: int) -> Rows:
    """A series' paths depend on its own rows, its name and the seed, and on no other series."""
    panel, spec = layout.panel, model.spec
    labels, stride, origins = panel.table.labels(spec.targets), strides(panel), origins_of(panel)
    for series in in_chunks(np.arange(len(origins)), spec.n_targets * spec.horizon * WINDOWS):
        marginals = Marginals.at(model, panel, torch.from_numpy(origins[series]))
        if not marginals.has_spread:
            return
        scores = past_errors(model, panel, series, stride[series]).scores
        dependence = Dependence.fit(scores, spec.horizon / stride[series].repeat(spec.n_targets))
        for some in in_chunks(np.arange(len(scores)), spec.horizon * -(-paths // _LIGHTER)):
            first, end = series[0] * spec.n_targets + np.array([some[0], some[-1] + 1])
            values = _draw(
                Marginals(*(x[some] for x in marginals)),
                Dependence(*(x[some] for x in dependence)),
                [_generator(seed, label) for label in labels[first:end]],
                paths,
            )
            rows = slice(*layout.units.searchsorted([first, end]))
            weights = layout.weights[rows, first * spec.horizon : end * spec.horizon]
            yield np.r_[rows], weights @ values.reshape(-1, paths)


def quantiles_of(values: np.ndarray, probabilities: Sequence[float]) -> np.ndarray:
    """[rows, paths] -> [rows, probabilities]. Sorting is several times faster than np.quantile."""
    ordered, last = np.sort(values), values.shape[1] - 1
    places = (np.asarray(probabilities) * (last + 2) - 1).clip(0, last)  # unbiased in coverage
    left = places.astype(int)
    low, high = ordered[:, left], ordered[:, np.minimum(left + 1, last)]
    return low + (places - left) * (high - low)


def _draw(
    marginals: Marginals, dependence: Dependence, generators: list[np.random.Generator], paths: int
) -> np.ndarray:
    """[series, horizon, paths]"""
    shape = marginals.centre.shape[1], paths
    noise = np.stack([each.standard_normal(shape, np.float32) for each in generators], 1)
    values = np.empty((len(generators), *shape))
    for step, z in enumerate(dependence.scores(noise)):
        values[:, step] = marginals.values(step, z).clip(marginals.low, marginals.high)
    return values


def _generator(seed: int, label: str) -> np.random.Generator:
    name = blake2b(f"{seed} {label}".encode(errors="replace"), digest_size=16)
    return np.random.default_rng(int.from_bytes(name.digest(), "little"))
