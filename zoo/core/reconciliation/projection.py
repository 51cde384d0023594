"""The nearest forecasts that add up (Wickramasuriya, Athanasopoulos and Hyndman, 2019).

With A the sums and C = [I, -A], forecasts add up if Cy = 0. For errors of covariance W the nearest
that do are y - WCᵀ(CWCᵀ)⁻¹Cy. With W = D + UUᵀ, Woodbury's identity leaves one sparse system,
CDCᵀ, with an equation for each aggregate.
"""

from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from zoo.core.reconciliation.covariance import Covariance

Reconciliation = Literal["bottom_up", "wls", "mint_shrink"]


class Projection:
    """A linear map from forecasts of every node to those of the bottom series.

    Args:
        sums: [aggregates, bottom series]
        covariance: Of the errors of the aggregates and then the bottom series. With None the
            bottom series are kept as they are.
    """

    def __init__(self, sums: sparse.csr_array, covariance: Covariance | None) -> None:
        self.sums, self.covariance, self.count = sums, covariance, sums.shape[0]
        if covariance is None:
            return
        above, below = np.split(covariance.diagonal, [self.count])
        system = sparse.diags_array(above) + sums @ sparse.diags_array(below) @ sums.T
        # It is positive definite, and pivoting would only fill it in.
        self._solve = splu(sparse.csc_array(system), "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve
        self._loadings = self._excess(covariance.factors)
        self._solved = self._solve(self._loadings)
        self._inner = np.eye(self._loadings.shape[1]) + self._loadings.T @ self._solved

    def bottom(self, forecasts: np.ndarray) -> np.ndarray:
        """[nodes, columns] -> [bottom series, columns]"""
        if self.covariance is None:
            return forecasts[self.count :].copy()
        plain = self._solve(self._excess(forecasts))
        shared = np.linalg.solve(self._inner, self._loadings.T @ plain)
        moved = self.sums.T @ (plain - self._solved @ shared)
        moved *= self.covariance.diagonal[self.count :, None]
        moved += forecasts[self.count :]
        if len(shared):
            moved -= self.covariance.factors[self.count :] @ shared
        return moved

    def with_totals(self, bottom: np.ndarray) -> np.ndarray:
        """[bottom series, columns] -> [nodes, columns]"""
        return np.concatenate([self.sums @ bottom, bottom])

    def _excess(self, values: np.ndarray) -> np.ndarray:
        """Cy: by how much each aggregate exceeds the sum of its series."""
        return values[: self.count] - self.sums @ values[self.count :]
