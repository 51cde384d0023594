"""Missing values, and the numbers that stand for them, as -9999 does among values near 20."""

from collections import defaultdict

import numpy as np
import pandas as pd

from zoo.reading.context import Context, counted
from zoo.reading.names import says_amount, says_level, says_rate
from zoo.reading.questions import question
from zoo.reading.structure.rows import Rows
from zoo.reading.values.wild import wild_rows

_MARKS = np.array(
    [
        *(-99, -99.9, -99.99, -200, -999, -999.9, -999.99, -999.25, -9999, -9999.9, -99999),
        *(-999999, 999, 999.9, 9999, 9999.9, 99999, 999999, -32768, 32767, 65535),
    ],
    np.float32,  # in which a frame may hold them
)
_SMALLEST_MARK = abs(_MARKS).min()
_APART, _FAR = 2, 10  # times the size of a series' other values
_OFTEN = 3
_MOST_LISTED = 15


def without_marks(rows: Rows, context: Context) -> Rows:
    """The sorted rows, with each number that cannot be a value of its series taken as missing."""
    empty: dict[str, int] = {}
    found: dict[str, dict[str, int]] = defaultdict(dict)
    cleaned, starts = {}, np.flatnonzero(np.diff(rows.series, prepend=-1))
    for name, column in rows.frame.items():
        if column.dtype.kind != "f":
            continue
        values = column.to_numpy()
        if absent := int(np.count_nonzero(np.isnan(values))):
            empty[name] = absent
        if context.options.missing_values == []:
            continue
        ends = np.array([x.reduceat(values, starts) for x in (np.fmin, np.fmax)])
        if not ((largest := abs(ends).max(0)) >= _SMALLEST_MARK).any():
            continue
        places = wild_rows(values, starts, largest)
        if len(places) or _are_marks(ends).any():
            values = values.copy()
            values[places] = np.nan
            places = np.append(places, _marked_rows(name, values, rows, starts, context))
        if len(places):
            values[places], cleaned[name] = np.nan, values
            marks, counts = np.unique(column.to_numpy()[places], return_counts=True)
            for mark, count in zip(marks[:_MOST_LISTED], counts, strict=False):
                found[f"{mark:g}"][name] = count
    if empty:
        context.note(f"Missing values: {_tally(empty, 'cell')}.")
    for mark, columns in list(found.items())[:_MOST_LISTED]:
        context.note(
            f"Took {mark} as a mark for a missing value: {_tally(columns, 'time')}. To keep every "
            'number, set `--data.missing_values "[]"`.'
        )
    return rows._replace(frame=rows.frame.assign(**cleaned)) if cleaned else rows


def _are_marks(values: np.ndarray) -> np.ndarray:
    return np.isin(values.clip(-1e7, 1e7).astype(np.float32), _MARKS)


def _marked_rows(
    name: str, values: np.ndarray, rows: Rows, starts: np.ndarray, context: Context
) -> np.ndarray:
    """Judge each mark by the other values of its series, and ask about those that may be either."""
    places = np.flatnonzero(is_mark := _are_marks(values))
    marks, series, others = values[places], rows.series[places], np.where(is_mark, np.nan, values)
    low, high = (x.reduceat(others, starts)[series] for x in (np.fmin, np.fmax))
    size = np.maximum(abs(low), abs(high))
    is_apart, is_far = (abs(marks) >= times * size for times in (_APART, _FAR))
    is_alone = (marks < 0) & ~(low < 0)  # the only value below zero, or the only value
    is_often = pd.Series(marks).groupby([series, marks]).transform("size").to_numpy() >= _OFTEN
    if context.options.duplicates == "sum":  # of events, which may have any size
        return places[is_far & (marks <= -999)]
    if says_amount(name) or says_rate(name):  # 999 may be a price, and -99 a refund
        is_plain = is_far & (size > 0) & ((low > 0) | (marks != 999))
        is_plain |= is_alone & (marks <= -999)
    else:
        is_unlikely = is_often | says_level(name) | (marks < 0)
        is_plain = is_alone | ((size > 0) & (is_far | (is_apart & is_unlikely)))
    is_last = places >= np.append(starts[1:], len(values))[series] - _OFTEN
    is_open = ~is_plain & (low < high) & (is_apart | is_alone) & (is_often | is_last)
    if is_open.any() and context.options.missing_values is None and context.may_be_target(name):
        row = places[is_open.argmax()]
        mark = float(f"{values[row]:g}")
        raise question(
            f"{context.opening(rows.lines[row])}, column {name!r}: {mark:g} is far from the other "
            "values, and is often used as a mark for a missing one.",
            {
                "If it is such a mark": {"missing_values": [int(mark) if mark % 1 == 0 else mark]},
                "If it is a value": {"missing_values": []},
            },
        )
    return places[is_plain]


def _tally(counts: dict[str, int], unit: str) -> str:
    shown = [f"{counted(count, unit)} in {name!r}" for name, count in counts.items()][:_MOST_LISTED]
    rest = list(counts.values())[_MOST_LISTED:]
    return ", ".join(shown) + (f", and {sum(rest):,} in {len(rest)} more columns" if rest else "")
