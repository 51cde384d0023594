"""Telling the user of missing values, and of numbers that seem to stand for them."""

from collections import defaultdict

import numpy as np
import pandas as pd

from zoo.reading.context import Context, counted

_SENTINELS = {
    *(-99, -99.9, -99.99, -200, -999, -999.9, -999.99, -999.25, -9999, -9999.9, -99999, -999999),
    *(999, 999.9, 9999, 9999.9, 99999, 999999, -32768, 32767, 65535),
}
_MOST_LISTED = 15


def note_missing(frame: pd.DataFrame, context: Context) -> None:
    """Count the empty cells and the likely sentinels in the columns of numbers."""
    empty: dict[str, int] = {}
    suspects: dict[float, dict[str, int]] = defaultdict(dict)
    for name, column in frame.items():
        if column.dtype.kind != "f":
            continue
        values = column.to_numpy()
        if (absent := np.isnan(values)).any():
            empty[name], values = int(absent.sum()), values[~absent]
        for mark in _SENTINELS & {values.min(initial=np.inf), values.max(initial=-np.inf)}:
            if _stands_apart(mark, rest := values[values != mark]):
                suspects[mark][name] = len(values) - len(rest)
    if empty:
        context.note(f"Missing values: {_tally(empty, 'cell')}.")
    for mark, counts in suspects.items():
        context.note(
            f"{mark:g} looks like a mark for a missing value: {_tally(counts, 'time')}. If it "
            f'is one, set `--data.missing_values "[{mark:g}]"`.'
        )


def _stands_apart(mark: float, rest: np.ndarray) -> bool:
    """Whether the mark is far from the other values, or the only one below zero."""
    if not len(rest):
        return mark < 0
    return bool(mark < 0 <= rest.min() or abs(rest - mark).min() > 2 * rest.std())


def _tally(counts: dict[str, int], unit: str) -> str:
    shown = [f"{counted(count, unit)} in {name!r}" for name, count in counts.items()][:_MOST_LISTED]
    rest = list(counts.values())[_MOST_LISTED:]
    return ", ".join(shown) + (f", and {sum(rest):,} in {len(rest)} more columns" if rest else "")
