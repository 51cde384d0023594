"""Finding the columns that name the series, without reading the whole source at once.

The first rows do not show them: in a file that is sorted by date, those rows all have one date. So
the reader is shown every row of some values of a likely column, such as some items in all stores.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from zoo.reading.context import Context
from zoo.reading.names import says_event, says_id, says_series
from zoo.reading.structure.identifiers import find_identifier, is_label, is_text
from zoo.reading.structure.ids import find_id_columns
from zoo.reading.times.time_columns import find_time_columns, take_time
from zoo.reading.values.columns import Columns
from zoo.scale.sampling import draw, keyed
from zoo.scale.sources.keys import KEY
from zoo.scale.sources.opening import Source
from zoo.scale.sources.places import POSITION
from zoo.scale.sources.reading import Reading
from zoo.support.errors import SeriesError, ZooError

_HEAD_ROWS = 100_000
_FEWEST_VALUES = 3  # with fewer, the likely column would hardly be seen to part the series


def id_columns_of(
    source: Source, named: frozenset[str], remembered: Mapping[str, Any]
) -> list[str]:
    """The columns that the reader would choose.

    Args:
        source: The history.
        named: The columns that have another role.
        remembered: What the reader found when the model was fitted.
    """
    context = Context(source.reading.options, remembered=remembered)
    columns = [name for name in source.rows.columns if name != POSITION]
    if context.options.id_column is not None:
        found = context.declared_columns("id_column", columns)
    elif not (found := context.remembered_columns("id_column", columns)):
        found = ["unique_id"] if "unique_id" in set(columns) - named else _searched(source, named)
    if not found:
        raise ZooError(
            "The work is shared out by series, but no column was found that names them. Name it "
            "in --data.id_column. A wide table must first be made long: a row for each series and "
            "time."
        )
    return found


def _searched(source: Source, named: frozenset[str]) -> list[str]:
    if (likely := _likely_column(source, named)) is None:
        return []
    sample = draw(keyed(source, [likely]), seed=0)
    if not sample.is_everything and sample.rows[KEY].nunique() < _FEWEST_VALUES:
        return []
    rows = sample.rows
    while True:
        try:
            return _as_the_reader_would(rows, source.reading, named)
        except SeriesError as error:  # a bad date says nothing about the ids
            is_bad = rows[POSITION].isin(error.lines)
            if not 0 < is_bad.mean() < 0.5:
                raise
            rows = rows[~is_bad]


def _likely_column(source: Source, named: frozenset[str]) -> str | None:
    """The column of labels with the most telling name, and then with the most values."""
    pieces = (piece.compute() for piece in source.rows.map_partitions(_head).to_delayed())
    if (head := next((rows for rows in pieces if len(rows)), None)) is None:
        raise ZooError("The data has no rows.")
    excerpt = source.reading.excerpt(head)
    cells, context = excerpt.cells, source.reading.context(excerpt, named)
    taken = {*named, *find_time_columns(cells, context)}
    typed = Columns(cells.drop(columns=list(taken), errors="ignore"), context).typed
    labels = [x for x in typed if is_text(typed[x]) or (says_id(x) and is_label(typed[x]))]
    return max(
        (name for name in labels if not says_event(name)),
        key=lambda name: (says_series(name), says_id(name), cells[name].nunique()),
        default=None,
    )


def _head(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.head(_HEAD_ROWS)


def _as_the_reader_would(rows: pd.DataFrame, reading: Reading, named: frozenset[str]) -> list[str]:
    excerpt = reading.excerpt(rows)
    context = reading.context(excerpt, named)
    cells, times = take_time(excerpt.cells, find_time_columns(excerpt.cells, context), context)
    typed = Columns(cells, context).typed
    identifier = find_identifier(cells, typed, times, context)
    return find_id_columns(cells, typed, times, identifier, context)
