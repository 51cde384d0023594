"""What is unusual in the rows that a forecast starts from, in words."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from zoo.data.preparing.splits import Split
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import Windows
from zoo.models.ensembles.auto.opinions import longest_harmless_gap
from zoo.models.ensembles.auto.repairs import Repairs, in_parts

_FEW_VALUES, _MOST_NAMED = 8, 4
_NOTES = {
    "outlier": "Left out as far beyond the values around them: {}.",
    "level shift": "The level shifts, and the forecast keeps to the new one: {}.",
    "late launch": "The zeros before a launch are left out: {}.",
    "stale series": "The last rows are empty, so the intervals are wider: {}.",
    "very short series": "There is little to go on, so the intervals are wide: {}.",
}


@dataclass
class Findings:
    """For each kind of anomaly, a phrase for every case."""

    cases: dict[str, list[str]] = field(default_factory=lambda: {kind: [] for kind in _NOTES})

    @classmethod
    def of(cls, panel: Panel, end: np.ndarray, repairs: Repairs, most_rows: int) -> Self:
        """Look at the last `most_rows` rows before each series' `end`."""
        findings, start = cls(), np.maximum(panel.table.bounds[:-1], end - most_rows)
        labels = panel.table.labels(panel.spec.targets)
        for part in in_parts(Windows(panel, Split(start, end, end, end), "train", 1, 0, 0)):
            findings._search(part, repairs, labels)
        return findings

    def notes(self) -> list[str]:
        """A sentence for each kind that was found."""

        def some(cases: list[str]) -> str:
            rest = len(cases) - _MOST_NAMED
            return "; ".join(cases[:_MOST_NAMED]) + f"; and {rest:,} more" * (rest > 0)

        return [_NOTES[kind].format(some(cases)) for kind, cases in self.cases.items() if cases]

    def counts(self) -> list[str]:
        """Such as "2 outliers"."""
        return [
            f"{len(cases):,} {kind}"
            + ("es" if kind.endswith("ch") else "s") * (len(cases) > 1 and kind[-1] != "s")
            for kind, cases in self.cases.items()
            if cases
        ]

    def _search(self, part: Windows, repairs: Repairs, labels: list[str]) -> None:
        panel, history = part.panel, part.history()
        spec, found, frame = panel.spec, repairs.find(history, panel.scaler), panel.table.frame
        seen = history.observed[..., : spec.n_targets].mT.flatten(0, 1).numpy()
        series = panel.table.bounds.searchsorted(part.split.start, "right") - 1
        unit = panel.scaler.affine(history.series, history.past)[1].flatten()
        plain = spec.transform == "none" and not spec.differences

        def add(kind: str, cells: tuple[np.ndarray, ...], phrase: str) -> None:
            for i, step in np.transpose(cells)[::-1].tolist():
                window, target = divmod(i, spec.n_targets)
                row = part.rows[1][window] - seen.shape[1] + step
                if len(self.cases[kind]) >= _MOST_NAMED:  # it will only be counted
                    self.cases[kind].append("")
                    continue
                words = phrase.format(
                    time=str(frame.index[row]).removesuffix(" 00:00:00"),
                    value=f"{frame[spec.targets[target]].iloc[row]:,.6g}",
                    by=f" by {float(found.shifts[i, step] * unit[i]):+,.4g}" * plain,
                    count=f"{seen[i].sum()} value" + "s" * int(seen[i].sum() != 1),
                )
                self.cases[kind].append(
                    f"{labels[series[window] * spec.n_targets + target]!r} {words}"
                )

        last = seen.shape[1] - 1 - seen[:, ::-1].argmax(1)
        add("outlier", np.nonzero(found.outliers), "is {value} at {time}")
        add("level shift", np.nonzero(found.shifts), "moves{by} at {time}")
        late = np.flatnonzero((seen != found.observed).any(1))
        add("late launch", (late, found.observed.argmax(1)[late]), "starts at {time}")
        stale = np.flatnonzero(seen.shape[1] - 1 - last > longest_harmless_gap(spec))
        add("stale series", (stale, last[stale]), "ends at {time}")
        short = np.flatnonzero(seen.sum(1) < _FEW_VALUES)
        add("very short series", (short, last[short]), "has {count}")
