"""Each step's distribution on its own, as a table of quantiles."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
import torch
from scipy.special import ndtr, ndtri

from zoo.core.intervals import grid
from zoo.core.intervals.prediction import Prediction

_SCORES, _MASSES = grid.SCORES.numpy(), grid.MASSES.numpy().astype(np.float32)
_LAST_PIECE = len(_SCORES) - 2
_CELLS = 1 << 14  # even cells of the score, in which a table's place is looked up and not searched
_PER_SCORE = _CELLS / (2 * grid.END)
_PLACES = np.interp((np.arange(_CELLS) + 0.5) / _PER_SCORE - grid.END, _SCORES, range(len(_SCORES)))
_PIECES, _SHARES = _PLACES.astype(np.int32), (_PLACES % 1).astype(np.float32)


class Marginals(NamedTuple):
    """Forecasts in the data's units, with a row for each window and target."""

    lowest: np.ndarray
    """[rows, horizon]: the first quantile; for a model with no intervals, its forecast."""
    heights: np.ndarray
    """[rows, horizon, SCORES]: the quantiles less `lowest`. No scores for a model with none."""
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
            done += len(part.lowest)
        return cls(*whole)

    @classmethod
    def of(cls, prediction: Prediction) -> Self:
        """Those of one batch."""
        table = prediction.table() if prediction.method else prediction.point[..., None]
        lowest = table[..., 0]
        heights = (table - lowest[..., None]).float() if prediction.method else table[..., :0]
        endless = torch.full_like(lowest[:, :1], torch.inf)
        parts = lowest, heights, *(prediction.limits or (-endless, endless))
        return cls(*(x.transpose(1, 2).flatten(0, 1).contiguous().numpy() for x in parts))

    def take(self, rows: np.ndarray | slice) -> Self:
        """Some of the rows."""
        return type(self)(*(x[rows] for x in self))

    @property
    def has_spread(self) -> bool:
        """Whether the model has intervals."""
        return bool(self.heights.shape[2])

    @property
    def mean(self) -> np.ndarray:
        """[rows, horizon]"""
        return self.lowest + (self.heights @ _MASSES if self.has_spread else 0)

    @property
    def variance(self) -> np.ndarray:
        """[rows, horizon]: the squared error that the model expects."""
        squares = np.einsum("rhs,rhs,s->rh", self.heights, self.heights, _MASSES, dtype=np.float64)
        return (squares - np.square(self.heights @ _MASSES, dtype=np.float64)).clip(0)

    def values(self, step: int, scores: np.ndarray) -> np.ndarray:
        """[rows, paths] normal scores -> that step's quantiles at them."""
        cell = ((scores + grid.END) * _PER_SCORE).astype(np.intp)
        piece, share = (x.take(cell, mode="clip") for x in (_PIECES, _SHARES))
        piece = piece + np.arange(len(scores))[:, None] * len(_SCORES)
        table = self.heights[:, step].ravel()
        share *= np.diff(table).take(piece)
        share += table.take(piece)
        return self.lowest[:, step, None] + share

    def scores(self, actual: np.ndarray) -> np.ndarray:
        """[rows, horizon] values -> their normal scores; NaN where there is no value or spread.

        A value that has a probability of its own, such as 0 at a floor, takes the middle of it.
        """
        if not self.has_spread:
            return np.full_like(actual, np.nan)
        height, width = actual - self.lowest, self.heights[..., -1]
        tie = 1e-5 * width
        below = np.where(actual <= self.low, 0, self._probability(height - tie))
        above = np.where(actual >= self.high, 1, self._probability(height + tie))
        scores = ndtri((below + above) / 2).clip(-grid.END, grid.END)
        return np.where(np.isfinite(actual) & (width > 0), scores, np.nan)

    def _probability(self, height: np.ndarray) -> np.ndarray:
        piece = ((self.heights <= height[..., None]).sum(-1) - 1).clip(0, _LAST_PIECE)
        left, right = (
            np.take_along_axis(self.heights, (piece + i)[..., None], -1)[..., 0] for i in (0, 1)
        )
        share = ((height - left) / np.maximum(right - left, 1e-30)).clip(0, 1)
        return ndtr(_SCORES[piece] + share * np.diff(_SCORES)[piece])
