"""Finding the series that a sum would count twice: totals in the data, and copies."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from zoo.support.errors import ZooError, listing
from zoo.tables.hierarchy.nests import ALL, Nests, columns_of

_WORDS = "totals?|subtotal|sum|all|overall|gesamt|summe|totale|totaal|итого|всего|合计|总计|合計"
_IS_TOTAL = re.compile(rf"\W*(grand )?({_WORDS})\W*|", re.IGNORECASE)  # or an empty cell
_MAY_BE_TOTAL = re.compile(rf"\b({_WORDS})\b", re.IGNORECASE)
_TOLERANCE = 1e-3  # how far a total may be from its parts
_NAMED_TOLERANCE = 0.05  # the same, if it is named like a total
_FEWEST_VALUES = 8  # that are not 0, for two series to be equal by more than chance
_MOST_STEPS = 0.75  # the share at which a total equals its parts, if they have gaps
_SHARE_OF_CHANGES = 0.25  # a rounded total is far nearer to its parts than to its own last value
_SHARE_OF_ALL = 0.1  # totals hold half of the sum of all rows, or less if only some groups have one
_MOST_PARENTS = 5  # under which a name's series are all compared with each other

Note = Callable[[str], None]


def counted_once(labels: pd.DataFrame, values: np.ndarray, nests: Nests, note: Note) -> np.ndarray:
    """[series]: False for those that are totals of others. Copies are refused.

    Args:
        labels: A row for each series: the grouping columns, and any others that name it.
        values: [series, steps], with NaN for no value.
        nests: The hierarchy.
        note: Takes what the user should know.
    """
    kept = ~_named_totals(labels, np.nan_to_num(values), note)
    is_suspect = np.zeros_like(kept)
    extras = tuple((name,) for name in labels if name not in columns_of(nests))
    for nest in (*extras, *nests):
        for depth in reversed(range(len(nest))):
            finer = [*nest[depth + 1 :], *(x for (x,) in extras if nest not in extras)]
            is_sum, is_near = _sums_of_siblings(labels[kept], values[kept], nest[depth], finer)
            is_suspect[kept] |= is_near
            kept[kept] = ~is_sum
    if (is_suspect := is_suspect & kept).any():
        note(
            f"Each of {listing(_names(labels[is_suspect]), 4)} is nearly the sum of other series "
            "in the data. If it is their total, remove its rows, or it is counted twice."
        )
    if not kept.all():
        note(
            f"Left out {listing(_names(labels[~kept]), 4)}: each is the sum of other series in the "
            "data, and would be counted twice. The hierarchy makes its own totals."
        )
    if (reserved := labels[kept].eq(ALL).any(axis=1)).any():
        raise ZooError(
            f"Series {_names(labels[kept][reserved])[0]!r} holds {ALL!r}, which stands for a "
            "total, but its parts are not in the data. Rename it, or remove its rows."
        )
    for nest in nests:
        for depth, child in enumerate(nest[1:], 1):
            _refuse_copies(labels[kept], values[kept], nest[:depth], child)
            _note_parents(labels[kept], nest[depth - 1], child, note)
        if extras:
            _refuse_copies(labels[kept], values[kept], nest, *extras[0])
    return kept


def refuse_hidden_totals(columns: Mapping[str, Any]) -> None:
    """Refuse rows named like totals in columns whose rows are about to be added up unseen."""
    sizes = [np.abs(x) for x in columns.values() if x.dtype.kind == "f"]
    for name, column in columns.items():
        if column.dtype.kind == "f":
            continue
        codes, words = pd.factorize(column)
        has_total_word = [bool(str(x).strip() and _IS_TOTAL.fullmatch(str(x))) for x in words]
        rows = np.array([*has_total_word, False])[codes]
        if not rows.all() and any(np.nansum(x[rows]) > _SHARE_OF_ALL * np.nansum(x) for x in sizes):
            raise ZooError(
                f"Some rows have {words[codes[rows.argmax()]]!r} in column {name!r}. If they are "
                "totals, adding up each group's rows would count them twice. Remove them, or add "
                f"`--data.id_column {name}` to have them checked."
            )


def counted_elsewhere(labels: pd.DataFrame, seen: np.ndarray, nests: Nests) -> np.ndarray:
    """[series, steps]: True where a series that moved between parents is under another one.

    It has moved if its name is under several parents, but never under two at the same time.
    """
    elsewhere = np.zeros_like(seen)
    for nest in nests:
        for depth in range(1, len(nest)):
            groups = _groups(labels, [name for name in labels if name not in nest[:depth]])
            if groups.max() + 1 < len(groups):
                count = _summed(seen.astype(float), groups)
                elsewhere |= ((count == 1) & (count.max(1, keepdims=True) == 1))[groups] & ~seen
    return elsewhere


def _named_totals(labels: pd.DataFrame, values: np.ndarray, note: Note) -> np.ndarray:
    """The series with a label such as "Total", where the data holds their parts too."""
    is_total_label = np.stack([_matches(labels[name], _IS_TOTAL.fullmatch) for name in labels], 1)
    is_total, is_part = np.zeros(len(labels), bool), is_total_label.sum(1) == 0
    for pattern in np.unique(is_total_label[~is_part], axis=0):
        rows = np.flatnonzero((is_total_label == pattern).all(1))
        groups = _groups(labels, list(labels.columns[~pattern]))
        parts = _summed(values * is_part[:, None], groups)[groups[rows]] * (values[rows] != 0)
        size, own = np.abs(parts).sum(1), np.abs(values[rows]).sum(1)
        adds_up = (np.abs(values[rows] - parts).sum(1) <= _NAMED_TOLERANCE * size) & (size > 0)
        is_total[rows] = adds_up
        has_total_word = (labels.iloc[rows, pattern] != "").any(axis=1).to_numpy()
        if len(odd := np.flatnonzero(~adds_up & has_total_word & (size > 0))):
            shares = own[odd] / size[odd]
            message = (
                f"Series {_names(labels.iloc[rows[odd]])[shares.argmax()]!r} is named like a "
                f"total, but it is {shares.max():.0%} of the sum of its parts. If it is a total, "
                "remove its rows, or it would be counted twice. If it is not, rename it."
            )
            if shares.max() > 1 - _NAMED_TOLERANCE:
                raise ZooError(message)
            note(message)  # a smaller one may be a real series with such a name
    return is_total


def _sums_of_siblings(
    labels: pd.DataFrame, values: np.ndarray, column: str, finer: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The series under a value of `column` that equals its other values together, and nearly so."""
    shared = [name for name in labels if name != column and name not in finer]
    members = _groups(labels, [*shared, column])
    first = np.unique(members, return_index=True)[1]
    families, own = _groups(labels, shared)[first], _summed(np.nan_to_num(values), members)
    is_seen = _summed(~np.isnan(values), members) > 0
    miss = np.abs(_summed(own, families)[families] - 2 * own) * is_seen
    size, changes = np.abs(own).sum(1), np.abs(np.diff(own) * (is_seen[:, 1:] & is_seen[:, :-1]))
    agreeing = ((own != 0) & (miss <= _TOLERANCE * np.abs(own))).sum(1)
    compared = ((own != 0) | (miss != 0)).sum(1)
    is_sum = miss.sum(1) <= _TOLERANCE * size
    is_sum |= agreeing >= np.maximum(2 * _FEWEST_VALUES, _MOST_STEPS * compared)
    is_near = miss.sum(1) <= np.minimum(_NAMED_TOLERANCE * size, _SHARE_OF_CHANGES * changes.sum(1))
    # Of two equal series, only a name can say which is the total.
    has_several = np.bincount(families, size > 0)[families] > 2
    is_plain = has_several & ((own != 0).sum(1) >= _FEWEST_VALUES)
    is_named = _matches(labels[column].iloc[first], _MAY_BE_TOTAL.search) & (size > 0)
    return (is_sum & (is_plain | is_named))[members], (is_near & (is_plain | is_named))[members]


def _refuse_copies(
    labels: pd.DataFrame, values: np.ndarray, above: tuple[str, ...], child: str
) -> None:
    """Refuse a name under two parents that has the same values wherever both are listed."""
    groups = _groups(labels, [name for name in labels if name not in above])
    rows = np.flatnonzero(np.bincount(groups)[groups] > 1)
    # Whole copies become neighbours, however many parents the name has.
    hashes = np.array([hash(values[row].tobytes()) for row in rows])
    rows = rows[np.lexsort((hashes, groups[rows]))]
    for distance in range(1, _MOST_PARENTS):
        pairs = np.stack([rows[:-distance], rows[distance:]], 1)
        pairs = pairs[groups[pairs[:, 0]] == groups[pairs[:, 1]]]
        if len(copies := pairs[_are_copies(values[pairs[:, 0]], values[pairs[:, 1]])]):
            both = labels.iloc[np.sort(copies[0])]
            parent = next(name for name in reversed(above) if both[name].is_unique)
            raise ZooError(
                f"{child} {both[child].iloc[0]!r} is listed with the same values under {parent} "
                f"{listing(both[parent])}, so it would be counted twice. Keep its rows under one "
                "of them."
            )


def _are_copies(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """[pairs, steps] twice -> [pairs]. Zeros at either end may stand for absent rows."""
    is_shared = ~np.isnan(one + other)
    for has_value in (np.abs(one) > 0, np.abs(other) > 0):
        is_shared &= np.logical_or.accumulate(has_value, 1)
        is_shared &= np.logical_or.accumulate(has_value[:, ::-1], 1)[:, ::-1]
    lowest = one.min(1, where=is_shared, initial=np.inf)
    varies = lowest < one.max(1, where=is_shared, initial=-np.inf)
    has_enough = (is_shared & (one != 0)).sum(1) >= _FEWEST_VALUES
    return (one == other).all(1, where=is_shared) & varies & has_enough


def _note_parents(labels: pd.DataFrame, parent: str, child: str, note: Note) -> None:
    """A name under two parents is two series."""
    pairs = labels[[parent, child]].drop_duplicates()
    if (shared := pairs[pairs[child].duplicated(keep=False)]).empty:
        return
    name, count = shared[child].iloc[0], shared[child].nunique()
    advice = f"If it is one {child} that moved, give all its rows the same {parent}."
    if count == pairs[child].nunique() > 1:
        advice = f"For totals by {child} too, put it in a list of its own in --data.hierarchy."
    note(
        f"{child} {name!r} lies in more than one {parent} "
        f"({listing(shared[parent][shared[child] == name], 3)})"
        + f", and so do {count - 1:,} more" * (count > 1)
        + f". Under each it is a separate series, and the totals hold them all. {advice}"
    )


def _matches(column: pd.Series, test: Callable[[str], object]) -> np.ndarray:
    codes, words = pd.factorize(column)
    return np.array([bool(test(word)) for word in words])[codes]


def _groups(labels: pd.DataFrame, columns: list[str]) -> np.ndarray:
    if not columns:
        return np.zeros(len(labels), np.int64)
    return labels.groupby(columns, sort=False).ngroup().to_numpy()


def _summed(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups))))) @ values


def _names(labels: pd.DataFrame) -> list[str]:
    return ["/".join(row) for row in labels.to_numpy().tolist()]
