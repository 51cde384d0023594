"""What stands between the data and Auto's members: the anomalies are taken out of both."""

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.data.preparing.splits import Split
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.models.ensembles.auto.anomalies import MOST_SHIFTS, Repair, is_zero, repair
from zoo.models.ensembles.auto.shape import periods

_CELLS_AT_ONCE = 1 << 19


class Repairs(nn.Module):
    """`repair` for batches and for whole tables. A window is repaired by its own rows alone."""

    steady: Tensor
    """[series + 1, targets]: False where shifts, or long runs of zeros, are usual."""

    def __init__(self, spec: DataSpec) -> None:
        super().__init__()
        self.spec, self.periods = spec, periods(spec)
        self.register_buffer("steady", torch.ones(spec.n_series + 1, spec.n_targets).bool())

    def estimate(self, train: Windows) -> None:
        """Tell which of the long series are steady; a window shows too little of those."""
        self.steady.fill_(True)
        long = train.rows[1] - train.split.start > 1000
        for part in in_parts(of_series(train, np.flatnonzero(long))):
            history = part.history()
            found = self.find(history, train.panel.scaler)
            zero = zero_of(history, train.panel.scaler).view(-1, 1).numpy()
            zeros = is_zero(found.values, zero) & found.observed
            steady = (found.jumps <= MOST_SHIFTS) & (zeros.sum(1) < found.observed.sum(1) / 2 + 1)
            self.steady[history.series] = torch.from_numpy(steady).view(-1, self.spec.n_targets)

    def find(self, batch: Batch, scaler: Scaler) -> Repair:
        """With a row for each target of each window."""
        n = self.spec.n_targets
        values, observed = (x[..., :n].mT.flatten(0, 1).cpu().numpy() for x in batch[:2])
        eventful = _eventful(batch.past_known).repeat_interleave(n, 0).cpu().numpy()
        steady = self.steady[batch.series.clamp(max=self.spec.n_series)].flatten().cpu().numpy()
        zero = zero_of(batch, scaler).view(-1, 1).numpy()
        return repair(values, observed, zero, eventful, self.periods, steady)

    def apply_to(self, batch: Batch, scaler: Scaler) -> Batch:
        """The batch as the members see it."""
        n = self.spec.n_targets
        past, observed = (
            torch.cat([torch.from_numpy(new).unflatten(0, (-1, n)).mT.to(old), old[..., n:]], -1)
            for new, old in zip(self.find(batch, scaler), batch[:2], strict=False)
        )
        return batch._replace(past=past, observed=observed)

    def apply_to_all(self, windows: Windows) -> Windows:
        """The windows as the members see them."""
        panel = copy.copy(windows.panel)
        panel.values, panel.observed = panel.values.clone(), panel.observed.clone()
        for part in in_parts(windows):
            history = self.apply_to(part.history(), panel.scaler)
            rows = torch.from_numpy(part.rows[1])[:, None] + torch.arange(-history.past.shape[1], 0)
            inside = rows >= torch.from_numpy(part.split.start)[:, None]
            panel.values[rows[inside]] = history.past[inside]
            panel.observed[rows[inside]] = history.observed[inside]
        panel.complete = bool(panel.observed.all())
        return replace(windows, panel=panel)


def zero_of(batch: Batch, scaler: Scaler) -> Tensor:
    """[batch, 1, targets]: the data's 0 on the model's scale."""
    return -torch.div(*scaler.affine(batch.series, torch.empty(0).double())).float()


def of_series(windows: Windows, which: np.ndarray) -> Windows:
    """The windows of some of the series."""
    return replace(windows, split=Split(*(rows[which] for rows in windows.split)))


def in_parts(windows: Windows) -> Iterator[Windows]:
    """Groups of series of like length, whose histories fit in a few megabytes."""
    cells = (windows.rows[1] - windows.split.start) * windows.panel.values.shape[1]
    order = cells.argsort(kind="stable")[::-1]
    while len(order):
        size = max(_CELLS_AT_ONCE // cells[order[0]], 1)
        yield of_series(windows, order[:size])
        order = order[size:]


def _eventful(known: Tensor) -> Tensor:
    """[batch, time]: the rows beside an unusual change of a known covariate."""
    change = known.diff(dim=1, prepend=known[:, :1]).abs()
    unusual = pad((change > 4 * change.median(1, keepdim=True).values + 1e-6).any(-1), (2, 1))
    return unusual.unfold(1, 4, 1).any(-1)
