"""`Table`: the cleaned series that the reader returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from zoo.tables.frequency import future_times, on_own_day
from zoo.tables.hierarchy.nodes import Nodes

OUT_OF_STOCK = "(out of stock)"
"""The column of `Table.frame`, if there is one, that is True where sales were not the demand."""


@dataclass(frozen=True)
class Table:
    """One or many series, each sorted and on a regular grid, stacked one after another.

    A wide file is one series of many columns. A long file has a series for each id.

    Attributes:
        frame: The data columns, named by strings. Numbers are floats, text is categorical and
            anything missing is NaN. The index holds each row's time: a DatetimeIndex, or
            integer steps where there are no dates.
        bounds: Series `i` is rows `bounds[i]` to `bounds[i + 1]`.
        ids: The series' names, or None for a wide table.
        freq: The pandas offset between rows, or None where there are no dates.
        season_length: Rows in the main season; 1 where there is none.
        reading: The `ReadOptions`, declared or found, as primitives.
        notes: What reading changed or found doubtful, a sentence each.
        unreadable: For each column of numbers that had to be kept as text, the message to give
            to someone who asks for its numbers.
        incidental: What each column of numbers is that is used only if it is named, such as
            "an identifier".
        given_ids: The ids as they came, in their own type, where one column held them.
        nodes: In a hierarchy, where each series stands.
        unstarted: The series that have no value yet, but have rows that are still to come.
        launches: By id, for the series that are only in the plan, the steps of the horizon that
            pass before its plan begins.
    """

    frame: pd.DataFrame
    bounds: np.ndarray
    ids: tuple[str, ...] | None
    freq: str | None
    season_length: int
    reading: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    unreadable: dict[str, str] = field(default_factory=dict)
    incidental: dict[str, str] = field(default_factory=dict)
    given_ids: pd.Series | None = None
    nodes: Nodes | None = None
    unstarted: "Table | None" = None
    launches: dict[str, int] = field(default_factory=dict)

    @property
    def lengths(self) -> np.ndarray:
        """Rows in each series."""
        return np.diff(self.bounds)

    @property
    def numeric_columns(self) -> list[str]:
        """The columns that hold numbers, in the file's order."""
        return [str(name) for name, dtype in self.frame.dtypes.items() if dtype.kind == "f"]

    @property
    def value_columns(self) -> list[str]:
        """The columns that are forecast if none is named."""
        return [name for name in self.numeric_columns if name not in self.incidental]

    @property
    def series_of_rows(self) -> np.ndarray:
        """The series that each row belongs to."""
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    @property
    def out_of_stock(self) -> np.ndarray:
        """[rows]: True where the targets are missing because sales were not the demand."""
        if OUT_OF_STOCK in self.frame:
            return self.frame[OUT_OF_STOCK].to_numpy(bool)
        return np.zeros(len(self.frame), bool)

    def ends(self, columns: Sequence[str], also: np.ndarray | bool = False) -> np.ndarray:
        """The row after each series' last value in these columns; its first row if it has none.

        `also` marks the rows that count though they have no value.
        """
        present, start = self.frame[list(columns)].notna().any(axis=1).to_numpy(), self.bounds[:-1]
        after = np.where(present | also, np.arange(len(present)) + 1, 0)
        return np.maximum(np.maximum.reduceat(after, start), start)

    def next_times(self, steps: int) -> pd.Index:
        """The times of the next steps after each series, series after series."""
        times = self.frame.index
        coming = future_times(times[self.bounds[1:] - 1], self.freq, steps)
        return on_own_day(
            coming, np.full(len(self.lengths), steps), times, self.bounds[:-1], self.freq
        )

    def keep(self, rows: np.ndarray) -> Self:
        """The rows that are True, and the series that have any."""
        lengths = np.bincount(self.series_of_rows[rows], minlength=len(self.lengths))
        left, given = np.flatnonzero(lengths), self.given_ids
        ids = self.ids and tuple(self.ids[i] for i in left)
        return replace(
            self,
            frame=self.frame[rows],
            bounds=np.append(0, lengths[left].cumsum()),
            ids=ids,
            nodes=self.nodes and self.nodes.only(ids or ()),
            given_ids=None if given is None else given.iloc[left].reset_index(drop=True),
        )

    def extended(self, rows: pd.DataFrame, counts: np.ndarray) -> Self:
        """With the next `counts[i]` of the rows after each series `i`."""
        series = np.append(self.series_of_rows, np.arange(len(counts)).repeat(counts))
        frame = pd.concat([self.frame, rows]).iloc[np.argsort(series, kind="stable")]
        return replace(self, frame=frame, bounds=self.bounds + np.append(0, counts.cumsum()))

    def attributes(self, columns: list[str]) -> pd.DataFrame:
        """The first value that each series has in each of the columns, a row for each series."""
        if not columns:
            return pd.DataFrame(index=range(len(self.lengths)))
        return self.frame[columns].groupby(self.series_of_rows).first()

    def place(self, row: int) -> str:
        """A row's time and series, for a message."""
        series = int(np.searchsorted(self.bounds, row, side="right")) - 1
        return f"{self.frame.index[row]}" + (f" in series {self.ids[series]!r}" if self.ids else "")

    def names(self, series: np.ndarray) -> list[str]:
        """The ids of the series with these numbers, each once; none in a wide table."""
        return [self.ids[number] for number in np.unique(series)] if self.ids else []

    def labels(self, targets: Sequence[str]) -> list[str]:
        """The `unique_id` of each target of each series, series after series."""
        return series_labels(self.ids, targets)

    def as_given(self, labels: pd.Series) -> pd.Series:
        """`labels` as the ids came, so that a result can be merged with its source."""
        if self.given_ids is None or len(self.given_ids) != len(self.ids or ()):
            return labels
        places = pd.Index(self.ids).get_indexer(labels)
        return self.given_ids.iloc[places].set_axis(labels.index) if places.min() >= 0 else labels


def series_labels(ids: Sequence[str] | None, targets: Sequence[str]) -> list[str]:
    """A wide table's targets go by their names, a long one's by id, or `id/target` if several."""
    if ids is None:
        return list(targets)
    return list(ids) if len(targets) == 1 else [f"{id_}/{name}" for id_ in ids for name in targets]
