"""Each step's distribution on its own, as a table of quantiles."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
import torch
from scipy.special import ndtr, ndtri

from zoo.core.intervals.prediction import SCORE_GRID, WEIGHTS, Prediction

_FIRST, _SPACING, _LAST_PIECE = (
    float(SCORE_GRID[0]),
    float(SCORE_GRID[1] - SCORE_GRID[0]),
    len(SCORE_GRID) - 2,
)


class Marginals(NamedTuple):
    """Forecasts in the data's units, with a row for each window and target."""

    centre: np.ndarray
    """[rows, horizon]: the model's own forecast, before the limits."""
    offsets: np.ndarray
    """[rows, horizon, SCORE_GRID]: the quantiles less `centre`. No scores for a model with none."""
    low: np.ndarray
    """[rows, 1]: the floor."""
    high: np.ndarray
    """[rows, 1]: the ceiling."""

    @classmethod
    def joined(cls, predictions: Iterable[Prediction], rows: int) -> Self:
        """Those of several predictions, which have so many rows together."""
        whole: list[np.ndarray] = []  # filled in place, since joining parts would hold them twice
        done = 0
        for part in map(cls.of, predictions):
            whole = whole or [np.empty((rows, *x.shape[1:]), x.dtype) for x in part]
            for array, piece in zip(whole, part, strict=True):
                array[done : done + len(piece)] = piece
            done += len(part.centre)
        return cls(*whole)

    @classmethod
    def of(cls, prediction: Prediction) -> Self:
        """Those of one batch."""
        centre = prediction.scaler.to_original(prediction.scaled, prediction.series)
        offsets = centre.new_empty(*centre.shape, 0)
        if prediction.method:
            offsets = prediction.unbounded(SCORE_GRID) - centre[..., None]
        endless = torch.full_like(centre[:, :1], torch.inf)
        low, high = prediction.limits or (-endless, endless)
        centre_, offsets_, low_, high_ = (
            x.transpose(1, 2).flatten(0, 1).numpy() for x in (centre, offsets.float(), low, high)
        )
        return cls(centre_, np.sort(offsets_), low_, high_)

    @property
    def has_spread(self) -> bool:
        """Whether the model has intervals."""
        return bool(self.offsets.shape[2])

    @property
    def mean(self) -> np.ndarray:
        """[rows, horizon]: as `Prediction.central` gives it."""
        offset = self.offsets @ WEIGHTS.numpy().astype(np.float32) if self.has_spread else 0
        return (self.centre + offset).clip(self.low, self.high)

    @property
    def variance(self) -> np.ndarray:
        """[rows, horizon]: the squared error that the model expects."""
        return np.einsum("rhs,rhs,s->rh", self.offsets, self.offsets, WEIGHTS.numpy())

    def values(self, step: int, scores: np.ndarray) -> np.ndarray:
        """[rows, paths] normal scores -> that step's quantiles at them, before the limits."""
        place = (scores - _FIRST) / _SPACING
        piece = place.astype(np.int32).clip(0, _LAST_PIECE)
        place -= piece
        piece += np.arange(len(scores), dtype=np.int32)[:, None] * len(SCORE_GRID)
        table = self.offsets[:, step].ravel()
        place *= np.diff(table).take(piece)
        place += table.take(piece)
        return self.centre[:, step, None] + place

    def scores(self, actual: np.ndarray) -> np.ndarray:
        """[rows, horizon] values -> their normal scores; NaN where there is no value or spread.

        A value that has a probability of its own, such as 0 at a floor, takes the middle of it.
        """
        if not self.has_spread:
            return np.full_like(actual, np.nan)
        error, width = actual - self.centre, self.offsets[..., -1] - self.offsets[..., 0]
        tie = 1e-5 * width
        below = np.where(actual <= self.low, 0, self._probability(error - tie))
        above = np.where(actual >= self.high, 1, self._probability(error + tie))
        scores = ndtri((below + above) / 2).clip(_FIRST, -_FIRST)
        return np.where(np.isfinite(actual) & (width > 0), scores, np.nan)

    def _probability(self, error: np.ndarray) -> np.ndarray:
        piece = ((self.offsets <= error[..., None]).sum(-1) - 1).clip(0, _LAST_PIECE)
        left, right = (
            np.take_along_axis(self.offsets, (piece + i)[..., None], -1)[..., 0] for i in (0, 1)
        )
        share = ((error - left) / np.maximum(right - left, 1e-30)).clip(0, 1)
        return ndtr(_FIRST + _SPACING * (piece + share))
