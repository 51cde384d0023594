"""Closed days and hours: the slots of the week that never occur, and so are not forecast."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from zoo.data.spec import DataSpec
from zoo.tables.frequency import future_times, step_length
from zoo.tables.slots import find_closed, has_slots, slots_of
from zoo.tables.table import Table


def closed_slots(table: Table, targets: Sequence[str], rows: np.ndarray) -> tuple[int, ...]:
    """The slots in which no series has a value among these rows, in minutes from Monday 00:00."""
    seen = _seen(table, targets).any(axis=1)[rows]
    if seen.all() or not has_slots(table.freq):
        return ()
    seen = seen.groupby(level=0).any()
    slots = slots_of(seen.index)
    distinct = np.unique(slots)
    only = np.zeros(len(slots), np.int64)
    is_closed, _ = find_closed(slots, only, seen.to_numpy(), distinct, only[: len(distinct)])
    return tuple(distinct[is_closed].tolist())


def closed_steps(history: Table, times: pd.Index, spec: DataSpec) -> np.ndarray:
    """[series, targets, steps]: which times fall in a slot that their series never has.

    Args:
        history: The rows so far.
        times: Equally many for each series, series after series.
        spec: What training found counts too, for a history too short to show it.
    """
    count = len(history.lengths)
    closed = np.zeros((count, spec.n_targets, len(times) // count), bool)
    if spec.closed is None or not has_slots(history.freq):
        return closed
    seen = _seen(history, spec.targets).to_numpy()
    if seen.all() and not spec.closed:
        return closed
    slots, wanted = slots_of(history.frame.index), slots_of(times)
    series, owners = history.series_of_rows, np.arange(count).repeat(closed.shape[2])
    is_shared = np.isin(wanted, spec.closed)
    for number in np.flatnonzero(~seen.all(0) | is_shared.any()):
        is_own, is_unseen = find_closed(slots, series, seen[:, number], wanted, owners)
        closed[:, number] = (is_own | (is_shared & is_unseen)).reshape(count, -1)
    return closed


def until_opening(history: Table, spec: DataSpec) -> Table:
    """With an empty row for each closed step that follows a series, so that no horizon is empty."""
    last, freq = history.frame.index[history.bounds[1:] - 1], history.freq
    if freq is None or absent_is_zero(history):
        return history
    if not closed_steps(history, future_times(last, freq, 1), spec).all(1).any():
        return history
    week = pd.Timedelta(weeks=1) // step_length(freq)
    times = future_times(last, freq, week)
    is_skipped = np.logical_and.accumulate(closed_steps(history, times, spec).all(1), axis=1)
    return history.extended(pd.DataFrame(index=times[is_skipped.ravel()]), is_skipped.sum(1))


def absent_is_zero(table: Table) -> bool:
    """Whether the closed slots hold zeros, and are to be forecast as such."""
    return table.reading.get("absent") == "zero"


def _seen(table: Table, targets: Sequence[str]) -> pd.DataFrame:
    values = table.frame[list(targets)]
    return values.notna() & (values != 0) if absent_is_zero(table) else values.notna()
