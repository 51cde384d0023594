"""What a fit needs although few series have it.

A model knows only the columns and the categories that have values in its sample, so some series
are added for those. The source is searched only for columns that may need it.
"""

from collections.abc import Collection, Mapping
from functools import partial

import dask
import dask.dataframe as dd
import pandas as pd

from zoo.data.preparing.roles import MOST_CATEGORIES
from zoo.data.spec import DataSpec
from zoo.reading.values.columns import spelling
from zoo.reading.values.numbers import MISSING, MISSING_TEXT
from zoo.scale.sampling import ranks_of, rows_of
from zoo.scale.sources.keys import KEY

_SERIES_FOR_EACH = 20  # several, since a series may have the value only after its training rows

Wanted = Mapping[str, Collection[str] | None]
"""For each column, the categories that are not sought, or None if any value is."""


def sparse_columns(sample: pd.DataFrame, named: Collection[str]) -> Wanted:
    """The named columns in which few of the sampled series have a value."""
    few = min(_SERIES_FOR_EACH, sample[KEY].nunique() / 2)
    present = (name for name in sample if name in named)
    return {x: None for x in present if sample[KEY][_has_value(sample[x])].nunique() < few}


def open_categories(sample: pd.DataFrame, spec: DataSpec) -> Wanted:
    """The columns that have room for more categories."""
    return {x: y for x, y in spec.categories.items() if x in sample and len(y) < MOST_CATEGORIES}


def with_series_for(
    wanted: Wanted, sample: pd.DataFrame, rows: dd.DataFrame, seed: int
) -> pd.DataFrame:
    """The sample, and at most as many series again, taken in turn for each thing that is wanted."""
    if not wanted:
        return sample
    of_piece = dask.delayed(partial(_holders, wanted=wanted, seed=seed))
    found = _lowest(pd.concat(dask.compute(*map(of_piece, rows.to_delayed()))))
    turns = found.groupby(["column", "category"]).cumcount().to_numpy()
    keys, sampled = found[KEY].iloc[turns.argsort(kind="stable")], sample[KEY].unique()
    if not len(keys := keys[~keys.isin(sampled)].unique()[: len(sampled)]):
        return sample
    return pd.concat([sample, rows_of(rows, keys)], ignore_index=True)


def _holders(rows: pd.DataFrame, wanted: Wanted, seed: int) -> pd.DataFrame:
    found = []
    for name, known in wanted.items():
        if known is None:
            some = rows.loc[_has_value(rows[name]), [KEY]].assign(category="")
        else:
            codes, cells = pd.factorize(rows[name])
            words = pd.Index([*map(spelling, cells.tolist()), ""])
            is_new = ~words.isin([*known, *MISSING_TEXT])[codes]
            some = rows.loc[is_new, [KEY]].assign(category=words[codes[is_new]])
        found.append(some.assign(column=name, rank=ranks_of(some, seed)))
    return _lowest(pd.concat(found))


def _lowest(found: pd.DataFrame) -> pd.DataFrame:
    """As in `sampling.py`, the lowest ranks of the source are among the lowest of its pieces."""
    found = found.drop_duplicates().sort_values(["rank", "column", "category"], ignore_index=True)
    return found.groupby(["column", "category"]).head(_SERIES_FOR_EACH)


def _has_value(column: pd.Series) -> pd.Series:
    is_text = pd.api.types.is_string_dtype(column.dtype)
    return column.notna() & ~column.isin(MISSING) if is_text else column.notna()
