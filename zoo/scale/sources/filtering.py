"""Keeping the rows that `where` asks for, before anything else is done with them."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from zoo.reading.conditions import conditions_of
from zoo.reading.structure.filtering import rows_with
from zoo.scale.sources.opening import Source
from zoo.support.errors import ZooError, suggest
from zoo.support.spelling import get_logger

log = get_logger(__name__)

Conditions = Mapping[str, list[str]]


def filtered_history(source: Source) -> Source:
    """A value that no row has is probably mistyped, so the whole source is searched for each."""
    conditions = conditions_of(source.reading.options.where or {})
    if absent := [name for name in conditions if name not in source.rows.columns]:
        raise ZooError(
            f"--data.where names {absent[0]!r}, which is no column. "
            + suggest(absent[0], source.rows.columns)
        )
    if not conditions:
        return source
    search = partial(_found, conditions=conditions)
    found = source.rows.map_partitions(search, meta=(None, object)).compute()
    for name, values in conditions.items():
        lacking = [value for value in values if (name, value) not in set(found)]
        if lacking == values:
            raise ZooError(f"No row has {values[0]!r} in column {name!r}. Change --data.where.")
        for value in lacking:
            log.warning("No row has %r in column %r.", value, name)
    return _filtered(source, conditions)


def filtered_future(source: Source) -> Source:
    """Only by the columns that it has: a plan of prices has no order's status."""
    conditions = conditions_of(source.reading.options.where or {})
    return _filtered(source, {x: conditions[x] for x in conditions if x in source.rows.columns})


def _filtered(source: Source, conditions: Conditions) -> Source:
    if not conditions:
        return source
    keep = partial(_kept, conditions=conditions)
    return source._replace(rows=source.rows.map_partitions(keep, meta=source.rows._meta))


def _kept(rows: pd.DataFrame, conditions: Conditions) -> pd.DataFrame:
    for name, values in conditions.items():
        rows = rows[np.any([rows_with(rows[name], value) for value in values], axis=0)]
    return rows


def _found(rows: pd.DataFrame, conditions: Conditions) -> pd.Series:
    pairs = [(name, value) for name, values in conditions.items() for value in values]
    found = [(name, value) for name, value in pairs if rows_with(rows[name], value).any()]
    return pd.Series(found, dtype=object)
