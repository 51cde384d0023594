"""Sample paths that are drawn independently for each series."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from hashlib import blake2b

import numpy as np

from zoo.core.intervals.prediction import Prediction
from zoo.core.paths.dependence import Dependence
from zoo.core.paths.layout import Layout
from zoo.core.paths.marginals import Marginals
from zoo.core.paths.noise import noise_of, noise_share
from zoo.core.paths.past_errors import WINDOWS, in_chunks, past_errors, strides
from zoo.core.predictor import Predictor
from zoo.data.windowing.panel import Panel

PATHS = 1000
"""How many paths a total's intervals come from."""

Rows = Iterator[tuple[np.ndarray, np.ndarray]]
"""Some rows of a `Layout`, with their [rows, paths] values. None come if there are no intervals."""

_LIGHTER = 16  # this many values of paths take the memory of one step of a forecast


class SeparatePaths:
    """A series' paths depend on its own rows, its name and the seed, and on no other series.

    Args:
        model: A fitted model.
        panel: Its `latest_panel`.
    """

    def __init__(self, model: Predictor, panel: Panel) -> None:
        self.model, self.panel = model, panel

    def paths(
        self, predictions: Iterable[Prediction], layout: Layout, paths: int, seed: int
    ) -> Rows:
        """Paths that have the quantiles of the predictions, a few series at a time."""
        horizon, done = self.panel.spec.horizon, 0
        labels, noise = self.panel.table.labels(self.panel.spec.targets), noise_of(self.panel)
        for marginals in map(Marginals.of, predictions):
            count = len(marginals.lowest) * marginals.has_spread
            for some in in_chunks(np.arange(count), horizon * -(-paths // _LIGHTER)):
                first, end = done + some[0], done + some[-1] + 1
                values = _draw(
                    marginals.take(some),
                    Dependence(*(x[first:end] for x in self._dependence)),
                    noise[first:end],
                    [_generator(seed, label) for label in labels[first:end]],
                    paths,
                )
                rows = slice(*layout.units.searchsorted([first, end]))
                weights = layout.weights[rows, first * horizon : end * horizon]
                yield np.r_[rows], weights @ values.reshape(-1, paths)
            done += len(marginals.lowest)

    @cached_property
    def _dependence(self) -> Dependence:
        """Of every target of every series, from its errors at earlier origins."""
        spec, stride, parts = self.panel.spec, strides(self.panel), []
        for series in in_chunks(np.arange(len(stride)), spec.n_targets * spec.horizon * WINDOWS):
            scores = past_errors(self.model, self.panel, series, stride[series]).scores
            parts.append(
                Dependence.fit(scores, spec.horizon / stride[series].repeat(spec.n_targets))
            )
        return Dependence(*map(np.concatenate, zip(*parts, strict=True)))


def quantiles_of(values: np.ndarray, probabilities: Sequence[float]) -> np.ndarray:
    """[rows, paths] -> [rows, probabilities]. Sorting is several times faster than np.quantile."""
    ordered, last = np.sort(values), values.shape[1] - 1
    places = (np.asarray(probabilities) * (last + 2) - 1).clip(0, last)  # unbiased in coverage
    left = places.astype(int)
    low, high = ordered[:, left], ordered[:, np.minimum(left + 1, last)]
    return low + (places - left) * (high - low)


def _draw(
    marginals: Marginals,
    dependence: Dependence,
    noise: np.ndarray,
    generators: list[np.random.Generator],
    paths: int,
) -> np.ndarray:
    """[series, horizon, paths]"""
    horizon, shares = marginals.lowest.shape[1], noise_share(noise, marginals.variance)
    draws = np.stack([x.standard_normal((horizon + 1, paths), np.float32) for x in generators], 1)
    values = np.empty((len(generators), horizon, paths))
    for step, z in enumerate(dependence.with_doubt(draws, shares)):
        values[:, step] = marginals.values(step, z).clip(marginals.low, marginals.high)
    return values


def _generator(seed: int, label: str) -> np.random.Generator:
    name = blake2b(f"{seed} {label}".encode(errors="replace"), digest_size=16)
    return np.random.default_rng(int.from_bytes(name.digest(), "little"))
