"""Putting the rows on a regular grid, with a row for every step."""

import numpy as np
import pandas as pd

from zoo.reading import limits
from zoo.reading.context import Context, counted
from zoo.reading.names import says_level
from zoo.reading.structure.absent import require_plain_gaps
from zoo.reading.structure.merging import merged
from zoo.reading.structure.rows import Rows
from zoo.reading.times.cadence import step_name
from zoo.reading.times.clock import HOUR
from zoo.reading.times.spacing import settle_frequency
from zoo.support.errors import SeriesError, ZooError
from zoo.tables.frequency import advance, on_own_day, step_numbers

FEW_TIMES, FAR_SPANS = 3, 3
"""So few times are taken as mistyped if they lie so many spans of the others away from them."""


def regularize(
    rows: Rows, amounts: list[str], averaged: list[str], context: Context
) -> tuple[pd.DataFrame, np.ndarray, str | None]:
    """(the series on their grids, one after another; their bounds; the frequency)

    Args:
        rows: In order.
        amounts: The columns in which an absent step may mean zero.
        averaged: The columns of numbers that are never added up.
        context: The reading's.
    """
    frame, times, series, lines = rows
    if not series.any() and (freq := _plain_frequency(times, context)):
        return frame.set_axis(times), np.array([0, len(frame)]), freq
    _refuse_lone_times(rows, context)
    times, freq = settle_frequency(times, series, context)
    # Times off the grid are those of readings, for which nobody lists a 0.
    may_be_zero = context.options.duplicates == "sum" or times.equals(rows.times)
    steps = step_numbers(times, freq)
    is_start = np.diff(series, prepend=-1) != 0
    is_new = is_start | (np.diff(steps, prepend=0) != 0)
    if not is_new.all():
        frame = merged(rows, is_new, amounts, averaged, context)
        times, steps, lines, is_start = (each[is_new] for each in (times, steps, lines, is_start))

    starts = np.flatnonzero(is_start)
    gaps = np.where(is_start, 0, np.diff(steps, prepend=0) - 1)  # absent steps before each row
    tails, final = np.zeros(len(starts), np.int64), None
    if context.options.absent == "zero" and frame[amounts].notna().any(axis=None):
        # Nothing happened in a series between its last row and the end of the record.
        final = steps[frame[amounts].notna().any(axis=1).to_numpy()].max()
        tails = np.maximum(final - steps[np.append(starts[1:], len(steps)) - 1], 0)
    if not (gaps.any() or tails.any()):
        return frame.set_axis(times), np.append(starts, len(frame)), freq

    absent = int(gaps.sum(dtype=float) + tails.sum(dtype=float))
    _refuse_long_gaps(absent, gaps, frame.shape[1], times, lines, context)
    if final is None:
        if context.options.absent is None and may_be_zero:
            require_plain_gaps(frame[amounts], times, starts, gaps, freq, context)
        _note_gaps(gaps, times, context)
    gaps[starts[1:]] = tails[:-1]
    places = (gaps + 1).cumsum() - 1
    bounds = np.append(places[starts], len(frame) + absent)
    frame = frame.set_axis(places).reindex(pd.RangeIndex(bounds[-1]))
    first = starts.repeat(np.diff(bounds))
    since_start = np.arange(len(frame)) - places[first]
    if final is not None:
        is_zero = steps[first] + since_start <= final
        is_zero[places] = False
        frame.loc[is_zero, [x for x in amounts if not says_level(x)] or amounts] = 0.0
        context.note(f"Took {counted(is_zero.sum(), 'step')} with no row as 0.")
    grid = advance(times[first], since_start, freq)
    return frame.set_axis(on_own_day(grid, np.diff(bounds), times, starts, freq)), bounds, freq


def _plain_frequency(times: pd.Index, context: Context) -> str | None:
    """The fast path: the frequency of many equal steps of an hour or less."""
    if len(times) < 1000 or not isinstance(times, pd.DatetimeIndex) or context.options.freq:
        return None
    gaps = np.diff(times.asi8)
    return step_name(int(gaps[0])) if 0 < gaps.min() == gaps.max() <= HOUR else None


def lone_times(clock: np.ndarray, series: np.ndarray, span: tuple[int, int]) -> np.ndarray:
    """[rows]: those far outside the span, in a series with only a few times well outside it."""
    (low, high), lone = span, np.zeros(len(clock), bool)
    for beyond in (low - clock, clock - high):
        if (is_far := beyond > FAR_SPANS * (high - low)).any():
            is_out = beyond > high - low
            counts = pd.Series(clock[is_out]).groupby(series[is_out]).nunique()
            lone |= is_far & np.isin(series, counts.index[counts <= FEW_TIMES])
    return lone


def _refuse_lone_times(rows: Rows, context: Context) -> None:
    """Refuse a few rows that lie farther from the rest than those span, as a mistyped year does."""
    times, lines = rows.times, rows.lines
    clock, few = rows.clock, min(FEW_TIMES, len(times) // 10)
    span = context.excerpt.span if context.excerpt else None
    if span and (lone := lone_times(clock, rows.series, span)).any():
        cause, row = "A time is far from those of the other series", int(lone.argmax())
        message = f"{cause}: {times[row]}, in {context.place(lines[row])}."
        raise SeriesError(message, cause, lines=lines[lone])
    if not few:
        return
    low, high = np.partition(clock, [few, -few - 1])[[few, -few - 1]]
    reach = max(FAR_SPANS * float(high - low), 1)
    if high > low and (lone := (clock < low - reach) | (clock > high + reach)).any():
        row, rest = int(lone.argmax()), times[~lone]
        raise ZooError(
            f"{context.opening(lines[row])} has the time {times[row]}, far from the "
            f"others, which run from {rest.min()} to {rest.max()}. Is it mistyped? Correct it, or "
            "remove the row."
        )


def _refuse_long_gaps(
    absent: int, gaps: np.ndarray, width: int, times: pd.Index, lines: pd.Index, context: Context
) -> None:
    """Refuse gaps that are too long to fill, before any memory is allocated."""
    too_many = absent > max(limits.FREE_GAP_ROWS, limits.MOST_GAP_RATIO * len(gaps))
    if too_many or absent * (width + 1) > limits.MOST_GAP_CELLS:
        after = int(gaps.argmax())
        longest = (
            f" The longest is between {times[after - 1]} and {times[after]} "
            f"({context.place(lines[after - 1])} and {context.place(lines[after])})."
        )
        raise ZooError(
            f"Filling the gaps would add {absent:,} empty rows to {len(gaps):,} real ones, "
            f"which is past the limit.{longest if after else ''} Correct a mistyped time, or "
            "choose a coarser --data.freq."
        )


def _note_gaps(gaps: np.ndarray, times: pd.Index, context: Context) -> None:
    after = int(gaps.argmax())
    context.note(
        f"Added {counted(gaps.sum(), 'absent time')} as missing values, in "
        f"{counted((gaps > 0).sum(), 'gap')}; the longest is {counted(gaps[after], 'step')}, "
        f"between {times[after - 1]} and {times[after]}."
    )
