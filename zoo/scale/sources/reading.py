"""From the shuffled rows of some series to what zoo's reader takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from zoo.reading.context import Context
from zoo.reading.excerpt import Excerpt, Offsets
from zoo.reading.options import ReadOptions, as_names
from zoo.reading.structure.labels import label_of
from zoo.scale.sources.keys import KEY
from zoo.scale.sources.places import POSITION, Places


@dataclass(frozen=True)
class Reading:
    """How the rows of one source are read.

    Attributes:
        options: What the user declared.
        places, is_typed, settled, freq, offsets, span: As in `Excerpt`.
    """

    places: Places
    options: ReadOptions
    is_typed: bool
    settled: Mapping[str, Any] = field(default_factory=dict)
    freq: str | None = None
    offsets: Offsets | None = None
    span: tuple[int, int] | None = None

    @property
    def id_columns(self) -> list[str]:
        """Empty until they are settled."""
        return as_names(self.settled.get("id_column"))

    def settling(self, **found: Any) -> Self:
        """With further options settled."""
        given = {name: value for name, value in found.items() if value is not None}
        return replace(self, settled={**self.settled, **given})

    def excerpt(self, rows: pd.DataFrame) -> Excerpt:
        """The rows by id and then in the source's order, whatever order the shuffle left."""
        ranks = [pd.factorize(rows[name], sort=True)[0] for name in reversed(self.id_columns)]
        rows = rows.iloc[np.lexsort([rows[POSITION].to_numpy(), *ranks])]
        names = [name for name in rows if name not in (KEY, POSITION)]
        cells = pd.DataFrame({name: self._column(rows[name]) for name in names})
        cells.index = pd.Index(rows[POSITION].to_numpy())
        return Excerpt(
            cells, self.places, self.is_typed, self.settled, self.freq, self.offsets, self.span
        )

    def context(self, excerpt: Excerpt, named: frozenset[str] | None = None) -> Context:
        """For a single step of the reader."""
        return Context(replace(self.options, **self.settled), named, excerpt=excerpt)

    def names(self, rows: pd.DataFrame) -> pd.Series:
        """The name of each series, by its key."""
        first = rows.drop_duplicates(KEY)
        names = [
            "/".join("" if pd.isna(cell) else label_of(cell) for cell in cells)
            for cells in first[self.id_columns].itertuples(index=False)
        ]
        return pd.Series(names, first[KEY].to_numpy(), object)

    @staticmethod
    def _column(column: pd.Series) -> pd.Series:
        """In a type of pandas' own. Text stays text, for the reader to parse."""
        if not isinstance(column.dtype, pd.ArrowDtype):
            return column.reset_index(drop=True)
        cells = pa.array(column.array, from_pandas=True)
        if pa.types.is_decimal(cells.type) and cells.type.scale > 0:
            cells = cells.cast(pa.float64())  # or each cell would become a Python object
        return cells.to_pandas(date_as_object=False)
