"""Training batches that are generated as they are needed."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch

from zoo.data.batch import Batch, Window
from zoo.data.windowing.loader import Loader
from zoo.data.windowing.windows import Windows

_ROUNDS_AT_ONCE = 4  # NumPy's overhead would outweigh its work on a single batch


class Size(NamedTuple):
    """The size of a batch."""

    series: int
    lookback: int
    horizon: int


Draw = Callable[[np.random.Generator, Size], tuple[np.ndarray, np.ndarray]]
"""Gives a batch's values, [series, lookback + horizon], and its periods, [series, seasons]."""


def mean_scaled(values: np.ndarray, lookback: int, largest: float) -> np.ndarray:
    """Series over the mean size of their histories. What lies beyond `largest` is missing."""
    unit = np.nansum(abs(values[:, :lookback]), 1, keepdims=True) / lookback
    values = values / np.where(unit > 0, unit, 1)
    return np.where(abs(values) < largest, values, np.nan)


class Stream(Loader):
    """Rounds of one batch of each size. The seed, the epoch and the process decide the series.

    Args:
        windows: Stored windows of the same kind, on which a model can be tried.
        draw: Makes the series.
        sizes: The batches of a round.
        rounds: In an epoch, over all processes.
        seed, source: As in `Loader`.
    """

    def __init__(
        self,
        windows: Windows,
        draw: Draw,
        sizes: Sequence[Size],
        rounds: int,
        seed: int,
        source: Any,
    ) -> None:
        super().__init__(windows, sizes[0].series, seed, source)
        self.draw, self.sizes, self.rounds = draw, sizes, -(-rounds // self.world_size)
        self.n_windows = rounds * sum(size.series for size in sizes)

    def __len__(self) -> int:
        return self.rounds * len(self.sizes)

    def __iter__(self) -> Iterator[Window]:
        rng = np.random.default_rng([self.seed or 0, self.epoch, self.rank, 1])
        for done in range(0, self.rounds, _ROUNDS_AT_ONCE):
            count = min(self.rounds - done, _ROUNDS_AT_ONCE)
            for batches in zip(
                *(_batches(rng, self.draw, x, count) for x in self.sizes), strict=True
            ):
                yield from batches


def _batches(rng: np.random.Generator, draw: Draw, size: Size, count: int) -> Iterator[Window]:
    drawn = draw(rng, size._replace(series=size.series * count))
    for values, period in zip(*(torch.from_numpy(x).chunk(count) for x in drawn), strict=True):
        values = values.float()
        observed = ~values.isnan()
        latest = (observed * torch.arange(values.shape[1])).cummax(1).values
        filled, parts = values.gather(1, latest).nan_to_num(), [size.lookback, size.horizon]
        (past, target), (seen, mask) = (x[..., None].split(parts, 1) for x in (filled, observed))
        none, zeros = (past[..., :0], target[..., :0]), torch.zeros(len(period), dtype=torch.int64)
        batch = Batch(past, seen, *none, *none, period.float(), zeros, zeros)
        yield Window(batch, target, mask, past[:, :0], zeros)
