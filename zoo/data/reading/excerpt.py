"""A part of a source that is too large to read at once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Excerpt:
    """Some whole series, with what their own rows cannot tell about the source.

    Attributes:
        cells: The rows that `where` keeps, indexed by their positions in the source.
        place: Names a position for a message, as in "line 12 of sales.csv".
        is_typed: Whether the source gives its columns types, as Parquet does.
        settled: The `ReadOptions` that were found for the whole source.
        freq: The frequency of the whole source, once it is known.
    """

    cells: pd.DataFrame
    place: Callable[[int], str]
    is_typed: bool
    settled: Mapping[str, Any]
    freq: str | None
