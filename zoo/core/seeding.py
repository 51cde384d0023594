"""Seeding a block of code, without changing the caller's random state."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from numbers import Integral
from threading import RLock

import torch

from zoo.support.errors import ZooError

_TURN = RLock()
_LOWEST, _HIGHEST = -(2**63), 2**64 - 1  # what torch takes


def checked_seed(seed: object) -> int:
    """Refuse a seed that the generators cannot take."""
    if not isinstance(seed, Integral) or not _LOWEST <= int(seed) <= _HIGHEST:
        raise ZooError(f"--seed must be a whole number of at most 18 digits, but it is {seed!r}.")
    return int(seed)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch's generators, and restore their state afterwards.

    A process has one generator for each device, so such blocks in several threads take turns.
    """
    seed = checked_seed(seed)
    cards = range(torch.cuda.device_count() if torch.cuda.is_available() else 0)
    with _TURN, torch.random.fork_rng(devices=list(cards)), ExitStack() as restore:
        torch.default_generator.manual_seed(seed)
        if cards:
            torch.cuda.manual_seed_all(seed)
        if torch.backends.mps.is_available():
            restore.callback(torch.mps.set_rng_state, torch.mps.get_rng_state())
            torch.mps.manual_seed(seed)
        yield
