"""Leaving out a first or last period that the rows cover only in part, as its total is too low."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from zoo.reading.context import Context
from zoo.reading.structure.rows import Rows
from zoo.reading.times.cadence import DAY, declared_frequency, find_frequency
from zoo.reading.times.snapping import snap
from zoo.support.errors import ZooError, listing
from zoo.tables.frequency import advance, months_in, period_bounds, step_numbers
from zoo.tables.table import Table

_WEEK = 7 * DAY
_COMPARED = 52


def without_partial_periods(table: Table, rows: Rows, summed: list[str], context: Context) -> Table:
    """The table of totals, less the periods at its ends that the sorted `rows` do not cover."""
    if not (context.options.freq and context.options.duplicates == "sum" and summed):
        return table
    valued = rows.frame[summed].notna().any(axis=1).to_numpy()
    freq = declared_frequency(context.options.freq)
    labels, series = (
        snap(rows.times, rows.series, freq, context.has_events)[valued],
        rows.series[valued],
    )
    stamps = rows.times.tz_localize(None).asi8[valued]
    calendar = np.unique(stamps)
    if len(calendar) <= labels.nunique() or (bounds := period_bounds(labels, freq)) is None:
        return table

    first, last = _covering_rows(stamps, series, calendar, len(table.lengths), context)
    monthly = _monthly_frequency(calendar)
    steps, owner = step_numbers(table.frame.index, table.freq), table.series_of_rows
    cuts = []
    for side, edge, bound in ((-1, first, bounds[0]), (1, last, bounds[1])):
        _, distinct, which = np.unique(stamps[edge], return_index=True, return_inverse=True)
        pairs = zip(stamps[edge[distinct]], bound[edge[distinct]].view(np.int64), strict=True)
        is_partial = np.array([_is_cut(*pair, side, calendar, monthly) for pair in pairs])[which]
        beyond = side * (steps - step_numbers(labels[edge], table.freq)[owner]) >= 0
        cuts.append(beyond & is_partial[owner])
        if is_partial.any():
            _note(side, labels[edge], rows.times[valued][edge], is_partial, context)

    cut = cuts[0] | cuts[1]
    if not cut.any():
        return table
    if not valued[np.append(np.diff(rows.series) != 0, True)].any() and (
        context.named or set()
    ) - set(summed):
        # Rows that are still to come hold the known covariates of that period.
        blanked = {name: table.frame[name].mask(cuts[1]) for name in summed}
        table, cut = replace(table, frame=table.frame.assign(**blanked)), cuts[0]
    if cut.all():
        raise ZooError(
            f"The rows cover no whole period of frequency {table.freq}. Choose a finer --data.freq."
        )
    whole = table.keep(~cut)
    if len(whole.lengths) < len(table.lengths):
        gone = pd.Index(table.ids).difference(whole.ids, sort=False)
        context.note(f"Left out series {listing(gone)}, with no row in any whole period.")
    return whole


def _covering_rows(
    stamps: np.ndarray, series: np.ndarray, calendar: np.ndarray, count: int, context: Context
) -> tuple[np.ndarray, np.ndarray]:
    """For each series, the rows at which its record begins and ends.

    The record of a series of events runs as long as the whole log does.
    """
    first, last = np.full(count, stamps.argmin()), np.full(count, stamps.argmax())
    if not context.has_events:
        present, starts, sizes = np.unique(series, return_index=True, return_counts=True)
        ends = starts + sizes - 1
        spanned = calendar.searchsorted(stamps[ends]) - calendar.searchsorted(stamps[starts]) + 1
        dense = sizes >= 0.7 * spanned
        first[present[dense]], last[present[dense]] = starts[dense], ends[dense]
    return first, last


def _monthly_frequency(calendar: np.ndarray) -> str | None:
    if np.diff(calendar).min() < 27 * DAY:
        return None
    freq = find_frequency(pd.DatetimeIndex(calendar.view("M8[us]")), np.zeros(len(calendar)))
    return freq if freq and months_in(to_offset(freq)) else None


def _is_cut(stamp: int, bound: int, side: int, calendar: np.ndarray, monthly: str | None) -> bool:
    """Whether rows are to be expected between the outermost stamp and its period's bound.

    Args:
        stamp, bound: On the wall clock, in microseconds.
        side: -1 for the first period, 1 for the last.
        calendar: Every distinct stamp, sorted.
        monthly: The stamps' frequency, if it is counted in months.
    """
    if monthly:
        beyond = advance(pd.DatetimeIndex(np.array([stamp], "M8[us]")), np.array([side]), monthly)
        return bool(beyond.asi8[0] >= bound if side < 0 else beyond.asi8[0] < bound)
    midnight = stamp // DAY * DAY
    exact, days = (
        ((bound, stamp), (bound, midnight))
        if side < 0
        else ((stamp + 1, bound), (midnight + DAY, bound))
    )
    if (_usual_counts(*days, calendar) > 0).mean() >= 0.5:
        return True
    # Within a day, events may be absent by chance, but regular readings may not.
    gaps, counts = np.diff(calendar), _usual_counts(*exact, calendar)
    is_clock = (gaps == gaps.min()).mean() > 0.5
    return bool((counts > 0).mean() >= 0.9 and (is_clock or counts.mean() >= 5))


def _usual_counts(start: int, end: int, calendar: np.ndarray) -> np.ndarray:
    """The stamps in the same stretch of other weeks, which allows for the days that are closed."""
    if end <= start:
        return np.zeros(1)
    span = int(calendar[-1] - calendar[0])
    shift = _WEEK if span >= 2 * _WEEK else DAY if span >= 2 * DAY else end - start
    reach = (end - start) // shift + _COMPARED
    starts = start + shift * np.arange(-reach, reach + 1)
    starts = starts[(starts >= calendar[0]) & (starts + (end - start) <= calendar[-1] + 1)]
    counts = calendar.searchsorted(starts + (end - start)) - calendar.searchsorted(starts)
    return counts if len(counts) else np.ones(1)


def _note(
    side: int, labels: pd.Index, times: pd.Index, is_partial: np.ndarray, context: Context
) -> None:
    one = int(is_partial.argmax())
    label, time = (str(each[one]).replace(" 00:00:00", "") for each in (labels, times))
    which, verb = ("first", "begin") if side < 0 else ("last", "end")
    is_shared = is_partial.all() and labels.nunique() == 1
    subject = "" if is_shared else f" of {is_partial.sum():,} series, such as"
    context.note(
        f"Left out the {which} period{subject or ','} {label}, which is only partly covered: the "
        f"rows {verb} at {time}." + " The forecast starts with that period." * (side > 0)
    )
