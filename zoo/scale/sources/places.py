"""Where a row stood in its source. That restores the order after a shuffle, and serves messages."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

POSITION = "(position)"
"""The column that holds it. The brackets keep it apart from the user's columns."""

_ROWS_PER_PART = 1 << 40  # more than any file has


def with_positions(rows: pd.DataFrame, part: int, first: int) -> pd.DataFrame:
    """The rows of a file or partition number `part`, counted on from the row `first`."""
    return rows.assign(**{POSITION: part * _ROWS_PER_PART + first + np.arange(len(rows))})


@dataclass(frozen=True)
class Places:
    """Names a position, as in "line 12 of sales.csv".

    Attributes:
        row_word: What the source calls its rows.
        files: The names of its files; none for a Dask DataFrame.
    """

    row_word: str
    files: tuple[str, ...] = ()

    def __call__(self, position: int) -> str:
        part, row = divmod(int(position), _ROWS_PER_PART)
        return f"{self.row_word} {row} of {self.files[part] if self.files else f'partition {part}'}"
