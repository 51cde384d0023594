"""Where a plot draws times that are the ends of months, quarters or years."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from zoo.tables.frequency import localized

_WEEKEND_DAYS = 2  # a month's last working day may lie so far before its end
_MID_MONTH = 15


def period_starts(*drawn: pd.Index | pd.Series) -> Callable[[Any], pd.Index]:
    """Where to draw the times of one plot. If all end periods, each goes to its period's start.

    An axis names a month or a year at its first day, so 30 June would sit on the name of July.
    """
    every = pd.Index(pd.concat(map(pd.Series, drawn))).unique()
    if not isinstance(every, pd.DatetimeIndex) or len(every) < 2:
        return pd.Index
    is_end, is_middle = every.days_in_month - every.day <= _WEEKEND_DAYS, every.day == _MID_MONTH
    months = (12 * every.year + every.month).to_numpy()
    if not (is_end | is_middle).all() or len(set(months[is_end])) < max(is_end.sum(), 1):
        return pd.Index
    length = int(np.gcd.reduce(months - months[0]))

    def place(times: Any) -> pd.Index:
        times = pd.DatetimeIndex(times)
        first = times.tz_localize(None).to_numpy().astype("M8[M]")
        if is_middle.any():  # halves of months
            starts = first + np.where(times.day > _MID_MONTH, _MID_MONTH, 0).astype("m8[D]")
        else:  # a year that ends in June is named after its end
            starts = first - (length - 1) if length % 12 else first.astype("M8[Y]")
        return localized(starts.astype("M8[s]"), times)

    return place
