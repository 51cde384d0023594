"""Combination weights that do not chase the noise in a validation period."""

import numpy as np
import torch
from torch import Tensor

_SHRINKAGE = 2.0
_LEAST_WEIGHT = 0.02


def error_products(errors: Tensor, series: Tensor, n_series: int) -> Tensor:
    """Sum the products of every two candidates' errors, so that wᵀGw is a mixture's squared error.

    Args:
        errors: [windows, horizon, targets, candidates], zero where the target is missing.
        series: [windows]
        n_series: How many series there are.

    Returns:
        G, [series, targets, candidates, candidates].
    """
    products = torch.einsum("whtk,whtl->wtkl", errors, errors).double()
    return products.new_zeros(n_series, *products.shape[1:]).index_add_(0, series, products)


def shrunk_weights(products: Tensor, horizons: float) -> Tensor:
    """Non-negative weights that sum to 1, for each target of each series and for a new series.

    They minimise the squared error plus a penalty on ‖w‖², which pulls them towards the plain mean
    of the candidates that are nearly as good as the best (Diebold and Shin, 2019). A series' own
    errors and those of all series count alike.

    Args:
        products: From `error_products`.
        horizons: How many whole horizons a series' validation rows span. Fewer shrink more.

    Returns:
        [series + 1, targets, candidates]; a candidate of little weight overall has none.
    """
    products = torch.cat([products, torch.zeros_like(products[:1])])
    best = _lowest_error(products)
    floor = 1e-6 * float(products.diagonal(dim1=-2, dim2=-1).median()) + 1e-12
    # Between counting every series alike and letting the worst forecast ones decide.
    pooled = (products / (best + floor).sqrt()).sum((0, 1))
    blend = products / (best + floor) + pooled / (_lowest_error(pooled) + floor**0.5)
    penalty = _SHRINKAGE / max(horizons, 1.0) ** 0.5 * _lowest_error(blend).clamp(min=1e-6)
    blend = (blend + penalty * torch.eye(blend.shape[-1])).flatten(0, 1).numpy()

    kept = np.arange(blend.shape[-1])
    while True:
        found = np.stack([_on_simplex(gram[np.ix_(kept, kept)]) for gram in blend])
        if (overall := found.mean(0)).min() >= min(_LEAST_WEIGHT, overall.max()):
            break
        kept = kept[overall > overall.min()]
    weights = torch.zeros(len(blend), blend.shape[-1])
    weights[:, kept] = torch.from_numpy(found).float()
    return weights.unflatten(0, products.shape[:2])


def _lowest_error(products: Tensor) -> Tensor:
    return products.diagonal(dim1=-2, dim2=-1).amin(-1)[..., None, None]


def _on_simplex(gram: np.ndarray) -> np.ndarray:
    """The minimiser of wᵀGw, which is that of vᵀGv - 2·1ᵀv over v ≥ 0, scaled to sum to 1."""
    from scipy.optimize import nnls

    # The products were summed in float32, which may leave G a little short of definite.
    root = np.linalg.cholesky(gram + 1e-4 * np.diag(gram.diagonal()))
    weights = nnls(root.T, np.linalg.solve(root, np.ones(len(gram))))[0]
    return weights / weights.sum()
