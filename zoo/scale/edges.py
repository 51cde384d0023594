"""The series that hold the first and the last time of the whole source.

With `absent: zero` every series runs on to the last time, and with totals by period the first and
the last period may be incomplete. The reader sees that from these series, so they are read with
the sample and with every partition.
"""

from collections.abc import Collection, Sequence
from functools import partial

import dask
import dask.dataframe as dd
import pandas as pd

from zoo.data.reading.options import ReadOptions, as_names
from zoo.data.reading.times.time_columns import take_time
from zoo.scale.sources.keys import KEY
from zoo.scale.sources.places import POSITION
from zoo.scale.sources.reading import Reading
from zoo.support.errors import SeriesError


def edges_matter(options: ReadOptions) -> bool:
    """Whether a series is read differently for the times of the others."""
    return options.absent == "zero" or bool(options.freq and options.duplicates == "sum")


def edge_keys(
    rows: dd.DataFrame, reading: Reading, targets: Sequence[str], ignored: Collection[int]
) -> set[int]:
    """The keys of those series, among the rows that have a value and a key that is not ignored."""
    of_piece = partial(_of_piece, reading=reading, targets=targets, ignored=ignored)
    pieces = dask.compute(*(dask.delayed(of_piece)(piece) for piece in rows.to_delayed()))
    found = [edges for edges in pieces if edges is not None]
    return set(_first_and_last(pd.concat(found))[KEY].tolist()) if found else set()


def _of_piece(
    rows: pd.DataFrame, reading: Reading, targets: Sequence[str], ignored: Collection[int]
) -> pd.DataFrame | None:
    time_columns = as_names(reading.settled["time_column"])
    values = [name for name in targets if name in rows]  # a count of rows is no column yet
    rows = rows[~rows[KEY].isin(ignored)].dropna(subset=time_columns)
    excerpt = reading.excerpt(rows)
    cells = excerpt.cells.dropna(how="all", subset=values) if values else excerpt.cells
    while len(cells) and time_columns:
        try:
            cells, times = take_time(cells, time_columns, reading.context(excerpt))
        except SeriesError as error:  # its series will be listed when its partition is read
            cells = cells.drop(error.lines)
        else:
            keys = rows.set_index(POSITION)[KEY].loc[cells.index].to_numpy()
            return _first_and_last(pd.DataFrame({"time": times, KEY: keys}))
    return None


def _first_and_last(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sort_values(["time", KEY]).iloc[[0, -1]]
