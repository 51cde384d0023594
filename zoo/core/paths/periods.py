"""The periods that `sum_over` adds a forecast up over."""

from typing import TypeAlias

import numpy as np
import pandas as pd
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from zoo.reading.times.cadence import declared_frequency
from zoo.support.errors import ZooError, listing
from zoo.support.spelling import get_logger
from zoo.support.wording import moment
from zoo.tables.frequency import (
    advance,
    is_elapsed,
    localized,
    months_in,
    step_length,
    step_numbers,
)

log = get_logger(__name__)

SumOver: TypeAlias = int | str
"""A number of steps, "horizon", or a frequency such as W or MS."""

_WORDS = {"hour": "h", "day": "D", "week": "W", "month": "MS", "quarter": "QS", "year": "YS"}
_CHOICES = "Give horizon, a number of steps, or one of h, D, W, MS, QS and YS."


def calendar_period(sum_over: SumOver | None) -> offsets.BaseOffset | None:
    """The frequency that the option names, if it names one. A wrong value is refused."""
    if sum_over in (None, "horizon") or (type(sum_over) is int and sum_over > 0):
        return None
    try:
        offset = to_offset(declared_frequency(_WORDS.get(str(sum_over).lower(), str(sum_over))))
    except ValueError:
        offset = None
    is_plain = isinstance(offset, offsets.Tick | offsets.Day | offsets.Week)
    is_plain = is_plain or bool(
        offset and months_in(offset) and not offset.rule_code.startswith("B")
    )
    if offset is None or offset.n != 1 or not is_plain:
        raise ZooError(f"--sum_over cannot be {sum_over!r}. {_CHOICES}")
    return offset


def require_coarser(sum_over: SumOver | None, freq: str | None) -> None:
    """Refuse a period that the data's steps cannot fill."""
    if (period := calendar_period(sum_over)) is None:
        return
    if freq is None:
        raise ZooError(
            f"`--sum_over {sum_over}` needs dates, and the data has none. Give horizon or a number "
            "of steps, or name the dates in --data.time_column."
        )
    if step_length(period.freqstr) < 0.9 * step_length(freq):  # months differ in length
        raise ZooError(
            f"`--sum_over {sum_over}` is shorter than a step of the data, whose frequency is "
            f"{freq}. Choose a longer period."
        )


def periods_of(
    times: pd.Index, is_first: np.ndarray, freq: str | None, sum_over: SumOver
) -> pd.Index:
    """Each row's period: its first time, or for the calendar's periods the date that pandas uses.

    Args:
        times: A forecast's, series after series.
        is_first: True for each series' first row.
        freq: The data's.
        sum_over: The option.
    """
    require_coarser(sum_over, freq)
    first, is_last = np.flatnonzero(is_first)[is_first.cumsum() - 1], np.roll(is_first, -1)
    if sum_over == "horizon":
        return times[first]
    if (period := calendar_period(sum_over)) is None:
        steps, size = step_numbers(times, freq), int(sum_over)
        steps = steps - steps[first]
        labels = advance(times[first], steps // size * size, freq)
        _note_partial(labels[is_last & ((steps + 1) % size > 0)])
        return labels
    labels, partial = _labels(times, period), []
    for edge, side in ((is_first, -1), (is_last, 1)):
        beyond = advance(times[edge], np.full(edge.sum(), side), freq)
        partial.append(labels[edge][_labels(beyond, period) == labels[edge]])
    _note_partial(partial[0].append(partial[1]))
    if months_in(period) and freq and not months_in(to_offset(freq)) and step_length(freq).days > 1:
        log.warning("A step that lies in two periods counts wholly in the period of its date.")
    return labels


def _labels(times: pd.DatetimeIndex, period: offsets.BaseOffset) -> pd.DatetimeIndex:
    wall = times.tz_localize(None)
    if is_elapsed(period):
        return times - (wall - wall.floor(period))
    codes, days = pd.factorize(wall.normalize())
    by_last_day = isinstance(period, offsets.Week) or period.rule_code.split("-")[0].endswith("E")
    roll = period.rollforward if by_last_day else period.rollback
    return localized(pd.DatetimeIndex([roll(day) for day in days]).to_numpy()[codes], times)


def _note_partial(labels: pd.Index) -> None:
    if len(labels):
        log.warning(
            "The horizon covers only a part of the period dated %s. Such a total holds only the "
            "steps that were forecast.",
            listing(map(moment, labels.unique().sort_values())),
        )
