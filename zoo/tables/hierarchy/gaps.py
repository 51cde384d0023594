"""What a series adds to a total at the steps where it has no value."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from zoo.tables.frequency import step_length
from zoo.tables.slots import closed_among
from zoo.tables.table import Table

# A series whose last value is older than both of these has ended. Otherwise it is only late.
_LATE_STEPS, _LATE_TIME = 3, pd.Timedelta(days=7)


class Imputed(NamedTuple):
    """One target of the series that are summed."""

    own: np.ndarray
    """[series, steps]: the values, with 0 where closed or ended. Every series has the last one."""
    filled: np.ndarray
    """[series, steps]: `own` with each gap imputed, and 0 before the first value."""
    last: np.ndarray
    """[series]: the step of the last value in the data."""
    has_ended: np.ndarray
    """[series]"""
    n_imputed: np.ndarray
    """[series]: how many of its values in a total are imputed, stock-outs aside."""


def impute(
    values: np.ndarray, elsewhere: np.ndarray, is_out: np.ndarray, times: pd.Index, table: Table
) -> Imputed:
    """Fill the gaps from earlier values only, to keep backtests honest.

    Args:
        values: [series, steps], with NaN.
        elsewhere: [series, steps], True where another series holds the value.
        is_out: [series, steps], True where it was out of stock, and so neither closed nor ended.
        times: [steps]
        table: What they came from.
    """
    seen, steps = ~np.isnan(values), np.arange(len(times))
    first, last = seen.argmax(1), len(steps) - 1 - (seen | is_out)[:, ::-1].argmax(1)
    is_open = seen.any(0)  # where no series has a value, the totals have none
    is_gap = ~seen & is_open & (steps > first[:, None]) & seen.any(1, keepdims=True)
    delay = max(_LATE_STEPS, _LATE_TIME // step_length(table.freq)) if table.freq else _LATE_STEPS
    end = steps[is_open].max(initial=0)
    has_ended, is_after = (end - last > delay) | elsewhere[:, end], steps > last[:, None]

    is_zero = is_gap & (elsewhere | (is_after & has_ended[:, None]))
    if len(rows := np.flatnonzero((is_gap & ~is_zero).any(1))):
        spanned = (steps >= first[rows, None]) & ~(is_after & has_ended[:, None])[rows]
        is_zero[rows] |= is_gap[rows] & closed_among(
            (seen | is_out)[rows], spanned, times, table.freq
        )
    own = np.where(is_zero, 0, values)
    is_gap &= ~is_zero
    filled, season = own.copy(), table.season_length
    for step in np.flatnonzero(is_gap.any(0)):
        rows = np.flatnonzero(is_gap[:, step])
        earlier = filled[rows, step - season] if step >= season else np.nan
        latest = step - 1 - np.isnan(filled[rows, step - 1 :: -1]).argmin(1)
        filled[rows, step] = np.where(np.isnan(earlier), filled[rows, latest], earlier)
    own = np.where(is_gap & is_after, filled, own)
    return Imputed(own, np.nan_to_num(filled), last, has_ended, (is_gap & ~is_out).sum(1))
