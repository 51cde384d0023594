"""Columns that number the rows or the events, and so are neither series nor values."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from zoo.reading import names
from zoo.reading.context import Context
from zoo.support.errors import listing

Typed = Mapping[str, np.ndarray | pd.Categorical]
_SAMPLE = 100_000
_VALUES_TRIED = 200


class Identifier(NamedTuple):
    """A column with a value for each event.

    Attributes:
        is_named: Whether its name says so too, as 'Invoice No' and 'Row ID' do.
    """

    name: str
    is_named: bool


def find_identifier(
    cells: pd.DataFrame, typed: Typed, times: pd.Index | None, context: Context
) -> Identifier | None:
    """The likeliest column each of whose values belongs to one time, as an order's number does."""
    if not isinstance(times, pd.DatetimeIndex):
        return None
    labels = [name for name in cells if not context.is_named(name) and is_label(typed[name])]
    events = [name for name in labels if names.says_event(name)]
    others = [n for n in labels if n not in events and names.says_id(n) and not is_text(typed[n])]
    others += [name for name in labels if name not in events and is_text(typed[name])]
    if not events and not others:
        return None
    moments, distinct = pd.factorize(times[:_SAMPLE])
    for name in events + others:
        codes = pd.factorize(cells[name].iloc[:_SAMPLE])[0]
        # With no more values than times, any other column may only be a copy of the date.
        least = max(len(codes) / 100, 5) if name in events else 1.2 * len(distinct)
        if codes.max() + 1 > least and (codes >= 0).mean() > 0.9 and is_of_one_time(codes, moments):
            return Identifier(name, name in events or names.says_id(name))
    return None


def is_of_one_time(codes: np.ndarray, moments: np.ndarray) -> bool:
    """Whether nearly every value of a column occurs at a single time, out of several."""
    # Every row of some of the values is enough to tell.
    some = (codes >= 0) & (codes < _VALUES_TRIED)
    pairs = pd.unique(codes[some] * (moments.max() + 1) + moments[some])
    return bool(moments.any()) and len(pairs) <= 1.02 * min(codes.max() + 1, _VALUES_TRIED)


def is_text(values: np.ndarray | pd.Categorical) -> bool:
    """Whether a typed column holds text."""
    return isinstance(values, pd.Categorical)


def is_label(values: np.ndarray | pd.Categorical) -> bool:
    """Whether a typed column holds text or whole numbers."""
    return is_text(values) or (not values[0] % 1 and bool((values[:1000] % 1 == 0).all()))


def row_number_columns(typed: Typed, context: Context) -> list[str]:
    """The columns that only number the rows, such as the index that pandas saves."""
    found = []
    for name, values in typed.items():
        if names.says_row_number(name) and not context.is_named(name) and not is_text(values):
            is_nameless = name == "column_1" or name.startswith("Unnamed")
            in_order = (np.diff(values) == 1).all()
            is_shuffled = is_nameless and (np.diff(np.sort(values)) == 1).all()
            is_filtered = is_nameless and len(typed) > 1 and _rises_in_whole_steps(values)
            if len(typed) > 1 and (in_order or is_shuffled or is_filtered):
                found.append(name)
    if found:
        context.note(f"Left out {listing(found)}, which only numbers the rows.")
    return found


def _rises_in_whole_steps(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() and (steps % 1 == 0).all() and (steps == 1).mean() > 0.5)
