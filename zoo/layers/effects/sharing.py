"""The effects that related series have in common, learnt once from all of them."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import torch
from torch import Tensor

from zoo.layers.effects.effects import LIFT
from zoo.layers.effects.filters import Filter
from zoo.layers.effects.regression import Sample
from zoo.layers.mixer.history import Series
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

_THRESHOLD = 9.0  # a squared t-statistic. It is high, as a false effect would reach every series
_SPELL = 16  # rows, within which the errors of all series may be alike
_ROUNDS = 3


class SharedEffects(NamedTuple):
    """One regression of all series' logarithms. Each is [covariates, 1].

    A series with no promotion in its own history thus gets the others', and one with few gets a
    sounder estimate. A covariate that is always positive, such as a price, acts by its logarithm.
    """

    coefficients: Tensor
    low: Tensor
    high: Tensor

    @classmethod
    def fit(cls, series: Series, known: Tensor, periods: Sequence[int]) -> Self:
        """From the histories and their [series, covariates, time], in the data's units."""
        y, seen = series.values - series.zero[:, None], series.observed
        is_launched = (seen & (y > series.slack)).cumsum(1) > 0
        is_signed = ((y < -series.slack) & seen).any(1, keepdim=True)
        weight = (seen & is_launched & ~is_signed)[:, None].to(y.dtype)
        low = known.where(seen[:, None], torch.inf).amin((0, 2))[:, None]
        high = known.where(seen[:, None], -torch.inf).amax((0, 2))[:, None]
        x = cls(low, low, high).features(known)
        y = (
            y[:, None].clamp(min=0) / (LIFT * masked.mean(y[:, None], weight)).clamp(min=TINY)
        ).log1p()

        sample = Sample(slice(0, y.shape[2]), weight, periods)
        target, rows, coefficients = sample.detrended(y), sample.detrended(x), torch.zeros_like(low)
        for _ in range(_ROUNDS):
            filter_ = Filter(weight, periods, left := target - coefficients.T @ rows)
            noise = masked.mean(filter_(left).square(), weight)
            root = (filter_.trusted / (noise + noise.median() + 1e-6)).sqrt()
            a, b = filter_(rows) * root, filter_(target) * root
            gram = (a @ a.mT).sum(0).double()
            inverse = torch.linalg.inv(gram + (1e-3 * gram.diagonal() + 1e-3).diag()).to(a.dtype)
            coefficients = inverse @ (a @ b.mT).sum(0)

        # Sandwich variances: the series may disagree, and may share their errors at one time.
        scores = inverse @ (a * (b - coefficients.T @ a))
        by_spell = masked.last_rows(scores.sum(0), -(-y.shape[2] // _SPELL) * _SPELL).unflatten(
            1, (-1, _SPELL)
        )
        variances = (
            scores.sum(2).square().sum(0),
            by_spell.sum(2).square().sum(1),
            inverse.diagonal() / 2,
        )
        variance = torch.stack(variances).amax(0)[:, None]
        kept = (1 - _THRESHOLD * variance / coefficients.square().clamp(min=TINY)).clamp(min=0)
        return cls((1 + LIFT) * coefficients * kept, low, high)

    def __call__(self, known: Tensor) -> Tensor:
        """[series, covariates, time] -> [series, time]: the logarithm of the effect."""
        return (self.coefficients.T @ self.features(known))[:, 0]

    def features(self, known: Tensor) -> Tensor:
        """From 0 to 1 over the range that the series have shown."""
        x, low, high = (
            z.clamp(min=TINY).log().where(self.low > 0, z)
            for z in (known.clamp(self.low, self.high), self.low, self.high)
        )
        return ((x - low) / (high - low).clamp(min=1e-6)).nan_to_num(0, 0, 0)
