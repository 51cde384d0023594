"""Rotary positions (Su et al., 2021)."""

import torch
from torch import Tensor


def rotated(x: Tensor) -> Tensor:
    """[..., length, size] -> the same. Each pair of features turns by an angle that grows with the
    position, so that a query times a key depends only on their distance."""
    length, pairs = x.shape[-2], x.shape[-1] // 2
    paces = 10_000 ** -(torch.arange(pairs, device=x.device) / max(pairs, 1))
    angles = torch.arange(length, device=x.device)[:, None] * paces
    cos, sin = angles.cos().to(x.dtype), angles.sin().to(x.dtype)
    first, second, odd = x[..., :pairs], x[..., pairs : 2 * pairs], x[..., 2 * pairs :]
    return torch.cat([first * cos - second * sin, first * sin + second * cos, odd], -1)
