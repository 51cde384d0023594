"""The correlation between the errors of a forecast's steps: a Gaussian copula for each series.

A step's normal score is a lasting part plus noise of its own. The lasting part is a Markov chain
whose link from step h to the next is ρ·(h / (h + 1))^γ. That holds an unknown level (γ = 0), a
random walk (γ = 1/2) and errors that fade (ρ < 1).

Past errors do not show a doubt that is new, as after a jump. So a step's score may be noise only as
far as the series' own noise can explain its variance. The rest is one draw for all steps.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

# Before any error is seen, neighbouring steps have this correlation, and it lasts to the horizon.
# The two priors have the weight of this many pairs of steps, and this many horizons. All three were
# chosen on the suite's development windows.
_PRIOR_NEAR, _PRIOR_PAIRS, _PRIOR_HORIZONS = 0.9, 10, 3
_SHAPES = 64  # of the lasting part, on each side of a random walk


class Dependence(NamedTuple):
    """The copula of each of some series."""

    lasting: np.ndarray
    """[series]: the lasting part's share of the variance."""
    links: np.ndarray
    """[series, horizon - 1]: its correlation from each step to the next."""

    @classmethod
    def fit(cls, scores: np.ndarray, overlap: np.ndarray) -> Self:
        """Match two correlations: that of neighbouring steps, and the mean one of any two.

        The second sets the spread of a total, so it is kept where both cannot be.

        Args:
            scores: [series, windows, horizon], the normal scores of past errors, with NaN.
            overlap: [series], the number of windows that each row lies in.
        """
        if scores.shape[2] == 1:
            return cls(np.zeros(len(scores)), np.zeros((len(scores), 0)))
        near, far = _correlations(scores, overlap)
        links, shape_near, shape_far = _shapes(scores.shape[2])
        mismatch = np.abs(np.subtract.outer(far / near, shape_far / shape_near, dtype=np.float32))
        shape = np.where(shape_far >= far[:, None], mismatch, np.inf).argmin(1)
        return cls(far / shape_far[shape], links[shape])

    def with_doubt(self, noise: Iterable[np.ndarray], shares: np.ndarray) -> Iterator[np.ndarray]:
        """`scores`, of which at most [series, horizon] `shares` differ from step to step.

        It takes one draw more than there are steps.
        """
        if self.links.size:  # past errors have tied the steps so far already
            shares = shares / (1 - self.lasting * self.links.mean(1)).clip(1e-6)[:, None]
        common = next(draws := iter(noise))
        for step, z in enumerate(self.scores(draws)):
            if len(rows := np.flatnonzero(shares[:, step] < 1)):
                own = shares[rows, step, None].astype(np.float32)
                z[rows] = np.sqrt(own) * z[rows] + np.sqrt(1 - own) * common[rows]
            yield z

    def scores(self, noise: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """For each step, [series, paths] of independent standard normals -> dependent ones.

        This is the Kalman filter's innovations form, which needs one draw a step and not two.
        """
        lasting = self.lasting[:, None]
        doubt, expected = lasting, np.float32(0)  # about the lasting part, given the steps so far
        for step, draws in enumerate(noise):
            deviation = np.sqrt(doubt + 1 - lasting + 1e-12)
            yield expected + deviation.astype(np.float32) * draws
            if step < self.links.shape[1]:
                link, gain = self.links[:, step, None], doubt / deviation
                expected = link.astype(np.float32) * (expected + gain.astype(np.float32) * draws)
                doubt = link**2 * (doubt - gain**2) + lasting * (1 - link**2)


def _correlations(scores: np.ndarray, overlap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two correlations, shrunk to the prior. They are uncentred, as a bias adds up too."""
    seen, z = np.isfinite(scores), np.nan_to_num(scores)
    count, squares = seen.sum(2), np.square(z).sum(2)
    both = seen[..., 1:] & seen[..., :-1]
    near_size = ((z[..., 1:] ** 2 + z[..., :-1] ** 2) * both).sum((1, 2)) / 2
    near = (z[..., 1:] * z[..., :-1]).sum((1, 2)) / (near_size + 1e-12)
    far = (z.sum(2) ** 2 - squares).sum(1) / ((squares * (count - 1)).sum(1) + 1e-12)

    horizon = scores.shape[2]
    horizons = (count * (count - 1)).sum(1) / (horizon * (horizon - 1)) / overlap
    pairs = both.sum((1, 2)) / overlap
    near = ((pairs * near + _PRIOR_PAIRS * _PRIOR_NEAR) / (pairs + _PRIOR_PAIRS)).clip(1e-6, 1)
    far = (horizons * far + _PRIOR_HORIZONS * near) / (horizons + _PRIOR_HORIZONS)
    return near, far.clip(0, 1)


@lru_cache(maxsize=4)
def _shapes(horizon: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The links [shapes, horizon - 1] of each lasting part, and its two correlations [shapes]."""
    steps = np.arange(1, horizon)
    power = np.append(np.linspace(0, 0.5, _SHAPES), np.full(_SHAPES, 0.5))
    fading = np.append(np.ones(_SHAPES), np.exp(-np.geomspace(0.05 / horizon, 1.5, _SHAPES)))
    links = fading[:, None] * (steps / (steps + 1)) ** power[:, None]
    with_earlier, total = np.zeros(len(links)), np.zeros(len(links))
    for link in links.T:
        with_earlier = link * (1 + with_earlier)
        total += with_earlier
    return links, links.mean(1), total / (horizon * (horizon - 1) / 2)
