"""Reading values off a table of quantiles."""

import numpy as np
import torch
from torch import Tensor


def interpolate(at: Tensor, knots: Tensor, values: Tensor) -> Tensor:
    """[..., knots] -> [..., at], linearly; beyond the ends the last piece goes on."""
    at, knots = at.to(values), knots.to(values)
    right = torch.searchsorted(knots, at).clamp(1, len(knots) - 1)
    weight = (at - knots[right - 1]) / (knots[right] - knots[right - 1])
    return values[..., right - 1].lerp(values[..., right], weight)


def lower_quantile(values: np.ndarray, probability: float, axis: int) -> np.ndarray:
    """The value at or below that quantile, passing over NaN, with keepdims."""
    place = probability * (np.isfinite(values).sum(axis, keepdims=True) - 1).clip(0)
    return np.take_along_axis(np.sort(values, axis), place.astype(int), axis)
