"""A pool of training examples that are costly to prepare, so that each serves more than once."""

import torch
from torch import Tensor


class Replay:
    """The latest `size` examples. An example is a row of each of several tensors."""

    def __init__(self, size: int) -> None:
        self.size, self.added = size, 0
        self.rows: list[Tensor] = []

    def add(self, examples: list[Tensor]) -> None:
        """They take the places of the oldest."""
        if not self.rows:
            self.rows = [x.new_zeros(self.size, *x.shape[1:]) for x in examples]
        count = min(len(examples[0]), self.size)
        places = (self.added + torch.arange(count, device=examples[0].device)) % self.size
        for pool, new in zip(self.rows, examples, strict=True):
            pool.index_copy_(0, places, new[:count])
        self.added += count

    def sample(self, count: int) -> list[Tensor]:
        """So many at random, or all if there are fewer."""
        places = torch.randperm(min(self.added, self.size))[:count].to(self.rows[0].device)
        return [pool.index_select(0, places) for pool in self.rows]
