"""Days of the month, such as pay days, as covariates. Months are too unequal to be folded."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from zoo.layers.mixer.history import Series
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

_DAYS = 31
_CLIPPED = 4.0  # mean sizes, so that no one value makes a day stand out
_STANDS_OUT = 4.0  # standard errors


def days_that_stand_out(series: Series, dates: np.ndarray, week: int = 7) -> Tensor:
    """[series, days, time + horizon]: 1 on each day of the month that is unusual in the series.

    Args:
        series: Histories of days, or of working days.
        dates: [series, time + horizon]
        week: The rows in a week.
    """
    weekmask, month = "1" * week + "0" * (7 - week), dates.astype("M8[M]")
    is_first, is_last = (
        np.busday_offset(dates, x, weekmask=weekmask).astype("M8[M]") != month for x in (-1, 1)
    )
    number = np.select([is_first, is_last], [0, 30], (dates - month).astype(np.int64))
    # The ends of a quarter may stand out alone, as they do in sales that are booked.
    in_quarter = month.astype(np.int64) % 3
    is_edge = is_first & (in_quarter == 0), is_last & (in_quarter == 2)
    day, edge = (
        torch.from_numpy(x) for x in (number, np.select(is_edge, [_DAYS, _DAYS + 1], _DAYS + 2))
    )
    rows = series.values.shape[1]

    x, seen = series.values, series.observed
    weight = (seen & pad(seen, (week, -week)) & pad(seen, (-week, week))).to(x.dtype)
    surprise = (x - (x.roll(week, 1) + x.roll(-week, 1)) / 2) * weight
    usual = masked.mean(surprise.abs(), weight).clamp(min=TINY)
    surprise = (surprise / usual).clamp(-_CLIPPED, _CLIPPED)
    total, count = (
        x.new_zeros(len(x), _DAYS + 3)
        .scatter_add_(1, day[:, :rows], y)
        .scatter_add_(1, edge[:, :rows], y)[:, :-1]
        for y in (surprise, weight)
    )
    unusual = total.square() > _STANDS_OUT**2 * count * masked.mean(surprise.square(), weight)
    which = unusual.any(0).nonzero()
    is_day = (day[:, None] == which) | (edge[:, None] == which)
    return (is_day & unusual[:, which]).to(x.dtype)
