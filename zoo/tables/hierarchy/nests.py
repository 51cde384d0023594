"""What the `hierarchy` option says."""

from collections import Counter
from itertools import product
from math import prod
from typing import Any, TypeAlias

from zoo.support.errors import ZooError

Hierarchy: TypeAlias = list[str | list[str]] | str
"""As a user writes it: one column, one nest of columns, or a list of nests."""
Nests: TypeAlias = tuple[tuple[str, ...], ...]
"""Columns from coarse to fine in each nest. The nests are crossed."""

ALL = "(all)"
"""What a node holds in a column that it sums over."""
TOTAL = "total"
"""The name of the top level."""

_RESULT_COLUMNS = ("ds", "forecast", "path", "value", "trend", "holidays")
_MOST_LEVELS = 128  # seven crossed columns; with eight, 60 series take gigabytes to reconcile


def nests_of(hierarchy: Hierarchy) -> Nests:
    """The option, checked. A flat list is one nest."""
    is_nested = _is_list(hierarchy) and any(map(_is_list, hierarchy))
    nests: list[Any] = [
        x if _is_list(x) else [x] for x in (hierarchy if is_nested else [hierarchy])
    ]
    names = [name for nest in nests for name in nest]
    if not all(nests) or not all(isinstance(name, str) and name for name in names):
        raise ZooError(
            "--data.hierarchy lists columns from coarse to fine, such as [region, store], or "
            f"several such lists to cross, such as [[region, store], [category]]; not {hierarchy}."
        )
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise ZooError(f"--data.hierarchy names {twice[0]!r} twice. Name each column once.")
    if taken := [name for name in names if name in _RESULT_COLUMNS]:
        raise ZooError(
            f"--data.hierarchy names {taken[0]!r}, which is also a column of the results. Rename "
            "that column of the data."
        )
    if (levels := prod(len(nest) + 1 for nest in nests)) > _MOST_LEVELS:
        raise ZooError(
            f"--data.hierarchy makes {levels:,} levels of groups, and the limit is {_MOST_LEVELS}. "
            "Each list that is crossed at least doubles them. Cross fewer, and put columns that "
            "lie within each other into one list, such as [region, store]."
        )
    return tuple(tuple(nest) for nest in nests)


def columns_of(nests: Nests) -> list[str]:
    """The grouping columns."""
    return [name for nest in nests for name in nest]


def levels_of(nests: Nests) -> dict[str, list[str]]:
    """Each level's name and the columns that it keeps, from the total to the bottom."""
    levels = {}
    for depths in sorted(product(*(range(len(nest) + 1) for nest in nests)), key=_coarse_first):
        kept = [nest[:depth] for nest, depth in zip(nests, depths, strict=True) if depth]
        name = " × ".join(nest[-1] for nest in kept) or TOTAL
        levels[f"by {name}" if name in levels else name] = columns_of(tuple(kept))
    return levels


def _coarse_first(depths: tuple[int, ...]) -> tuple[int, ...]:
    return sum(depths), *reversed(depths)


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple)
