"""Which of a model's steps make each row of a result."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from zoo.core.latest import origins_of
from zoo.core.paths.periods import SumOver, periods_of
from zoo.data.ahead.finishing import finished
from zoo.data.windowing.panel import Panel


@dataclass(frozen=True)
class Layout:
    """A result's rows, by series, then target, then time.

    Attributes:
        panel: A `latest_panel`.
        units: [rows], which target of which series each row belongs to.
        times: [rows]
        weights: [rows, series × targets × horizon]: a row is this sum of the model's steps. A
            closed time that is forecast as 0 has none.
    """

    panel: Panel
    units: np.ndarray
    times: pd.Index
    weights: sparse.csr_array

    @classmethod
    def of(cls, panel: Panel, points: np.ndarray | None, horizon: int | None) -> Self:
        """The rows that `finished` gives a forecast, whose `points` matter when clocks change."""
        spec, table = panel.spec, replace(panel.table, given_ids=None)
        rows = (origins_of(panel)[:, None] + np.arange(spec.horizon)).repeat(spec.n_targets, 0)
        steps = {
            "unique_id": np.arange(len(rows)).repeat(spec.horizon),
            "ds": table.frame.index[rows.ravel()],
            "forecast": 0.0 if points is None else points.ravel(),
            "number": np.arange(1.0, rows.size + 1),
        }
        frame = finished(pd.DataFrame(steps), table, spec, horizon)
        numbers = frame["number"].to_numpy().astype(np.int64)
        is_open = np.flatnonzero(numbers)
        weights = sparse.csr_array(
            (np.ones(len(is_open)), (is_open, numbers[is_open] - 1)), (len(frame), rows.size)
        )
        return cls(panel, frame["unique_id"].to_numpy(), pd.Index(frame["ds"]), weights)

    def summed(self, sum_over: SumOver | None) -> Self:
        """With a row for each period."""
        if sum_over is None:
            return self
        is_first = np.diff(self.units, prepend=-1) != 0
        labels = periods_of(self.times, is_first, self.panel.table.freq, sum_over)
        is_new = is_first | np.append(True, labels[1:] != labels[:-1])
        sums = sparse.csr_array((np.ones(len(labels)), (is_new.cumsum() - 1, range(len(labels)))))
        return type(self)(self.panel, self.units[is_new], labels[is_new], sums @ self.weights)

    def values(self, steps: np.ndarray) -> np.ndarray:
        """[series × targets, horizon] -> [rows]"""
        return self.weights @ steps.ravel()

    def keys(self) -> pd.DataFrame:
        """unique_id, any grouping columns, and ds."""
        table, targets = self.panel.table, self.panel.spec.targets
        labels = table.as_given(pd.Series(table.labels(targets)))
        frame = pd.DataFrame({"unique_id": labels.iloc[self.units].reset_index(drop=True)})
        for name, column in table.nodes.labels.items() if table.nodes else ():
            heading = f"{name} (group)" if name in frame else name
            frame[heading] = column.to_numpy()[self.units // len(targets)]
        return frame.assign(ds=self.times)
