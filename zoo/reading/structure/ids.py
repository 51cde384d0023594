"""Telling a long table from a wide one, and finding the columns that name its series."""

import numpy as np
import pandas as pd

from zoo.reading.context import Context
from zoo.reading.names import says_calendar, says_id, says_party, says_series, says_time
from zoo.reading.structure.identifiers import (
    Identifier,
    Typed,
    is_label,
    is_of_one_time,
    is_text,
)
from zoo.reading.times.cadence import gaps_between
from zoo.support.errors import ZooError, listing

_MOST_TRIED = 12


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
    if (
        context.remembered.get("id_column") == "none"
        and context.options.duplicates == "sum"
        and not context.is_legacy
    ):
        return []  # the model was trained on the total
    free = [name for name in cells if not context.is_named(name)]
    if "unique_id" in free:
        return ["unique_id"]
    if times is None:
        return [name for name in free if _groups_rows(name, cells, typed)][:1]
    rises = (times[1:] > times[:-1]).all()
    if not rises and (moments := pd.factorize(times, sort=True)[0]).max() + 1 < len(times):
        names = _separating(free, cells, typed, moments)
        # Many columns could split a log into series, and only the user knows which to use.
        if identifier and not _make_whole_series(names, cells, moments, identifier):
            return [name for name in names if says_series(name)][:1]
        if names:
            if timely := [name for name in names if says_time(name)]:
                context.note(
                    f"Each value of {timely[0]!r} was taken to name a series. If it is a part of "
                    "the time, write it as a time of day and name it in --data.time_column."
                )
            return names
        text = [name for name in cells if name in free or is_text(typed[name])]
        if len(text) > len(free) and (names := _separating(text, cells, typed, moments)):
            raise ZooError(
                f"Each time recurs for each value of {listing(names)}, which has another role. "
                "Name it in --data.id_column too, or merge the rows with `--data.id_column none`."
            )
    elif (
        context.edition > 2
        and context.remembered.get("id_column") != "none"
        and (names := [name for name in free if _alternates(name, typed, times, rises)])
    ):
        return names[:1]
    return [n for n in free if says_series(n) and 1 < cells[n].nunique() <= len(cells) / 2][:1]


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
    is_called_so = says_id(name) or says_party(name)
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


def _separating(
    names: list[str], cells: pd.DataFrame, typed: Typed, moments: np.ndarray
) -> list[str]:
    """The fewest columns that, with the time, tell the rows apart and make whole series.

    A covariate such as the weather may also tell two rows of one hour apart, but each of its
    values then turns up only here and there.
    """
    rows, n_moments = len(moments), int(moments.max()) + 1
    repeats = rows - n_moments

    def rank(name: str) -> tuple[bool, bool, bool]:
        return not says_series(name), not says_id(name), not is_text(typed[name])

    likely = [
        name
        for name in sorted(names, key=lambda name: (cells[name].hasnans, rank(name)))
        if (not all(rank(name)) or repeats > rows / 10) and is_label(typed[name])
    ]
    codes = {name: pd.factorize(cells[name])[0] + 1 for name in likely[:_MOST_TRIED]}
    codes = {name: each for name, each in codes.items() if not _numbers_events(each, moments)}
    chosen: list[str] = []
    series, left = np.zeros(rows, np.int64), repeats
    while left > repeats / 100:
        best = None
        for name in [name for name in codes if name not in chosen]:
            split = pd.factorize(series * (codes[name].max() + 1) + codes[name])[0]
            distinct, fill = _coverage(split, moments, n_moments)
            # Sales that are listed only when they happen make sparse series.
            is_sparse = not all(rank(name)) and repeats > rows / 3 and split.max() < rows / 4
            is_whole = fill > 0.6 and (split.max() < rows / 2 or not all(rank(name)))
            gain = left - (rows - distinct)
            if (is_whole or (is_sparse and fill > 0.02)) and gain > (
                best[0] if best else left / 20
            ):
                best = (gain, name, split)
                if gain == left:
                    break
        if best is None:
            break
        left, series = left - best[0], best[2]
        chosen.append(best[1])
    if left > repeats / 20 or repeats <= 2:  # a log of sales has several rows a shop and day
        chosen = [name for name in chosen if says_id(name) and repeats >= rows / 3]
    return sorted(chosen, key=names.index)


def _numbers_events(codes: np.ndarray, moments: np.ndarray) -> bool:
    return codes.max() > moments.max() and is_of_one_time(codes - 1, moments)


def _make_whole_series(
    names: list[str], cells: pd.DataFrame, moments: np.ndarray, identifier: Identifier
) -> bool:
    """Whether the columns leave one row for each series and time, as a long table has."""
    if not names:
        return False
    series = cells.groupby(names, sort=False, dropna=False, observed=True).ngroup().to_numpy()
    distinct, fill = _coverage(series, moments, int(moments.max()) + 1)
    is_dense = fill > 0.6 and series.max() < len(cells) / 2
    return distinct >= 0.99 * len(cells) and (is_dense or not identifier.is_named)


def _coverage(series: np.ndarray, moments: np.ndarray, n_moments: int) -> tuple[int, float]:
    """(distinct pairs of series and time, the share of their spans that the series fill)"""
    pairs = np.sort(series * n_moments + moments, kind="stable")  # quick on rows in order
    owner = pairs // n_moments
    ends = np.flatnonzero(np.diff(owner, append=-1))
    starts = np.concatenate([[0], ends[:-1] + 1])
    distinct = int(np.count_nonzero(np.diff(pairs))) + 1
    return distinct, distinct / float((pairs[ends] - pairs[starts] + 1).sum())
