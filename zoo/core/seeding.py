"""Seeding a block of code, without changing the caller's random state."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from threading import RLock

import torch

_TURN = RLock()


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch's generators, and restore their state afterwards.

    A process has one generator for each device, so such blocks in several threads take turns.
    """
    cards = range(torch.cuda.device_count() if torch.cuda.is_available() else 0)
    with _TURN, torch.random.fork_rng(devices=list(cards)), ExitStack() as restore:
        torch.default_generator.manual_seed(seed)
        if cards:
            torch.cuda.manual_seed_all(seed)
        if torch.backends.mps.is_available():
            restore.callback(torch.mps.set_rng_state, torch.mps.get_rng_state())
            torch.mps.manual_seed(seed)
        yield
