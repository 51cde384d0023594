"""The slots of the week, and those in which a series is closed."""

import numpy as np
import pandas as pd

from zoo.tables.frequency import step_length

_DAY, _WEEK = 24 * 60, 7 * 24 * 60
# Each cycle in minutes, and how often a slot of it must have been empty to count as closed.
_ROUNDS = {_WEEK: 4, _DAY: 7}
_CHANCE = 0.01
_MONDAY = np.datetime64("1970-01-05")


def closed_among(
    seen: np.ndarray, spanned: np.ndarray, times: pd.Index, freq: str | None
) -> np.ndarray:
    """[series, times]: which of the `spanned` cells fall in a slot that their series never has."""
    closed = np.zeros_like(seen)
    if has_slots(freq):
        series, steps = np.nonzero(spanned)
        slots = slots_of(times)[steps]
        closed[spanned] = find_closed(slots, series, seen[spanned], slots, series)[0]
    return closed


def has_slots(freq: str | None) -> bool:
    """Whether steps of this size recur every week."""
    return freq is not None and pd.Timedelta(minutes=1) <= step_length(freq) < pd.Timedelta(days=2)


def slots_of(times: pd.DatetimeIndex) -> np.ndarray:
    """Minutes from Monday 00:00, on the wall clock."""
    return (times.tz_localize(None).to_numpy() - _MONDAY) // np.timedelta64(1, "m") % _WEEK


def find_closed(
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
