"""Telling a long table from a wide one, and finding the columns that name its series."""

import numpy as np
import pandas as pd

from zoo.reading.context import Context
from zoo.reading.names import (
    says_calendar,
    says_flag,
    says_id,
    says_key,
    says_series,
    says_time,
    says_value,
)
from zoo.reading.options import as_option
from zoo.reading.questions import question
from zoo.reading.structure.identifiers import (
    Identifier,
    Typed,
    is_label,
    is_text,
)
from zoo.reading.structure.key import KeySearch
from zoo.reading.times.cadence import gaps_between
from zoo.support.errors import listing

_LEFT_OVER = 0.05  # of the repeats; a key that leaves more is that of a log, or of a part of one
_DENSE, _UNBROKEN = 0.6, 0.9  # shares of their spans that series fill


def find_id_columns(
    cells: pd.DataFrame,
    typed: Typed,
    times: pd.Index | None,
    identifier: Identifier | None,
    context: Context,
) -> list[str]:
    """The columns that name the series; none for a wide table."""
    if context.options.id_column is not None:
        return context.declared_columns("id_column", cells)
    if names := context.remembered_columns("id_column", cells):
        return names
    is_wide = context.remembered.get("id_column") == "none"
    if is_wide and context.options.duplicates == "sum":
        return []  # the model was trained on the total
    free = [name for name in cells if not context.is_named(name)]
    given = ["unique_id"] * ("unique_id" in free)
    others = [x for x in free if x not in given and not (says_value(x) or says_flag(x))]
    if given and not any(is_label(typed[name]) for name in others):
        return given
    if times is None:
        return given or [name for name in free if _groups_rows(name, cells, typed)][:1]
    rises = (times[1:] > times[:-1]).all()
    if not rises and (search := KeySearch(free, cells, typed, times)).whole.repeats:
        if given and not search.split(given).repeats:
            return given
        if names := _key(search, cells, typed, times, identifier, context):
            return [name for name in cells if name in (*given, *names)]
        if not given and not identifier:
            _refuse_key_with_a_role(cells, typed, times, context)
    elif not (given or is_wide):
        given = [name for name in free if _alternates(name, typed, times, rises)][:1]
    named = [n for n in free if says_series(n) and 1 < cells[n].nunique() <= len(cells) / 2]
    return given or named[:1]


def _key(
    search: KeySearch,
    cells: pd.DataFrame,
    typed: Typed,
    times: pd.Index,
    identifier: Identifier | None,
    context: Context,
) -> list[str]:
    """The key's columns or, where rows remain that nothing tells apart, the plain ids of them."""
    numeric = [name for name in cells if not (is_text(typed[name]) or says_key(name))]
    key, rows = search.find(list(filter(context.may_be_target, numeric))), len(cells)
    names = list(key.columns)
    context.doubtful_ids = [name for name in cells if name in search.doubtful]
    if identifier:  # many columns could split a log into series, and only the user knows which
        is_dense = key.fill > _DENSE and key.count < rows / 2
        is_long_table = key.repeats <= rows / 100 and (is_dense or not identifier.is_named)
        return names if is_long_table else [name for name in names if says_series(name)][:1]
    if key.repeats > _LEFT_OVER * search.whole.repeats:
        is_copy = cells.assign(**{"(time)": times}).duplicated().to_numpy()
        if is_copy.sum() > key.repeats / 2:  # as when two exports overlap
            once = {name: column[~is_copy] for name, column in typed.items()}
            found = find_id_columns(cells[~is_copy], once, times[~is_copy], None, context)
            if found and context.options.duplicates != "sum":
                return found
        is_revised = context.options.duplicates not in (None, "sum") and key.fill > _UNBROKEN
        is_crowded = search.whole.repeats >= rows / 3

        def is_plain(name: str) -> bool:
            return (is_crowded and says_id(name)) or (is_revised and name not in numeric)

        names = list(filter(is_plain, names))
    if timely := [name for name in names if says_time(name)]:
        context.note(
            f"Each value of {timely[0]!r} was taken to name a series. If it is a part of the time, "
            "write it as a time of day and name it in --data.time_column."
        )
    return names


def _refuse_key_with_a_role(
    cells: pd.DataFrame, typed: Typed, times: pd.Index, context: Context
) -> None:
    """A key that needs a covariate or an attribute. Only the user may give a column two roles."""
    able = [x for x in cells if not context.is_named(x) or is_text(typed[x]) or says_key(x)]
    if any(map(context.is_named, able)):
        key = KeySearch(able, cells, typed, times).find([])
        if not key.repeats and (taken := list(filter(context.is_named, key.columns))):
            raise question(
                f"Each time recurs for each value of {listing(taken)}, which has another role.",
                {
                    "For a series for each value": {"id_column": as_option(list(key.columns))},
                    "For one total": {"id_column": "none", "duplicates": "sum"},
                },
            )


def _groups_rows(name: str, cells: pd.DataFrame, typed: Typed) -> bool:
    """With no time to go by: whether a column has an id's name, or heads blocks of rows."""
    is_first_text = name == cells.columns[0] and is_text(typed[name])
    if not (says_id(name) or is_first_text) or not is_label(typed[name]):
        return False
    codes = pd.factorize(cells[name])[0]
    count, in_blocks = codes.max() + 1, (np.diff(codes) >= 0).all()
    return bool(1 < count <= len(codes) / 3 and codes.min() == 0 and (in_blocks or says_id(name)))


def _alternates(name: str, typed: Typed, times: pd.Index, is_sorted: bool) -> bool:
    """Whether a column names series that share no time, as bills on the 1st and on the 15th do.

    Each has to be regular, and to run beside another. Unless the column's name shows it to be an
    id, the rows must also come series by series.
    """
    is_called_so = says_key(name)
    if says_calendar(name) or not (is_called_so or (is_text(typed[name]) and not is_sorted)):
        return False
    codes = pd.factorize(typed[name])[0]
    if codes.min() < 0 or not 0 < codes.max() < len(codes) / 6:
        return False
    if not is_called_so and (np.diff(codes) < 0).any():
        return False
    clock = times.asi8 if isinstance(times, pd.DatetimeIndex) else times.to_numpy()
    order = np.lexsort((clock, codes))
    gaps = gaps_between(clock[order], codes[order])
    changes = np.count_nonzero(np.diff(codes[clock.argsort()]))
    is_regular = (abs(gaps / np.median(gaps) - 1) < 0.15).mean() > 0.9
    return bool(changes > len(codes) / 2 and is_regular)
