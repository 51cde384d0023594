"""Training losses that ignore missing targets."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import torch
from torch import Tensor
from torch.nn import functional

Loss = Literal["mse", "mae", "huber"]

POINT_LOSSES: dict[str, Callable[[Tensor, Tensor], Tensor]] = {
    "mse": partial(functional.mse_loss, reduction="none"),
    "mae": partial(functional.l1_loss, reduction="none"),
    "huber": partial(functional.huber_loss, reduction="none"),
}


def pinball(quantiles: Tensor, target: Tensor, probabilities: Tensor) -> Tensor:
    """[..., quantiles] against [...] -> each quantile's loss, [..., quantiles]."""
    error = target[..., None] - quantiles
    return torch.maximum(probabilities * error, (probabilities - 1) * error)


def masked_mean(values: Tensor, mask: Tensor) -> Tensor:
    """The mean of the values where `mask` holds, or 0 if it holds nowhere."""
    if not any(mask.stride()):  # one value for all, as with complete data
        return values.mean() * mask[(0,) * mask.dim()]
    return (values * mask).sum() / mask.sum().clamp(min=1)
