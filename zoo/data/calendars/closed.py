"""Closed days and hours: the slots of the week that never occur, and so are not forecast."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from zoo.data.calendars.frequency import future_times, step_length
from zoo.data.spec import DataSpec
from zoo.data.table import Table

_DAY, _WEEK = 24 * 60, 7 * 24 * 60
# Each cycle in minutes, and how often a slot of it must have been empty to count as closed.
_ROUNDS = {_WEEK: 4, _DAY: 7}
_CHANCE = 0.01
_MONDAY = np.datetime64("1970-01-05")


def closed_slots(table: Table, targets: Sequence[str], rows: np.ndarray) -> tuple[int, ...]:
    """The slots in which no series has a value among these rows, in minutes from Monday 00:00."""
    seen = _seen(table, targets).any(axis=1)[rows]
    if seen.all() or not _has_slots(table.freq):
        return ()
    seen = seen.groupby(level=0).any()
    slots = _slots(seen.index)
    distinct = np.unique(slots)
    only = np.zeros(len(slots), np.int64)
    is_closed, _ = _closed(slots, only, seen.to_numpy(), distinct, only[: len(distinct)])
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
    if spec.closed is None or not _has_slots(history.freq):
        return closed
    seen = _seen(history, spec.targets).to_numpy()
    if seen.all() and not spec.closed:
        return closed
    slots, wanted = _slots(history.frame.index), _slots(times)
    series, owners = history.series_of_rows, np.arange(count).repeat(closed.shape[2])
    is_shared = np.isin(wanted, spec.closed)
    for number in np.flatnonzero(~seen.all(0) | is_shared.any()):
        is_own, is_unseen = _closed(slots, series, seen[:, number], wanted, owners)
        closed[:, number] = (is_own | (is_shared & is_unseen)).reshape(count, -1)
    return closed


def closed_among(
    seen: np.ndarray, spanned: np.ndarray, times: pd.Index, freq: str | None
) -> np.ndarray:
    """[series, times]: which of the `spanned` cells fall in a slot that their series never has."""
    closed = np.zeros_like(seen)
    if _has_slots(freq):
        series, steps = np.nonzero(spanned)
        slots = _slots(times)[steps]
        closed[spanned] = _closed(slots, series, seen[spanned], slots, series)[0]
    return closed


def until_opening(history: Table, spec: DataSpec) -> Table:
    """With an empty row for each closed step that follows a series, so that no horizon is empty."""
    last, freq = history.frame.index[history.bounds[1:] - 1], history.freq
    if freq is None or absent_is_zero(history):
        return history
    if not closed_steps(history, future_times(last, freq, 1), spec).all(1).any():
        return history
    week = pd.Timedelta(minutes=_WEEK) // step_length(freq)
    times = future_times(last, freq, week)
    is_skipped = np.logical_and.accumulate(closed_steps(history, times, spec).all(1), axis=1)
    return history.extended(pd.DataFrame(index=times[is_skipped.ravel()]), is_skipped.sum(1))


def absent_is_zero(table: Table) -> bool:
    """Whether the closed slots hold zeros, and are to be forecast as such."""
    return table.reading.get("absent") == "zero"


def _seen(table: Table, targets: Sequence[str]) -> pd.DataFrame:
    values = table.frame[list(targets)]
    return values.notna() & (values != 0) if absent_is_zero(table) else values.notna()


def _has_slots(freq: str | None) -> bool:
    return freq is not None and pd.Timedelta(minutes=1) <= step_length(freq) < pd.Timedelta(days=2)


def _slots(times: pd.DatetimeIndex) -> np.ndarray:
    return (times.tz_localize(None).to_numpy() - _MONDAY) // np.timedelta64(1, "m") % _WEEK


def _closed(
    slots: np.ndarray, series: np.ndarray, seen: np.ndarray, wanted: np.ndarray, owners: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each wanted slot of a series: (whether it is closed, whether it was never seen).

    A slot is closed if it is empty too often to be so by chance, given how full the others are.
    """
    is_closed, has_value = np.zeros(len(wanted), bool), {}
    for cycle, least in _ROUNDS.items():
        keys, asked = series * cycle + slots % cycle, owners * cycle + wanted % cycle
        tally = pd.Series(seen).groupby(keys).agg(["sum", "size"])
        owner, is_open = tally.index // cycle, tally["sum"] > 0
        # An open slot's first value is what made it count as open, and is no evidence.
        others = (tally - 1).mul(is_open, axis=0).groupby(owner).transform("sum")
        empty_share = 1 - others["sum"] / (others["size"] + 1)
        chance = empty_share ** tally["size"] * is_open.groupby(owner).transform("size")
        is_closed |= np.isin(
            asked, tally.index[~is_open & (tally["size"] >= least) & (chance < _CHANCE)]
        )
        has_value[cycle] = np.isin(asked, tally.index[is_open])
    return is_closed, ~has_value[_WEEK]
