"""Days of the month, such as pay days, as covariates. Months are too unequal to be folded."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from zoo.layers.mixer.history import Series
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

_WEEK = 7
_CLIPPED = 3.0  # mean sizes, so that no one value makes a day stand out
_STANDS_OUT = 4.0  # standard errors


def days_that_stand_out(series: Series, dates: np.ndarray) -> Tensor:
    """[series, days, time + horizon]: 1 on each day of the month that is unusual in the series.

    Args:
        series: Daily histories.
        dates: [series, time + horizon]
    """
    day = (dates - dates.astype("M8[M]")).astype(np.int64)
    is_last = (dates + 1).astype("M8[M]") != dates.astype("M8[M]")
    day, rows = torch.from_numpy(np.where(is_last, 30, day)), series.values.shape[1]

    x, seen = series.values, series.observed
    weight = (seen & pad(seen, (_WEEK, -_WEEK)) & pad(seen, (-_WEEK, _WEEK))).to(x.dtype)
    surprise = (x - (x.roll(_WEEK, 1) + x.roll(-_WEEK, 1)) / 2) * weight
    surprise = (surprise / masked.mean(surprise.abs(), weight).clamp(min=TINY)).clamp(
        -_CLIPPED, _CLIPPED
    )
    total, count = (
        x.new_zeros(len(x), 31).scatter_add_(1, day[:, :rows], y) for y in (surprise, weight)
    )
    unusual = total.square() > _STANDS_OUT**2 * count * masked.mean(surprise.square(), weight)
    which = unusual.any(0).nonzero()[:, 0]
    return ((day[:, None] == which[:, None]) & unusual[:, which, None]).to(x.dtype)
