"""The rows of a table before they are on a grid, and putting them in order."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from zoo.reading.context import Context, counted


class Rows(NamedTuple):
    """Each row's values, its time, the number of its series and its line in the file."""

    frame: pd.DataFrame
    times: pd.Index
    series: np.ndarray
    lines: pd.Index

    @property
    def clock(self) -> np.ndarray:
        """The times as integers."""
        times = self.times
        return times.asi8 if isinstance(times, pd.DatetimeIndex) else times.to_numpy()


def in_order(rows: Rows, context: Context) -> Rows:
    """By series and then by time."""
    if not rows.series.any() and rows.times.is_monotonic_increasing:
        return rows
    if (order := _order(rows.clock, rows.series, context)) is None:
        return rows
    return Rows(rows.frame.iloc[order], rows.times[order], rows.series[order], rows.lines[order])


def _order(clock: np.ndarray, series: np.ndarray, context: Context) -> np.ndarray | None:
    """None if the rows are in order already."""
    order = None
    if (np.diff(series) < 0).any():
        order = np.argsort(series, kind="stable")
        clock, series = clock[order], series[order]
    within = np.diff(series) == 0
    if not (backward := int(((np.diff(clock) < 0) & within).sum())):
        return order
    if ((np.diff(clock) > 0) & within).any():
        context.note(f"Sorted by time: {counted(backward, 'row')} came after a later one.")
    else:
        context.note(f"Sorted by time: the {len(clock):,} rows came newest first.")
    by_time = np.lexsort((clock, series))
    return by_time if order is None else order[by_time]
