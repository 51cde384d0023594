"""Missing values, and the numbers that stand for them, as -9999 does among values near 20.

A number is taken as missing only if it cannot be a value. If it may be one, the user is asked.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from zoo.reading.context import Context, counted
from zoo.reading.names import says_amount, says_rate, says_reading
from zoo.reading.questions import question
from zoo.reading.structure.rows import Rows
from zoo.reading.values.wild import wild_rows

_SMALLEST_MARK, _LONG_MARK = 99, 999
_APART, _FAR, _VERY_FAR, _ABSURD = 2, 10, 100, 1e6  # times the size of a series' other values
_OFTEN, _VARIED = 3, 10  # rows of one value; distinct values of a measurement
_MOST_LISTED = 15


def _shapes() -> frozenset[float]:
    """The numbers that fill a field of some width: all nines, -8888, or an integer type's limit."""
    nines = [(10**width - 1) / 10**point for width in range(2, 13) for point in range(5)]
    alike = [-int(digit * width) for digit in "12345678" for width in range(4, 10)]
    limits = [2**bits - 1 for bits in (15, 16, 31, 32)]
    exact = np.array([*nines, *limits, *(-x for x in nines + limits), *alike])
    exact = np.append(exact[abs(exact) >= _SMALLEST_MARK], [-999.25, -(2**15), -(2**31)])
    narrow = exact.astype(np.float32)  # in which a frame may hold them
    return frozenset(np.append(exact, narrow[narrow % 1 > 0]).tolist())


_SHAPES, _NONE = _shapes(), np.empty(0, np.int64)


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
        if (left := _cleaned(name, values, rows, starts, context)) is not values:
            cleaned[name] = left
            marks, counts = np.unique(values[np.isnan(left) > np.isnan(values)], return_counts=True)
            for mark, count in zip(marks[:_MOST_LISTED], counts, strict=False):
                found[f"{mark:.10g}" if mark % 1000 else f"{mark:g}"][name] = count
    if empty:
        context.note(f"Missing values: {_tally(empty, 'cell')}.")
    for mark, columns in list(found.items())[:_MOST_LISTED]:
        context.note(
            f"Took {mark} as a mark for a missing value: {_tally(columns, 'time')}. To keep every "
            'number, set `--data.missing_values "[]"`.'
        )
    return rows._replace(frame=rows.frame.assign(**cleaned)) if cleaned else rows


def _cleaned(
    name: str, values: np.ndarray, rows: Rows, starts: np.ndarray, context: Context
) -> np.ndarray:
    """One column. Each kind of mark is judged without the plain ones of the kinds before it."""
    ends, doubts = _ends(values, starts), []
    if not (abs(ends) >= _SMALLEST_MARK).any():
        return values
    for judge in (_wild, _shaped, _repeated):
        plain, doubtful = judge(_Column(name, values, ends, starts, rows), context)
        doubts.append(doubtful)
        if len(plain):
            values = values.copy()
            values[plain] = np.nan
            ends = _ends(values, starts)
    left = np.sort(np.concatenate(doubts))
    left = left[~np.isnan(values[left])]
    if len(left) and context.options.missing_values is None and context.may_be_target(name):
        marks = [int(x) if x.is_integer() and abs(x) < 1e15 else x for x in values[left].tolist()]
        raise question(
            f"{context.opening(rows.lines[left[0]])}, column {name!r}: {marks[0]} is far from the "
            "other values, and may be a mark for a missing one.",
            {
                "If it is such a mark": {"missing_values": [*dict.fromkeys(marks)][:_MOST_LISTED]},
                "If it is a value": {"missing_values": []},
            },
        )
    return values


def _ends(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    return np.array([x.reduceat(values, starts) for x in (np.fmin, np.fmax)])


class _Evidence(NamedTuple):
    """Of each suspect row.

    Attributes:
        distance: Its value's size, over that of the series' other values.
        is_alone: Whether the value is negative and no other is.
        rows: The number of rows of the series that have it.
        is_stuck: Whether several of those follow each other.
        is_varied: Whether the others are measured, rather than taken from a list as prices are.
    """

    places: np.ndarray
    marks: np.ndarray
    distance: np.ndarray
    is_alone: np.ndarray
    rows: np.ndarray
    is_stuck: np.ndarray
    is_varied: np.ndarray


class _Column(NamedTuple):
    """The values, with each series' lowest and highest and its first row."""

    name: str
    values: np.ndarray
    ends: np.ndarray
    starts: np.ndarray
    rows: Rows

    @property
    def is_money(self) -> bool:
        """Whether 999 may be a price, and -99 a refund."""
        return says_amount(self.name) or says_rate(self.name)

    def weigh(self, is_suspect: np.ndarray) -> _Evidence | None:
        """The suspects that lie well outside the other values of their series, if any do."""
        places, others = np.flatnonzero(is_suspect), np.where(is_suspect, np.nan, self.values)
        marks, series = self.values[places], self.rows.series[places]
        low, high = _ends(others, self.starts)[:, series]
        size = np.maximum(abs(low), abs(high))
        distance, is_alone = abs(marks) / np.where(size > 0, size, np.inf), (marks < 0) & ~(low < 0)
        is_out = is_alone | (distance >= _APART)
        if not is_out.any():
            return None
        places, marks, series = places[is_out], marks[is_out], series[is_out]
        alike = pd.Series(places).groupby([series, marks])
        is_run = alike.diff(_OFTEN - 1) == _OFTEN - 1
        count, is_stuck = alike.transform("size"), is_run.groupby([series, marks]).transform("any")
        own = np.isin(self.rows.series, series)
        each = pd.Series(others[own]).groupby(self.rows.series[own])
        is_varied = (each.nunique() > np.minimum(_VARIED, each.count() / 2))[series].to_numpy()
        traits = distance[is_out], is_alone[is_out], count.to_numpy(), is_stuck.to_numpy()
        return _Evidence(places, marks, *traits, is_varied)


def _wild(column: _Column, context: Context) -> tuple[np.ndarray, np.ndarray]:
    """(plain, doubtful) rows of any huge value. One large sale is not a million small ones."""
    values, starts = column.values, column.starts
    if not len(places := wild_rows(values, starts, abs(column.ends).max(0))):
        return places, places
    found = column.weigh(np.isin(np.arange(len(values)), places))
    return found.places[found.distance >= _ABSURD] if found else _NONE, places


def _shaped(column: _Column, context: Context) -> tuple[np.ndarray, np.ndarray]:
    """The same, of the numbers that look like marks. A short one may be there by chance."""
    if _SHAPES.isdisjoint(column.ends.ravel().tolist()):
        return _NONE, _NONE
    if not (x := column.weigh(pd.Series(column.values).isin(np.array([*_SHAPES])).to_numpy())):
        return _NONE, _NONE
    is_long, is_far, is_often = abs(x.marks) >= _LONG_MARK, x.distance >= _FAR, x.rows >= _OFTEN
    if context.options.duplicates == "sum":  # of events, which may have any size
        return x.places[is_far & is_long & (x.marks < 0)], _NONE
    is_odd = is_long | (x.marks < 0) | (is_often & x.is_varied)
    is_plain = (is_long & x.is_alone) | (is_far & is_odd & (x.is_varied | (x.marks < 0)))
    if not column.is_money:
        is_plain |= (x.marks < 0) | (x.distance >= _VERY_FAR) & is_long
        is_plain |= says_reading(column.name) & (is_long | is_far)
        is_plain |= is_long & is_often & x.is_varied
        is_odd |= is_far & is_often
    lasts = np.append(column.starts[1:], len(column.values))[column.rows.series[x.places]]
    is_open = is_odd & (x.distance > 0) & (is_often | (x.places >= lasts - _OFTEN))
    return x.places[is_plain], x.places[is_open]


def _repeated(column: _Column, context: Context) -> tuple[np.ndarray, np.ndarray]:
    """The same, of any end of a series' range that recurs exactly, as measurements do not."""
    values, lengths = column.values, np.diff(column.starts, append=len(column.values))
    is_end = np.zeros(len(values), bool)
    for ends in np.where(column.ends * [[-1], [1]] >= _SMALLEST_MARK, column.ends, np.nan):
        if not np.isnan(ends).all():
            is_end |= values == (ends.repeat(lengths) if len(ends) > 1 else ends)
    recurs = np.count_nonzero(is_end) > 1 and context.options.duplicates != "sum"
    if not (recurs and (x := column.weigh(is_end))):
        return _NONE, _NONE
    is_reading = says_reading(column.name)
    is_far, is_negative = x.distance >= _FAR, (x.marks < 0) & (not column.is_money)
    is_stuck = x.is_stuck & x.is_varied
    is_plain = is_stuck & ((x.distance >= _ABSURD) | is_negative & (is_far | is_reading))
    for mark in np.unique(
        x.marks[is_stuck & is_negative & ~is_plain]
    ):  # in several columns at once
        places = x.places[is_mark := is_stuck & (x.marks == mark)]
        is_shared = (column.rows.frame.iloc[places] == mark).sum(axis=1).to_numpy() >= _OFTEN
        series = column.rows.series[x.places]
        is_plain |= is_mark & np.isin(series, series[is_mark][is_shared])
    is_unlikely = is_stuck | is_reading | (is_negative & x.is_alone & (x.distance >= _APART))
    is_open = (x.rows > 1) & x.is_varied & is_unlikely & (is_far | is_negative)
    return x.places[is_plain], x.places[is_open]


def _tally(counts: dict[str, int], unit: str) -> str:
    shown = [f"{counted(count, unit)} in {name!r}" for name, count in counts.items()][:_MOST_LISTED]
    rest = list(counts.values())[_MOST_LISTED:]
    return ", ".join(shown) + (f", and {sum(rest):,} in {len(rest)} more columns" if rest else "")
