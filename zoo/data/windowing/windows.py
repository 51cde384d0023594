"""The rolling windows of one split."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
import torch
from torch import Tensor

from zoo.data.batch import Batch, Window
from zoo.data.preparing.splits import Split
from zoo.data.spec import DataSpec
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.sampling import spread_evenly
from zoo.support.errors import ZooError

Part = Literal["train", "val", "test"]

_EVALUATION_CELLS = 1 << 21  # values in a batch that is only read
_HISTORY_CELLS = 1 << 23  # values in all the windows that hold whole series


@dataclass(frozen=True)
class Windows:
    """Every window, at a stride of 1, whose targets lie in one part of the split.

    History may reach back into earlier parts. Windows with no observed target are left out.
    """

    panel: Panel
    split: Split
    part: Part
    lookback: int
    horizon: int
    longest: int
    """`ForecastData.longest`, for messages."""
    most: int | None = None
    """With more windows than this, an even sample stands for them."""
    max_history: int = 0
    """Validation and test windows hold up to this many rows, if that is above the look-back."""

    @property
    def rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Where this part begins and ends in each series."""
        index = ("train", "val", "test").index(self.part)
        return self.split[index], self.split[index + 1]

    @cached_property
    def origins(self) -> Tensor:
        """[windows]: the row of each window's first forecast step, ascending."""
        (begin, end), start = self.rows, self.split.start
        history = np.full_like(start, self.lookback + sum(self.panel.spec.differences))
        if len(start) > 1:  # among many series a short one is padded, not lost
            room = (self.split.train_end - start - self.horizon) // 2
            history = np.minimum(history, np.maximum(room, 1))
        first = np.maximum(begin, start + history)
        counts = np.maximum(end - self.horizon - first + 1, 0)
        origins = np.arange(counts.sum()) + np.repeat(first - counts.cumsum() + counts, counts)
        if not (self.panel.complete and self.horizon):
            present = self.panel.observed[:, : self.panel.spec.n_targets].any(1).numpy()
            seen = np.concatenate([[0], present.cumsum()])
            origins = origins[seen[origins + self.horizon] > seen[origins]]
        every = torch.from_numpy(origins)
        return every if self.most is None else every[spread_evenly(len(every), self.most)]

    @cached_property
    def past_rows(self) -> int:
        """The rows of history in each window."""
        return self.lookback if self.part == "train" else self._whole_rows

    def __len__(self) -> int:
        return len(self.origins)

    def __getitem__(self, indices: Tensor | slice) -> Window:
        return self.panel.cut(self.origins[indices], self.past_rows, self.horizon)

    def cut_whole(self, origins: Tensor, panel: Panel) -> Window:
        """With up to `max_history` rows in training too, but none from before the split's start.

        `panel` is the windows' own, or its copy on the device of `origins`.
        """
        window = panel.cut(origins, self._whole_rows, self.horizon)
        if self._whole_rows == self.lookback:
            return window
        start = torch.from_numpy(self.split.start).to(origins.device)
        held = origins - start[torch.searchsorted(panel.bounds, origins) - 1]
        inside = torch.arange(self._whole_rows, 0, -1, device=origins.device) <= held[:, None]
        observed = window.batch.observed & inside[..., None]
        return window._replace(batch=window.batch._replace(observed=observed))

    @cached_property
    def _whole_rows(self) -> int:
        return history_rows(self.panel, self.origins, self.lookback, self.max_history)

    def with_lookback(self, lookback: int, max_history: int = 0) -> Self:
        """The same part, cut with another look-back."""
        return replace(self, lookback=lookback, max_history=max_history)

    def of_series(self, which: np.ndarray) -> Self:
        """The windows of some of the series."""
        return replace(self, split=Split(*(rows[which] for rows in self.split)))

    def in_parts(self, cells: int) -> Iterator[Self]:
        """Groups of series of like length, whose histories hold about so many values together."""
        sizes = (self.rows[1] - self.split.start) * self.panel.values.shape[1]
        order = sizes.argsort(kind="stable")[::-1]
        while len(order):
            count = max(cells // max(sizes[order[0]], 1), 1)
            yield self.of_series(order[:count])
            order = order[count:]

    def sample(self, most: int | None = None) -> Self:
        """An even sample, always the same. By default, as many as it takes to compare models."""
        spec = self.panel.spec
        affordable = max(_EVALUATION_CELLS // (self.horizon * spec.n_targets), 16)
        enough = min(max(1024, 24 * spec.n_series), affordable)
        return replace(self, most=enough if most is None else max(most, 1))

    def capped(self, targets: int | None) -> Self:
        """A sample of the windows with about this many targets in all, if there are more."""
        if targets is None:
            return self
        least = min(targets // 32, 16)  # of a wide table too, as far as the model is cheap
        return self.sample(min(len(self), max(targets // self.panel.spec.n_targets, least)))

    @property
    def most_per_batch(self) -> int:
        """How many windows can be held at once in a few megabytes."""
        return windows_at_once(self.panel, self.past_rows + self.horizon)

    def batches(self, size: int = 512) -> Iterator[Window]:
        """The windows in order, at most `size` at a time."""
        for indices in torch.arange(len(self.require())).split(min(size, self.most_per_batch)):
            yield self[indices]

    def history(self, most: int | None = None) -> Batch:
        """Each series up to the end of this part, as one window with no horizon.

        Shorter series are padded at the front, unobserved. `most` keeps only the last rows.
        """
        end = torch.from_numpy(self.rows[1])
        lengths = end - torch.from_numpy(self.split.start)
        rows = min(int(lengths.max()), most or int(lengths.max()))
        batch = self.panel.cut(end, rows, 0).batch
        inside = torch.arange(rows, 0, -1) <= lengths[:, None]
        return batch._replace(observed=batch.observed & inside[..., None])

    def require(self) -> Self:
        """Return these windows, or raise an error that says how many rows are missing."""
        if len(self):
            return self
        begin, end = self.rows
        held = int((end - begin).max())
        name = {"train": "training", "val": "validation", "test": "test"}[self.part]
        if not held and self.part != "train":
            raise ZooError(
                f"The data ({self.longest:,} rows) has no {name} rows: "
                f"--data.{self.part}_size is 0, or there are too few to spare a horizon of "
                f"{self.horizon}. Raise that size, lower --data.horizon, or give more rows."
            )
        history = self.lookback + sum(self.panel.spec.differences)
        needed, remedy = self.horizon, "Lower --data.horizon"
        if self.part == "train" or held >= needed:
            held = int((end - self.split.start).max())
            needed, remedy = history + self.horizon, "Lower --data.lookback or --data.horizon"
        if held >= needed:
            raise ZooError(f"Every target in the {name} rows is missing, so there is no window.")
        subject = "The data" if len(begin) == 1 else "The longest series"
        raise ZooError(
            f"{subject} has {self.longest:,} rows, which leaves {held:,} "
            f"for {name}, but one window needs {needed:,} (look-back {history}, horizon "
            f"{self.horizon}). {remedy}, or give more rows."
        )


def windows_at_once(panel: Panel, rows: int) -> int:
    """How many windows of this length fit in a few megabytes."""
    return max(_EVALUATION_CELLS // rows // panel.values.shape[1], 1)


def least_history(spec: DataSpec) -> int:
    """The rows that a model of whole series is given in any case, if there are that many."""
    return max(spec.lookback, 512, 8 * spec.season_length)


def history_rows(
    panel: Panel, origins: Tensor, lookback: int, most: int, may_shorten: bool = True
) -> int:
    """The rows to cut before `origins`, for a model that reads up to `most`.

    Whole series at every origin would make rolling evaluation quadratic, so among very many
    windows each gets only the last rows, if it `may_shorten` them.
    """
    if most <= lookback or not len(origins):
        return lookback
    if may_shorten and len(origins) > len(panel.numbers):
        share = _HISTORY_CELLS // len(origins) // panel.values.shape[1]
        most = min(most, max(share, least_history(panel.spec)))
    first = panel.bounds[torch.searchsorted(panel.bounds, origins) - 1]
    return max(min(most, int((origins - first).max())), lookback)
