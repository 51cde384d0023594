"""A part of a source that is too large to read at once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timezone
from typing import Any, NamedTuple

import pandas as pd


class Offsets(NamedTuple):
    """What was done with the UTC offsets of times in text.

    Attributes:
        are_given: Whether the times have any.
        zone: In which the times are given, or None if their wall clock was kept.
        step: Microseconds. An offset that differs from the zone's by no multiple of it would move
            a row off the grid.
    """

    are_given: bool
    zone: timezone | None = None
    step: int = 1


@dataclass(frozen=True)
class Excerpt:
    """Some whole series, with what their own rows cannot tell about the source.

    Attributes:
        cells: The rows that `where` keeps, indexed by their positions in the source.
        place: Names a position for a message, as in "line 12 of sales.csv".
        is_typed: Whether the source gives its columns types, as Parquet does.
        settled: The `ReadOptions` that were found for the whole source.
        freq: The frequency of the whole source, once it is known.
        offsets: Likewise.
        span: The first and the last time of the sample, as integers, if far ones are refused.
    """

    cells: pd.DataFrame
    place: Callable[[int], str]
    is_typed: bool
    settled: Mapping[str, Any]
    freq: str | None
    offsets: Offsets | None = None
    span: tuple[int, int] | None = None
