"""The order in which windows reach a trainer."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import torch
from torch import distributed

from zoo.data.batch import Window
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import Windows
from zoo.support.errors import ZooError


class Loader:
    """Batches of windows, shared out between processes without padding.

    A batch is one indexing step, so torch's DataLoader and its workers would only add cost.

    Args:
        windows: What to load.
        batch_size: Windows in a batch, in each process.
        seed: With the epoch, decides the order. None keeps the order of time.
        source: The data module, for a model that is given only its loaders.
    """

    batch_sampler = None  # Lightning looks for one wherever there is a `sampler`

    def __init__(
        self, windows: Windows, batch_size: int, seed: int | None = None, source: Any = None
    ) -> None:
        self.windows, self.batch_size, self.seed = windows.require(), batch_size, seed
        self.source, self.epoch, self.n_windows = source, 0, len(windows)
        self.placed: Panel | None = None
        """The windows' panel on a card, if batches are to be cut there."""
        shared = distributed.is_available() and distributed.is_initialized()
        self.rank = distributed.get_rank() if shared else 0
        self.world_size = distributed.get_world_size() if shared else 1
        if len(windows) < self.world_size:
            raise ZooError(
                f"{len(windows)} {windows.part} windows are too few for {self.world_size} "
                "processes. Lower --trainer.devices."
            )

    @property
    def sampler(self) -> Self:
        """Where Lightning looks for `set_epoch`."""
        return self

    @property
    def dataset(self) -> Windows:
        """Where Lightning's batch size finder counts the windows."""
        return self.windows

    def set_epoch(self, epoch: int) -> None:
        """Shuffle for this epoch, so that a resumed run goes on in the right order."""
        self.epoch = epoch

    def __len__(self) -> int:
        return -(-len(range(len(self.windows))[self._share]) // self.batch_size)

    def __iter__(self) -> Iterator[Window]:
        windows, panel = self.windows, self.placed or self.windows.panel
        origins = windows.origins
        if self.seed is not None:
            random = np.random.default_rng([self.seed, self.epoch])
            origins = torch.from_numpy(random.permutation(origins.numpy()))
        origins = origins[self._share].contiguous().to(panel.values.device)
        for first in range(0, len(origins), self.batch_size):  # an epoch may be stopped early
            yield windows.cut_whole(origins[first : first + self.batch_size], panel)

    @property
    def _share(self) -> slice:
        """This process's windows. In training, every process must take as many steps."""
        spare = len(self.windows) % self.world_size if self.seed is not None else 0
        return slice(self.rank, len(self.windows) - spare, self.world_size)
