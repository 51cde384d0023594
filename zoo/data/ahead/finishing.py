"""From a model's steps to the rows that the user asked for."""

import numpy as np
import pandas as pd

from zoo.data.calendars.closed import absent_is_zero, closed_steps
from zoo.data.calendars.wall_clock import steps_on_the_clock
from zoo.data.spec import DataSpec
from zoo.support.errors import listing
from zoo.support.spelling import get_logger
from zoo.tables.frequency import advance, future_times
from zoo.tables.table import Table

log = get_logger(__name__)


def finished(
    forecast: pd.DataFrame, table: Table, spec: DataSpec, horizon: int | None = None
) -> pd.DataFrame:
    """The forecast in local time, without closed times, and with the ids in their own type.

    Args:
        forecast: By series, then target, then step.
        table: What `with_future` made.
        spec: The model's.
        horizon: Keep only this many of the model's steps.
    """
    shape = (len(table.lengths), spec.n_targets, spec.horizon)
    last = table.frame.index[table.bounds[1:] - spec.horizon - 1]
    coming = future_times(last, table.freq, spec.horizon)
    if spec.wall_clock:
        points = forecast["forecast"].to_numpy().reshape(shape)
        steps = steps_on_the_clock(last, coming, table.freq, points)
        rows = np.take_along_axis(np.arange(len(forecast)).reshape(shape), steps, -1)
        times = np.arange(len(coming)).reshape(-1, 1, spec.horizon).repeat(spec.n_targets, 1)
        forecast = forecast.iloc[rows.ravel()].assign(ds=coming[times.ravel()])
    forecast = _without_closed(forecast.reset_index(drop=True), table, last, spec, horizon)
    return forecast.assign(unique_id=table.as_given(forecast["unique_id"]))


def _without_closed(
    forecast: pd.DataFrame, table: Table, last: pd.Index, spec: DataSpec, horizon: int | None
) -> pd.DataFrame:
    origins = np.repeat(table.bounds[1:] - spec.horizon, table.lengths)
    # The step before the horizon is closed if the horizon was put off until opening.
    steps = np.tile(np.arange(spec.horizon + 1), len(last))
    times = advance(last.repeat(spec.horizon + 1), steps, table.freq)
    history = table.keep(np.arange(len(origins)) < origins)
    closed = closed_steps(history, times, spec)
    forecast = forecast[forecast.index % spec.horizon < (horizon or spec.horizon)]
    forecast, rows = forecast.reset_index(drop=True), closed[..., 1:][..., :horizon].ravel()
    is_empty = _empty_targets(history, spec).repeat(horizon or spec.horizon)
    if absent_is_zero(table):
        forecast.loc[rows, forecast.columns[2:]] = 0.0
        return forecast[~is_empty].reset_index(drop=True)
    if closed.any():
        series = closed.any(2).ravel()
        never = pd.DatetimeIndex(times[closed.any(1).ravel()]).tz_localize(None)
        slots = never.day_name()
        if (never.normalize() != never).any():
            slots = slots + never.strftime(" %H:%M")
        whose = np.array(table.labels(spec.targets), object)[series]
        log.warning(
            "Times that never occur in the history%s are left out of the forecast: %s. The "
            "forecast starts at the next open time. Later closed times count in the horizon, but "
            "get no row.",
            "" if series.all() else f" of {listing(whose)}",
            listing(slots.unique(), 3).replace("'", ""),
        )
    return forecast[~rows & ~is_empty].reset_index(drop=True)


def _empty_targets(history: Table, spec: DataSpec) -> np.ndarray:
    """[series × targets]: those with no value, whose forecast would be made up."""
    is_seen = history.frame[list(spec.targets)].notna().to_numpy()
    is_empty = ~np.logical_or.reduceat(is_seen, history.bounds[:-1]).ravel()
    is_empty &= ~pd.Index(history.ids or [None]).isin(history.launches).repeat(spec.n_targets)
    if history.nodes:  # a total needs a row for each of its parts
        return np.zeros_like(is_empty)
    if is_empty.any():
        names = np.array(history.labels(spec.targets), object)[is_empty]
        log.warning("Left out %s, with no value in the history.", listing(names))
    return is_empty
