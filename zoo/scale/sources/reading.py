"""From the shuffled rows of some series to what zoo's reader takes."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from zoo.reading.context import Context
from zoo.reading.excerpt import Excerpt, Offsets
from zoo.reading.names import says_id, says_time
from zoo.reading.options import ReadOptions, as_names
from zoo.reading.structure.labels import label_of
from zoo.reading.values.numbers import MISSING, evident_mark
from zoo.scale.sources.keys import KEY
from zoo.scale.sources.places import POSITION, Places

_CELLS_COMPARED = 100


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

    def excerpt(self, rows: pd.DataFrame, codes: Collection[str] = ()) -> Excerpt:
        """The rows by id and then in the source's order, whatever order the shuffle left.

        Text in the columns of `codes` keeps its spelling.
        """
        ranks = [pd.factorize(rows[name], sort=True)[0] for name in reversed(self.id_columns)]
        rows = rows.iloc[np.lexsort([rows[POSITION].to_numpy(), *ranks])]
        names = [name for name in rows if name not in (KEY, POSITION)]
        cells = pd.DataFrame({name: self._column(rows[name], name in codes) for name in names})
        cells.index = pd.Index(rows[POSITION].to_numpy())
        return Excerpt(
            cells, self.places, self.is_typed, self.settled, self.freq, self.offsets, self.span
        )

    def context(self, excerpt: Excerpt, named: frozenset[str] | None = None) -> Context:
        """For a single step of the reader."""
        return Context(replace(self.options, **self.settled), named, excerpt=excerpt)

    def names(self, rows: pd.DataFrame) -> pd.Series:
        """The name of each series, by its key."""
        first, context = rows.drop_duplicates(KEY), Context(self.options)
        names = [
            "/".join("" if pd.isna(cell) else label_of(cell, context) for cell in cells)
            for cells in first[self.id_columns].itertuples(index=False)
        ]
        return pd.Series(names, first[KEY].to_numpy(), object)

    def _column(self, column: pd.Series, is_code: bool) -> pd.Series:
        """In the type that the reader would be given if it had opened the source itself."""
        is_arrow = isinstance(column.dtype, pd.ArrowDtype | pd.StringDtype)
        if self.is_typed and not is_arrow:
            return column.reset_index(drop=True)
        cells = pa.array(column.array, from_pandas=True)
        if pa.types.is_decimal(cells.type) and cells.type.scale > 0:
            cells = cells.cast(pa.float64())  # or each cell would become a Python object
        elif not (self.is_typed or is_code):
            # Whatever Arrow cannot parse stays text, for the reader's slower and wiser rules.
            with suppress(pa.ArrowInvalid):
                cells = self._parsed(str(column.name), cells)
        return cells.to_pandas(date_as_object=False)

    def _parsed(self, name: str, text: pa.Array) -> pa.Array:
        options = replace(self.options, **self.settled)
        if name in as_names(options.id_column) or says_id(name):
            return text
        if name in as_names(options.time_column) or says_time(name):
            is_plain = not (options.time_format or (self.offsets and self.offsets.are_given))
            return text.cast(pa.timestamp("us")) if is_plain else text
        marks = [*MISSING, *(x for x in options.missing_values or () if isinstance(x, str))]
        text = pc.if_else(pc.is_in(text, pa.array(marks, text.type)), None, text)
        if options.decimal_mark != ".":  # then 1.250 may be more than a thousand
            dotted = text.filter(pc.match_substring(text, "."))[:_CELLS_COMPARED].to_pylist()
            if dotted and (options.decimal_mark or evident_mark(dotted)) != ".":
                return text
        if options.decimal_mark == ",":
            text = pc.replace_substring(text, ",", ".")
        return text.cast(pa.float64())
