"""Keeping delicate arithmetic out of half precision."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import torch
from torch import Tensor


@contextmanager
def full_precision(*tensors: Tensor) -> Iterator[list[Tensor]]:
    """Suspend autocast, and give the tensors in float32 or better."""
    device = tensors[0].device.type
    casting = torch.amp.is_autocast_available(device) and torch.is_autocast_enabled(device)
    with torch.autocast(device, enabled=False) if casting else nullcontext():
        yield [x if x.dtype == torch.float64 else x.float() for x in tensors]
