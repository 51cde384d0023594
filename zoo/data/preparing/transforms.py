"""Box-Cox and differencing, each with its exact inverse."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

# Beyond 1 the transform stretches large values, and below 0 its inverse has a pole.
_POWERS = np.linspace(0, 1, 21)


def fit_box_cox(values: np.ndarray) -> float:
    """The power in [0, 1], to the nearest 0.05, with the highest likelihood (Box and Cox, 1964)."""
    from scipy.stats import boxcox_llf

    values = values[~np.isnan(values)]
    if len(values) < 3 or values.min() == values.max():
        return 1.0
    return float(max(_POWERS, key=lambda power: boxcox_llf(power, values)))


def box_cox(x: Tensor, power: Tensor) -> Tensor:
    """(x^power - 1) / power, and log x at power 0."""
    safe = torch.where(power == 0, torch.ones_like(power), power)
    return torch.where(power == 0, x.log(), (x**safe - 1) / safe)


def inverse_box_cox(y: Tensor, power: Tensor) -> Tensor:
    """The inverse of `box_cox`; values below the transform's range give 0."""
    safe = torch.where(power == 0, torch.ones_like(power), power)
    return torch.where(power == 0, y.exp(), (safe * y + 1).clamp(min=0) ** (1 / safe))


def difference(x: Tensor, lags: Sequence[int]) -> Tensor:
    """[..., time, channels] -> [..., time - sum(lags), channels]"""
    for lag in lags:
        x = x[..., lag:, :] - x[..., :-lag, :]
    return x


def integrate(steps: Tensor, anchor: Tensor, lags: Sequence[int]) -> Tensor:
    """Undo `difference`.

    Args:
        steps: [batch, horizon, channels], the differences.
        anchor: [batch, sum(lags), channels], the values just before them.
        lags: As given to `difference`.
    """
    horizon = steps.shape[1]
    for stage, lag in reversed(list(enumerate(lags))):
        last_cycle = difference(anchor, lags[:stage])[:, -lag:]
        cycles = pad(steps, (0, 0, 0, -horizon % lag)).unflatten(1, (-1, lag))
        steps = (last_cycle[:, None] + cycles.cumsum(1)).flatten(1, 2)[:, :horizon]
    return steps
