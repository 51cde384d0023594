"""Calendar features, as the Informer and Autoformer papers define them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from zoo.support.errors import ZooError, suggest
from zoo.tables.frequency import step_length

# name: (attribute of a DatetimeIndex, lowest value, highest value)
FEATURES = {
    "second": ("second", 0, 59),
    "minute": ("minute", 0, 59),
    "hour": ("hour", 0, 23),
    "weekday": ("day_of_week", 0, 6),
    "day": ("day", 1, 31),
    "day_of_year": ("day_of_year", 1, 366),
    "month": ("month", 1, 12),
}
# The features of data whose step is shorter than each span.
_BY_STEP = {
    "1min": ("second", "minute", "hour", "weekday", "day", "day_of_year"),
    "1h": ("minute", "hour", "weekday", "day", "day_of_year"),
    "23h": ("hour", "weekday", "day", "day_of_year"),
    "7D": ("weekday", "day", "day_of_year"),
    "28D": ("day", "day_of_year"),
    "360D": ("month",),
}


def choose_calendar(freq: str | None, names: Sequence[str] | None) -> tuple[str, ...]:
    """Check the features that were asked for, or choose those that vary at this frequency."""
    for name in names or ():
        if name not in FEATURES:
            raise ZooError(f"--data.calendar has no feature {name!r}. {suggest(name, FEATURES)}")
    if freq is None:
        return ()
    if names is not None:
        return tuple(names)
    step = step_length(freq)
    return next((found for span, found in _BY_STEP.items() if step < pd.Timedelta(span)), ())


def calendar_features(times: pd.Index, names: Sequence[str]) -> np.ndarray:
    """[rows] -> [rows, features], each in [-0.5, 0.5]."""
    rows = slice(None)
    if names and not times.is_monotonic_increasing:  # several series, which share their times
        rows, times = times.factorize()
    features = np.empty((len(times), len(names)), dtype=np.float32)
    for column, name in enumerate(names):
        attribute, low, high = FEATURES[name]
        features[:, column] = (getattr(times, attribute).to_numpy() - low) / (high - low) - 0.5
    return features[rows]


def hour_of_week(features: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """[rows, features] -> [rows], from Monday 00:00. NaN if the features do not tell."""
    if not {"hour", "weekday"} <= set(names):
        return np.full(len(features), np.nan)
    hour, day = (
        ((features[:, names.index(x)] + 0.5) * FEATURES[x][2]).round() for x in ("hour", "weekday")
    )
    return 24 * day + hour
