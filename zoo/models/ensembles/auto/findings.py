"""What is unusual in the rows that a forecast starts from, in words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor

from zoo.data.preparing.splits import Split
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import Windows
from zoo.models.ensembles.auto.blend import widening
from zoo.models.ensembles.auto.cleaning import (
    CELLS_AT_ONCE,
    JUMP,
    RECENT,
    ROWS,
    clean,
    for_plain_members,
)
from zoo.models.ensembles.member import Member
from zoo.support.errors import listing
from zoo.support.wording import moment

_MOST_NAMED = 4
_OUTDATED = 1.75  # times the errors that a member expects
_WORDS = {  # the note, and the phrase for each case
    "outlier": ("Far beyond the values around them, and so given little weight", "is {} at {}"),
    "recent jump": (
        "A jump may last or go back, and the intervals allow for that",
        "goes to {} at {}",
    ),
    "stale series": ("The last rows are empty, so the intervals are wider", "ends at {1}"),
}


def outdated(
    members: Sequence[Member], weights: Tensor, panel: Panel, end: np.ndarray
) -> list[str]:
    """A note if a member that has most of the weight errs far more than it did at the fit."""
    leader, spec, names = members[int(weights.argmax())], panel.spec, list[str]()
    if leader.handles_outliers or weights.max() < 0.5:
        return []
    labels = np.reshape(panel.table.labels(spec.targets), (-1, spec.n_targets))
    for part in _last_rows(panel, end):
        origins = torch.from_numpy(part.rows[1])
        rows = int((part.rows[1] - part.split.start).max())
        batch = leader.model.place(panel.cut(origins, rows, spec.horizon)).batch
        factor = widening(leader, for_plain_members(batch, spec)[0], panel.scaler)
        series = panel.table.series_of_rows[part.rows[1] - 1]
        names += labels[series][factor.cpu().numpy() > _OUTDATED].tolist()
    note = (
        f"What Auto learnt at its fit does not suit the last rows of {listing(sorted(names))}, so "
        "the intervals are wider there. If the series have changed, a new fit would be better."
    )
    return [note] if names else []


def _last_rows(panel: Panel, end: np.ndarray) -> Iterator[Windows]:
    start = np.maximum(panel.table.bounds[:-1], end - ROWS)
    return Windows(panel, Split(start, end, end, end), "train", 1, 0, 0).in_parts(CELLS_AT_ONCE)


class Findings:
    """Outliers, jumps, and series that are stale.

    Args:
        panel: The history.
        end: [series], the row after each one's last.
    """

    def __init__(self, panel: Panel, end: np.ndarray) -> None:
        self.panel = panel
        self.cases: dict[str, list[tuple[int, int]]] = defaultdict(list)  # each a row and a target
        for part in _last_rows(panel, end):
            self._find_odd_values(part)
        self._find_stale_series(end)

    def notes(self) -> list[str]:
        """A sentence for each kind that was found."""
        notes = []
        for kind, (note, phrase) in _WORDS.items():
            if cases := sorted(self.cases[kind]):
                named = "; ".join(self._name(*case, phrase) for case in cases[-_MOST_NAMED:])
                rest = len(cases) - _MOST_NAMED
                notes.append(f"{note}: {named}{f'; and {rest:,} more' * (rest > 0)}.")
        return notes

    def counts(self) -> list[str]:
        """Such as "2 outliers"."""
        sizes = {kind: len(self.cases[kind]) for kind in _WORDS}
        return [f"{n:,} {x}" + "s" * (n > 1 and x[-1] != "s") for x, n in sizes.items() if n]

    def _find_odd_values(self, part: Windows) -> None:
        cleaned = clean(part.history(), self.panel.spec)
        width = cleaned.values.shape[2]
        jumps = cleaned.jumps.abs().numpy() * (np.arange(width) >= width - RECENT)
        is_jump = (jumps > JUMP) & (jumps == jumps.max(2, keepdims=True))
        for kind, cells in ("outlier", cleaned.excess.numpy()), ("recent jump", is_jump):
            series, target, step = cells.nonzero()
            self.cases[kind] += zip(part.rows[1][series] - width + step, target, strict=True)

    def _find_stale_series(self, end: np.ndarray) -> None:
        spec, start = self.panel.spec, self.panel.table.bounds[:-1]
        harmless = max(spec.horizon // 2, 2) + len(spec.closed or ())
        for target in range(spec.n_targets):
            rows = np.flatnonzero(self.panel.observed[:, target].numpy())
            first, stop = rows.searchsorted(start), rows.searchsorted(end)
            last = np.append(rows, 0)[stop - 1]
            is_stale = (end - last > harmless + 1) & (stop > first)
            self.cases["stale series"] += ((row, target) for row in last[is_stale])

    def _name(self, row: int, target: int, phrase: str) -> str:
        table, targets = self.panel.table, self.panel.spec.targets
        series = table.bounds.searchsorted(row, "right") - 1
        value = f"{table.frame[targets[target]].iloc[row]:,.6g}"
        time = moment(table.frame.index[row])
        name = table.labels(targets)[series * len(targets) + target]
        return f"{name!r} {phrase.format(value, time)}"
