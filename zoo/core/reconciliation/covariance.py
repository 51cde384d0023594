"""The covariance of many series' errors, held as a diagonal plus a few columns."""

from typing import NamedTuple, Self

import numpy as np

_LEAST_INTENSITY = 1e-6  # keeps the diagonal positive


class Covariance(NamedTuple):
    """diag(diagonal) + factors · factorsᵀ"""

    diagonal: np.ndarray
    """[series]"""
    factors: np.ndarray
    """[series, rank]"""

    @classmethod
    def correlation(cls, errors: np.ndarray, intensity: float | None = None) -> Self:
        """The correlation about 0, shrunk towards the identity (Schäfer and Strimmer, 2005).

        Args:
            errors: [series, rows], with NaN. A series with no error is correlated with none.
            intensity: How far to shrink it, from 0 to 1. By default the errors decide.
        """
        x = np.nan_to_num(errors)
        size, rows = np.sqrt(np.einsum("st,st->s", x, x) / x.shape[1]), x.shape[1]
        x /= np.where(size > 0, size, 1)[:, None]
        intensity = _intensity(x) if intensity is None else intensity
        x *= np.sqrt((1 - intensity) / rows)
        return cls(np.where(size > 0, intensity, 1), x)

    def scaled(self, variance: np.ndarray) -> Self:
        """A correlation -> the covariance with these [series] variances."""
        return type(self)(self.diagonal * variance, self.factors * np.sqrt(variance)[:, None])

    def draw(self, paths: int, rng: np.random.Generator) -> np.ndarray:
        """[series, paths] normals with this covariance."""
        own, shared = (rng.standard_normal((n, paths), np.float32) for n in self.factors.shape)
        own *= np.sqrt(self.diagonal).astype(np.float32)[:, None]
        own += self.factors.astype(np.float32, copy=False) @ shared
        return own


def _intensity(x: np.ndarray) -> float:
    """The correlations' summed variances over their summed squares, from [rows, rows] alone."""
    rows, squares = x.shape[1], np.square(x)
    products = np.square(x.T @ x).sum() - np.square(squares.sum(1)).sum()
    fourths = np.square(squares.sum(0)).sum() - np.vdot(squares, squares)
    if rows < 2 or products <= 0:
        return 1.0
    variances = (fourths - products / rows) / (rows * (rows - 1))
    return float(np.clip(variances / (products / rows**2), _LEAST_INTENSITY, 1))
