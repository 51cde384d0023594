"""Finding the columns that name the series, without reading the whole source at once.

The first rows do not show them: in a file that is sorted by date, those rows all have one date. So
the reader is shown every row of some values of a likely column, such as some items in all stores.
A column that only a few series need for their key is then sought in the whole source.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import dask.dataframe as dd
import pandas as pd

from zoo.reading.context import Context
from zoo.reading.names import says_event, says_key, says_series, says_value
from zoo.reading.options import as_names
from zoo.reading.structure.identifiers import find_identifier, is_label, is_text
from zoo.reading.structure.ids import find_id_columns
from zoo.reading.times.time_columns import find_time_columns, take_time
from zoo.reading.values.columns import Columns
from zoo.scale.sampling import draw, keyed, rows_of
from zoo.scale.sources.keys import KEY, with_keys
from zoo.scale.sources.opening import Source
from zoo.scale.sources.places import POSITION
from zoo.scale.sources.reading import Reading
from zoo.support.errors import SeriesError, ZooError

_HEAD_ROWS = 100_000
_MOST_DRAWS = 3
_MIXED_SERIES = 20  # of those that may hide several, shown to the reader
_OTHERS = "(others)"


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
        found = _searched(source, named | set(as_names(context.options.out_of_stock)))
    if not found:
        raise ZooError(
            "The work is shared out by series, but no column was found that names them. Name it "
            "in --data.id_column. A wide table must first be made long: a row for each series and "
            "time."
        )
    return found


def _searched(source: Source, named: frozenset[str]) -> list[str]:
    labels = _labels(source, named)
    if labels == ["unique_id"] or not (key := labels[:1]):
        return labels
    for _ in range(_MOST_DRAWS):
        sample = draw(keyed(source, key), seed=0, by_rows_alone=True)
        found = _as_the_reader_would(sample.rows, source.reading, named)
        if sample.is_everything:
            return found
        if not found or set(key) <= set(found):
            break
        key = found  # the sample was drawn by a covariate, and holds only parts of series
    key = found or key
    if len(mixed := _mixed_series(keyed(source, key), with_keys(sample.rows, key), labels, key)):
        together = pd.concat([sample.rows, mixed]).drop_duplicates(POSITION)
        return _as_the_reader_would(together, source.reading, named)
    is_one_long_series = sample.rows[KEY].nunique() == 1
    return key if is_one_long_series else found


def _labels(source: Source, named: frozenset[str]) -> list[str]:
    """The columns that may be ids: first that with the most telling name and the most values."""
    pieces = (piece.compute() for piece in source.rows.map_partitions(_head).to_delayed())
    if (head := next((rows for rows in pieces if len(rows)), None)) is None:
        raise ZooError("The data has no rows.")
    excerpt = source.reading.excerpt(head)
    cells, context = excerpt.cells, source.reading.context(excerpt, named)
    taken = {*named, *find_time_columns(cells, context)}
    typed = Columns(cells.drop(columns=list(taken), errors="ignore"), context).typed
    able = [x for x in typed if is_text(typed[x]) or says_key(x) or not says_value(x)]
    if not able and len(typed) > 1:  # a price may name the series
        able = [min(typed, key=lambda name: cells[name].nunique())]

    def rank(name: str) -> tuple[bool, bool, bool, bool, int]:
        is_plain = is_text(typed[name]) or says_key(name)
        count = cells[name].nunique() * is_plain  # of other numbers, the first is the likeliest
        return says_series(name), says_key(name), is_plain, is_label(typed[name]), count

    return sorted((name for name in able if not says_event(name)), key=rank, reverse=True)


def _head(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.head(_HEAD_ROWS)


def _mixed_series(
    rows: dd.DataFrame, sample: pd.DataFrame, labels: list[str], key: list[str]
) -> pd.DataFrame:
    """The rows of some series in which a label changes that no sampled series changes."""
    counts = sample.groupby(KEY)[[x for x in labels if x not in key]].nunique(dropna=False)
    if not (steady := list(counts.columns[counts.max() <= 1])):
        return sample.iloc[:0]
    pairs = partial(_pairs, columns=steady)
    sizes = rows.map_partitions(pairs, meta=pairs(rows._meta)).drop_duplicates()[KEY].value_counts()
    keys = sorted(sizes[sizes > 1].compute().index)[:_MIXED_SERIES]
    return rows_of(rows, keys) if keys else sample.iloc[:0]


def _pairs(rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    others = with_keys(rows[columns], columns)[KEY]
    return rows[[KEY]].assign(**{_OTHERS: others}).drop_duplicates()


def _as_the_reader_would(rows: pd.DataFrame, reading: Reading, named: frozenset[str]) -> list[str]:
    excerpt = reading.excerpt(rows)
    context = reading.context(excerpt, named)
    try:
        cells, times = take_time(excerpt.cells, find_time_columns(excerpt.cells, context), context)
    except SeriesError as error:  # a bad date says nothing about the ids
        if not 0 < (is_bad := rows[POSITION].isin(error.lines)).mean() < 0.5:
            raise
        return _as_the_reader_would(rows[~is_bad], reading, named)
    typed = Columns(cells, context).typed
    identifier = find_identifier(cells, typed, times, context)
    return find_id_columns(cells, typed, times, identifier, context)
