"""Finding the series that a sum would count twice: totals in the data, and copies."""

import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from zoo.data.hierarchy.nests import ALL, Nests, columns_of
from zoo.support.errors import ZooError, listing

_WORDS = "totals?|subtotal|sum|all|overall|gesamt|summe|totale|totaal|итого|всего|合计|总计|合計"
_IS_TOTAL = re.compile(rf"\W*(grand )?({_WORDS})\W*|", re.IGNORECASE)  # or an empty cell
_MAY_BE_TOTAL = re.compile(rf"\b({_WORDS})\b", re.IGNORECASE)
_ROUNDING, _LOOSELY = 1e-3, 0.05  # how far a total may be from its parts: unnamed, and named
_FEWEST_VALUES = 8  # that are not 0, for two series to be equal by more than chance

Note = Callable[[str], None]


def counted_once(labels: pd.DataFrame, values: np.ndarray, nests: Nests, note: Note) -> np.ndarray:
    """[series]: False for those that are totals of others. Copies are refused.

    Args:
        labels: A row for each series: the grouping columns, and any others that name it.
        values: [series, steps], with 0 for no value.
        nests: The hierarchy.
        note: Takes what the user should know.
    """
    kept = ~_named_totals(labels, values)
    extras = tuple((name,) for name in labels if name not in columns_of(nests))
    for nest in (*extras, *nests):
        for depth in reversed(range(len(nest))):
            finer = [*nest[depth + 1 :], *(x for (x,) in extras if nest not in extras)]
            kept[kept] = ~_sums_of_siblings(labels[kept], values[kept], nest[depth], finer)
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
        for parent, child in pairwise(nest):
            _check_parents(labels[kept], values[kept], nest[: nest.index(parent) + 1], child, note)
    return kept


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


def _named_totals(labels: pd.DataFrame, values: np.ndarray) -> np.ndarray:
    """The series with a label such as "Total", where the data holds their parts too."""
    is_open = np.stack([_matches(labels[name], _IS_TOTAL.fullmatch) for name in labels], 1)
    is_total, is_part = np.zeros(len(labels), bool), is_open.sum(1) == 0
    for pattern in np.unique(is_open[~is_part], axis=0):
        rows = np.flatnonzero((is_open == pattern).all(1))
        groups = _groups(labels, list(labels.columns[~pattern]))
        parts = _summed(values * is_part[:, None], groups)[groups[rows]] * (values[rows] != 0)
        size, own = np.abs(parts).sum(1), np.abs(values[rows]).sum(1)
        adds_up = (np.abs(values[rows] - parts).sum(1) <= _LOOSELY * size) & (size > 0)
        is_total[rows] = adds_up
        # One that is smaller than its supposed parts is a series with an unlucky name.
        is_worded = (labels.iloc[rows, pattern] != "").any(axis=1).to_numpy()
        if (odd := ~adds_up & is_worded & (size > 0) & (own > (1 - _LOOSELY) * size)).any():
            raise ZooError(
                f"Series {_names(labels.iloc[rows[odd]])[0]!r} is named like a total, but it is "
                f"{own[odd][0] / size[odd][0]:.0%} of the sum of its parts. If it is a total, "
                "remove its rows, or it would be counted twice. If it is not, rename it."
            )
    return is_total


def _sums_of_siblings(
    labels: pd.DataFrame, values: np.ndarray, column: str, finer: list[str]
) -> np.ndarray:
    """The series under a value of `column` that equals the column's other values together."""
    shared = [name for name in labels if name != column and name not in finer]
    members = _groups(labels, [*shared, column])
    first = np.unique(members, return_index=True)[1]
    families, own = _groups(labels, shared)[first], _summed(values, members)
    size = np.abs(own).sum(1)
    is_half = np.abs(_summed(own, families)[families] - 2 * own).sum(1) <= _ROUNDING * size
    # Of two equal series, only a name can say which is the total.
    has_several = np.bincount(families, size > 0)[families] > 2
    is_plain = has_several & ((own != 0).sum(1) >= _FEWEST_VALUES)
    is_named = _matches(labels[column].iloc[first], _MAY_BE_TOTAL.search) & (size > 0)
    return (is_half & (is_plain | is_named))[members]


def _check_parents(
    labels: pd.DataFrame, values: np.ndarray, above: tuple[str, ...], child: str, note: Note
) -> None:
    """A name under two parents is two series, unless both have the same values."""
    parent = above[-1]
    pairs = labels[[parent, child]].drop_duplicates()
    if (shared := pairs[pairs[child].duplicated(keep=False)]).empty:
        return
    rows = np.flatnonzero(labels[child].isin(shared[child]))
    rows = rows[((values[rows] != 0).sum(1) >= _FEWEST_VALUES) & (np.ptp(values[rows], axis=1) > 0)]
    keys = labels.iloc[rows].drop(columns=list(above))
    keys[parent] = [hash(values[row].tobytes()) for row in rows]
    if (copies := keys.duplicated(keep=False).to_numpy()).any():
        name = labels[child].iloc[rows[copies][0]]
        raise ZooError(
            f"{child} {name!r} is listed with the same values under {parent} "
            f"{listing(shared[parent][shared[child] == name])}, so it would be counted twice. "
            "Keep its rows under one of them."
        )
    name, count = shared[child].iloc[0], shared[child].nunique()
    advice = f"If it is one {child} that moved, give all its rows the same {parent}."
    if count == pairs[child].nunique() > 1:
        advice = f"For totals by {child} too, put it in a list of its own in --data.hierarchy."
    note(
        f"{child} {name!r} lies in more than one {parent} "
        f"({listing(shared[parent][shared[child] == name], 3)})"
        + f", and so do {count - 1:,} more" * (count > 1)
        + f". Under each it is a separate series, so no row is counted twice. {advice}"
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
