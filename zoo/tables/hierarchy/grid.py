"""A table's series side by side, on one clock."""

import numpy as np
import pandas as pd

from zoo.tables.frequency import advance, on_own_day, step_numbers
from zoo.tables.table import Table


class Grid:
    """Turns a column into a matrix with a row for each series and a column for each step.

    Attributes:
        origin: The `step_numbers` of the first step.
        times: [steps]
        first, last: [series], the steps of each series' first and last rows.
    """

    def __init__(self, table: Table) -> None:
        index, starts = table.frame.index, table.bounds[:-1]
        first = step_numbers(index[starts], table.freq)
        self.origin = int(first.min())
        self.first = first - self.origin
        self.last = self.first + table.lengths - 1
        steps = np.arange(self.last.max() + 1)
        own = index[slice(*table.bounds[first.argmin() :][:2])]  # of the series that starts first
        times = advance(own[:1].repeat(len(steps)), steps, table.freq)
        self.times = on_own_day(times, np.array([len(steps)]), own, np.array([0]), table.freq)
        self._held = self.between(self.first, self.last)

    def between(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        """[series, steps]: True from each `first` step to each `last`."""
        steps = np.arange(len(self.times))
        return (steps >= first[:, None]) & (steps <= last[:, None])

    def spread(self, column: pd.Series | np.ndarray) -> np.ndarray:
        """[rows] -> [series, steps], with NaN where a series has no row."""
        matrix = np.full(self._held.shape, np.nan)
        matrix[self._held] = column
        return matrix
