"""Choosing among the declared, the remembered and the evident frequency."""

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from zoo.reading.context import Context, counted
from zoo.reading.times.cadence import (
    declared_frequency,
    find_frequency,
    gaps_between,
    usual_gap,
)
from zoo.reading.times.snapping import canonical, snap
from zoo.support.errors import ZooError
from zoo.tables.frequency import is_elapsed, step_numbers

_FEW_GAPS = 5
_WITH_CLOSED_TIMES = {"B": "D", "bh": "h"}  # a model of every day reads weekdays as days with gaps


def settle_frequency(
    times: pd.Index, series: np.ndarray, context: Context
) -> tuple[pd.Index, str | None]:
    """(the sorted stamps, moved onto the grid where need be; the frequency)"""
    declared = context.options.freq and declared_frequency(context.options.freq)
    if not isinstance(times, pd.DatetimeIndex):
        if declared:
            raise ZooError(
                "--data.freq needs dates, and none were found. Name them in --data.time_column, "
                "or give only --data.season_length."
            )
        return times, None
    settled = context.excerpt.freq if context.excerpt else None
    freq = declared or settled or _remembered(times, series, context) or _evident(times, series)
    if not declared and _WITH_CLOSED_TIMES.get(freq, "") == context.remembered.get("freq"):
        freq = _WITH_CLOSED_TIMES[freq]
    # Events fall into the step that holds them; readings of a jittery clock go to the nearest.
    snapped = snap(times, series, freq, binned=bool(declared) and context.has_events)
    if declared and not settled and context.options.absent != "zero":
        gaps = gaps_between(step_numbers(snapped, freq), series)
        if len(gaps) > 2 and gaps.min() > 1:
            raise ZooError(
                f"--data.freq is {context.options.freq}, but the rows are usually "
                f"{_usual(times, series)} apart and never one step. Leave it out, or give a "
                "coarser one."
            )
    freq = canonical(freq, snapped[0])
    if (moved := snapped != times).any() and not context.log:  # whose merging is noted
        first = int(moved.argmax())
        context.note(
            f"Moved {counted(moved.sum(), 'time')} onto the grid of frequency {freq}, such as "
            f"{times[first]} to {snapped[first]}."
        )
    return snapped, freq


def _usual(times: pd.DatetimeIndex, series: np.ndarray) -> str:
    gap = pd.Timedelta(usual_gap(gaps_between(times.asi8, series)), "us")
    return str(gap).removeprefix("0 days ").removesuffix(" 00:00:00")


def _remembered(times: pd.DatetimeIndex, series: np.ndarray, context: Context) -> str | None:
    """The remembered frequency, if it fits and the rows are too few to show their own."""
    freq = context.remembered.get("freq")
    if not freq:
        return None
    count = len(gaps_between(times.asi8, series))
    if not count:
        return freq
    if len(np.unique(times.asi8[:10_000])) > _FEW_GAPS + 1:
        return None
    snapped = snap(times, series, freq)
    steps = gaps_between(step_numbers(snapped, freq), series)
    is_near = is_elapsed(to_offset(freq)) or snapped.equals(times)
    return freq if is_near and len(steps) == count and steps.min() <= 1 + (count < 3) else None


def _evident(times: pd.DatetimeIndex, series: np.ndarray) -> str:
    if not len(gaps_between(times.asi8, series)):
        raise ZooError(
            "No series has two different times, so there is no frequency. Give more rows, or "
            "set --data.time_column or --data.freq."
        )
    if (freq := find_frequency(times, series)) is None:
        raise ZooError(
            f"The times are irregular: rows are usually {_usual(times, series)} apart, but follow "
            "no grid. Choose a step with --data.freq (such as h or D), and how its rows are "
            "merged with --data.duplicates (mean, sum, first or last)."
        )
    return freq
