"""Telling a long table from a wide one, and finding the columns that name its series."""

import re

import numpy as np
import pandas as pd

from zoo.reading.context import Context
from zoo.reading.names import (
    says_calendar,
    says_flag,
    says_id,
    says_key,
    says_series,
    says_value,
)
from zoo.reading.options import as_names, as_option
from zoo.reading.questions import question
from zoo.reading.structure.identifiers import (
    Identifier,
    Typed,
    is_label,
    is_text,
)
from zoo.reading.structure.key import KeySearch
from zoo.reading.times.cadence import DAY, gaps_between, usual_gap
from zoo.reading.times.stamps import as_numbers
from zoo.support.errors import listing

_LEFT_OVER = 0.05  # of the repeats; a key that leaves more is that of a log, or of a part of one
_DENSE, _UNBROKEN = 0.6, 0.9  # shares of their spans that series fill
_ROWS_SEEN = 100_000  # in whole series, among which to look for others that share no time
_VALUES_SEEN, _OWN_LEVEL = 3, 0.2  # columns; the share of their variance that own levels leave
_PARTS_OF_YEAR, _PARTS_OF_DAY = 4, 23  # the fewest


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
    if repeats := not rises and (search := KeySearch(free, cells, typed, times)).whole.repeats:
        if given and not search.split(given).repeats:
            return given
        if names := _key(search, cells, typed, times, identifier, context):
            _refuse_part_of_time(names, cells, times, context)
            if not identifier and not given:
                names += _unshared(free, search.split(names).series, typed, times, names, context)
            return [name for name in cells if name in (*given, *names)]
        if not given and not identifier:
            _refuse_key_with_a_role(cells, typed, times, context)
    if not (given or is_wide or (identifier and repeats)):
        given = _unshared(free, np.zeros(len(cells), np.int64), typed, times, [], context)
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
    if set(numeric) - set(search.doubtful) and not any(map(says_value, search.doubtful)):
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
    return names


def _refuse_part_of_time(
    key: list[str], cells: pd.DataFrame, times: pd.Index, context: Context
) -> None:
    """Ask about a column of the key that seems to number the parts of each year or day."""
    time_columns = as_names(context.found.get("time_column"))
    able = [x for x in key if says_calendar(x) or re.search("(?i)period|interval|slot", x)]
    if not (able and len(time_columns) == 1 and isinstance(times, pd.DatetimeIndex)):
        return
    if not times.is_normalized:
        return
    fewest = _PARTS_OF_YEAR if times.is_year_start.all() else _PARTS_OF_DAY
    for name in able:
        numbers = as_numbers(pd.Series(cells[name].unique()).astype(str).str.lstrip("MQW"))
        if not (numbers % 1).any() and numbers.min() <= 1 and fewest <= numbers.max() <= 366:
            raise question(
                f"Each time recurs for each value of {name!r}, which may be a part of the time.",
                {
                    "If it is": {"time_column": [*time_columns, name]},
                    "For a series for each value": {"id_column": as_option(key)},
                },
            )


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


def _unshared(
    free: list[str],
    series: np.ndarray,
    typed: Typed,
    times: pd.Index,
    key: list[str],
    context: Context,
) -> list[str]:
    """The columns that part the `series` of a key into others which share no time."""
    able = [x for x in free if is_text(typed[x]) or (says_key(x) and is_label(typed[x]))]
    if not (able := [x for x in able if x not in key and not says_calendar(x)]):
        return []
    clock = times.asi8 if isinstance(times, pd.DatetimeIndex) else times.to_numpy()
    rows = np.flatnonzero(series <= series.max() * _ROWS_SEEN // len(series))
    targets = [x for x in typed if not is_text(typed[x]) and context.may_be_target(x)]
    found: list[str] = []
    for name in sorted(able, key=says_key, reverse=True):
        labels = pd.factorize(typed[name][rows])[0]
        parts = pd.factorize(series[rows] * (labels.max() + 1) + labels)[0]
        if labels.min() < 0 or not len(pd.unique(series[rows])) <= parts.max() < len(rows) / 6:
            continue
        values = [np.asarray(typed[x][rows]) for x in targets[:_VALUES_SEEN] if x != name]
        verdict = _parting(name, series[rows], parts, clock[rows], values, context)
        if verdict is None:
            raise question(
                f"Each value of {name!r} has its own span of time, and its own level.",
                {
                    "For a series for each": {"id_column": as_option([*key, *found, name])},
                    "If each goes on from the last": {"id_column": as_option(key + found)},
                },
            )
        if verdict:
            found, series = [*found, name], series.copy()
            series[rows] = parts
    return found


def _parting(
    name: str,
    series: np.ndarray,
    parts: np.ndarray,
    clock: np.ndarray,
    values: list[np.ndarray],
    context: Context,
) -> bool | None:
    """Whether the `parts` are series, rather than states of one, as the weather's are; or None.

    Series take turns, as sensors or the bills of the 1st and the 15th do. They keep a pace of their
    own, or else have their own levels and no common one.
    """

    def are_apart() -> bool:
        spreads = (pd.Series(x) for x in values)
        return any(
            (x - x.groupby(parts).transform("mean")).var()
            < _OWN_LEVEL * (x - x.groupby(series).transform("mean")).var()
            for x in spreads
        )

    order, is_called_so = np.lexsort((clock, series)), says_key(name)
    if not len(gaps := gaps_between(clock[order], series[order])):
        return False
    turns, sizes = np.count_nonzero(np.diff(parts[order])), np.bincount(parts)
    if turns == parts.max():  # one after the other
        return None if is_called_so and are_apart() else False
    if turns < (1 - sizes[parts] / np.bincount(series)[series]).sum() / 2:  # half of chance's
        return False
    is_fine = context.found.get("time_format") != "steps" and usual_gap(gaps) < 0.9 * DAY
    is_off_grid = is_fine and (gaps % usual_gap(gaps) > 0).mean() > 0.05
    is_averaged = is_fine and context.options.freq and context.options.duplicates != "sum"
    if is_off_grid and is_averaged and (is_called_so or are_apart()):
        return True
    is_in_blocks = (np.diff(parts) >= 0).all()
    if not (is_called_so or is_in_blocks or is_off_grid or (is_averaged and are_apart())):
        return False
    own = np.lexsort((clock, parts))
    gaps = gaps_between(clock[own], parts[own])
    return bool(len(gaps) and (abs(gaps / np.median(gaps) - 1) < 0.15).mean() > 0.9)
