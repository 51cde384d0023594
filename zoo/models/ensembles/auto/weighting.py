"""Combination weights that start from a known good mixture, and move as far as evidence goes."""

import numpy as np
import torch
from torch import Tensor

from zoo.data.windowing.sampling import spread_evenly

_SHRINKAGE = 2.0
_LEAST_WEIGHT = 0.02
_LARGEST_ERROR = 5.0  # in a window's own units
_OWN_HORIZONS = 4  # from which a series' own errors count as much as those of all series
_UNITS_THAT_VOTE = 64  # on which candidates are dropped


def error_products(errors: Tensor, series: Tensor, n_series: int) -> Tensor:
    """Sum the products of every two candidates' errors, so that wᵀGw is a mixture's squared error.

    Errors are in units of their series' typical one. A window with far larger ones is scaled down.

    Args:
        errors: [windows, horizon, targets, candidates], zero where they do not count.
        series: [windows], ascending, with every series among them.
        n_series: How many series there are.

    Returns:
        G over the number of windows, [series, targets, candidates, candidates].
    """
    size = errors.square().mean(1).sqrt().median(-1).values
    size = size.masked_fill(size == 0, torch.nan)
    counts = torch.bincount(series, minlength=n_series).tolist()
    typical = torch.stack([x.nanmedian(0).values for x in size.split(counts)])
    unit = size.maximum(2 * typical[series]).nan_to_num(1.0)
    windows = torch.zeros_like(typical).index_add_(0, series, size.isfinite().to(size))
    errors = (2 * errors / unit[:, None, :, None].clamp(min=1e-6)).clamp(
        -_LARGEST_ERROR, _LARGEST_ERROR
    )
    products = torch.einsum("whtk,whtl->wtkl", errors, errors).double() / errors.shape[1]
    total = products.new_zeros(n_series, *products.shape[1:]).index_add_(0, series, products)
    return total / windows.clamp(min=1)[..., None, None]


def shrunk_weights(products: Tensor, prior: Tensor, horizons: float) -> Tensor:
    """Non-negative weights that sum to 1, for each target of each series and for a new series.

    They minimise the squared error plus a penalty on ‖w - prior‖² (Diebold and Shin, 2019).

    Args:
        products: From `error_products`.
        prior: [candidates], the weights with no evidence.
        horizons: How many whole horizons a series' validation rows span. Fewer shrink more.

    Returns:
        [series + 1, targets, candidates]; a candidate of little weight overall has none.
    """
    pooled = products[products.flatten(2).any(2)].mean(0).nan_to_num()
    own = min(horizons / _OWN_HORIZONS, 1) ** 2
    blend = own * torch.cat([products, torch.zeros_like(products[:1])]) + pooled
    lowest = blend.diagonal(dim1=-2, dim2=-1).amin(-1)[..., None, None].clamp(min=1e-6)
    # Where the weights sum to 1, this matrix takes w to w - prior.
    away = torch.eye(len(prior), dtype=torch.float64) - prior[:, None]
    penalty = _SHRINKAGE / max(horizons, 1.0) ** 0.5 * lowest
    grams = (blend + penalty * away.T @ away + 1e-9 * torch.eye(len(prior))).flatten(0, 1).numpy()

    def solve(grams: np.ndarray, kept: np.ndarray) -> np.ndarray:
        return np.stack([_on_simplex(gram[np.ix_(kept, kept)]) for gram in grams])

    kept, voters = np.arange(len(prior)), grams[spread_evenly(len(grams), _UNITS_THAT_VOTE).numpy()]
    while (overall := solve(voters, kept).mean(0)).min() < min(_LEAST_WEIGHT, overall.max()):
        kept = kept[overall > overall.min()]
    weights = torch.zeros(len(grams), len(prior))
    weights[:, kept] = torch.from_numpy(solve(grams, kept)).float()
    return weights.unflatten(0, blend.shape[:2])


def _on_simplex(gram: np.ndarray) -> np.ndarray:
    """The minimiser of wᵀGw, which is that of vᵀGv - 2·1ᵀv over v ≥ 0, scaled to sum to 1."""
    from scipy.optimize import nnls

    # The products were summed in float32, which may leave G a little short of definite.
    root = np.linalg.cholesky(gram + 1e-4 * np.diag(gram.diagonal()))
    weights = nnls(root.T, np.linalg.solve(root, np.ones(len(gram))))[0]
    return weights / weights.sum()
