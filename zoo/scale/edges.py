"""The series that hold the first and the last time of the whole source.

With `absent: zero` every series runs on to the last time, and with totals by period the first and
the last period may be incomplete. The reader sees that from these series, so they are read with
the sample and with every partition.
"""

import math
from collections.abc import Collection, Sequence
from functools import partial

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

from zoo.reading.context import Context
from zoo.reading.options import ReadOptions
from zoo.reading.structure.grid import FEW_TIMES, lone_times
from zoo.reading.times.time_columns import find_time_columns, take_time
from zoo.scale.sources.keys import KEY
from zoo.scale.sources.places import POSITION
from zoo.scale.sources.reading import Reading
from zoo.support.errors import SeriesError, ZooError


def edges_matter(options: ReadOptions) -> bool:
    """Whether a series is read differently for the times of the others."""
    return options.absent == "zero" or bool(options.freq and options.duplicates == "sum")


def usual_span(rows: pd.DataFrame, context: Context, reading: Reading) -> tuple[int, int] | None:
    """Of the sample's dates, but for a few at each end, which may be placeholders like 2099-12-31.

    None if there are too few dates, or they cannot be read.
    """
    try:
        times, _ = _times(rows, reading.excerpt(rows).cells, context)
    except ZooError:  # the reader will say why
        return None
    if not isinstance(times, pd.DatetimeIndex):
        return None
    clock = np.unique(times.asi8)
    few = min(FEW_TIMES, math.ceil(len(clock) / 10))
    return (int(clock[few]), int(clock[-few - 1])) if len(clock) > 2 * few + 1 else None


def edge_keys(
    rows: dd.DataFrame, reading: Reading, targets: Sequence[str], ignored: Collection[int]
) -> tuple[set[int], set[int]]:
    """(the keys of those series, the keys of all that have a time far from the usual span)

    Only the rows count that have a value and a key that is not ignored.
    """
    of_piece = partial(_of_piece, reading=reading, targets=targets, ignored=ignored)
    pieces = dask.compute(*(dask.delayed(of_piece)(piece) for piece in rows.to_delayed()))
    if not (filled := [edges for edges in pieces if edges is not None]):
        return set(), set()
    found = pd.concat(filled)
    clock, keys = found["time"].to_numpy(), found[KEY].to_numpy()
    lone = keys[lone_times(clock, keys, reading.span)].tolist() if reading.span else []
    return set(_first_and_last(found)[KEY].tolist()), set(lone)


def _of_piece(
    rows: pd.DataFrame, reading: Reading, targets: Sequence[str], ignored: Collection[int]
) -> pd.DataFrame | None:
    """The first and the last time, and the outermost of each series well outside the span."""
    values = [name for name in targets if name in rows]  # a count of rows is no column yet
    excerpt = reading.excerpt(rows := rows[~rows[KEY].isin(ignored)])
    cells = excerpt.cells.dropna(how="all", subset=values) if values else excerpt.cells
    times, keys = _times(rows, cells, reading.context(excerpt))
    if times is None:
        return None
    clock = times.asi8 if isinstance(times, pd.DatetimeIndex) else times.to_numpy()
    found = pd.DataFrame({"time": clock, KEY: keys})
    low, high = reading.span or (clock.min(), clock.max())
    outside = found[(clock < 2 * low - high) | (clock > 2 * high - low)]
    each = outside.drop_duplicates().sort_values("time").groupby(KEY)
    return pd.concat([_first_and_last(found), each.head(FEW_TIMES + 1), each.tail(FEW_TIMES + 1)])


def _times(
    rows: pd.DataFrame, cells: pd.DataFrame, context: Context
) -> tuple[pd.Index | None, np.ndarray]:
    """The time and the key of each row of the cells whose time can be read."""
    names = find_time_columns(cells, context)
    cells = cells.dropna(subset=names)
    while len(cells) and names:
        try:
            cells, times = take_time(cells, names, context)
        except SeriesError as error:  # its series will be listed when its partition is read
            cells = cells.drop(error.lines)
        else:
            return times, rows.set_index(POSITION)[KEY].loc[cells.index].to_numpy()
    return None, np.empty(0, np.uint64)


def _first_and_last(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sort_values(["time", KEY]).iloc[[0, -1]]
