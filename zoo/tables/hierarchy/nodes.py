"""The nodes of a hierarchy, and which bottom series each one sums."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from zoo.support.errors import ZooError
from zoo.tables.hierarchy.nests import ALL, Nests, columns_of, levels_of


@dataclass(frozen=True)
class Nodes:
    """The aggregates, level by level from the total, and then the bottom series.

    Attributes:
        nests: The grouping columns.
        labels: By each node's id, its value in each of those columns, or `ALL`.
        ended: By id, for the bottom series that stopped, the `step_numbers` of the last value.
    """

    nests: Nests
    labels: pd.DataFrame
    ended: dict[str, int]

    @classmethod
    def above(cls, bottom: pd.DataFrame, nests: Nests) -> Self:
        """Every node that these series, a row each, belong to."""
        columns = columns_of(nests)
        levels = (
            bottom[columns].assign(**dict.fromkeys(set(columns) - set(kept), ALL)).drop_duplicates()
            for kept in levels_of(nests).values()
        )
        labels = pd.concat(levels)
        ids = pd.Index(["/".join(row) for row in labels.to_numpy().tolist()], dtype=object)
        if ids.has_duplicates:
            raise ZooError(
                f"Two groups of the hierarchy would both be named {ids[ids.duplicated()][0]!r}. "
                "Take the '/' out of their names."
            )
        return cls(nests, labels.set_axis(ids), {})

    def only(self, ids: Sequence[str]) -> Self:
        """The nodes that remain in a part of the table."""
        return replace(self, labels=self.labels.loc[list(ids)])

    @cached_property
    def levels(self) -> pd.Series:
        """By id, the name of each node's level. The categories run from the total down."""
        levels, bits = levels_of(self.nests), 1 << np.arange(self.labels.shape[1])
        patterns = pd.Index([self.labels.columns.isin(kept) @ bits for kept in levels.values()])
        codes = patterns.get_indexer((self.labels != ALL).to_numpy() @ bits)
        return pd.Series(pd.Categorical.from_codes(codes, list(levels)), self.labels.index)

    @cached_property
    def n_aggregates(self) -> int:
        """The nodes above the bottom."""
        return int((self.labels == ALL).any(axis=1).sum())

    @cached_property
    def sums(self) -> sparse.csr_array:
        """[aggregates, bottom series]: 1 where the aggregate holds the series."""
        return self.summing_matrix(self.labels.iloc[self.n_aggregates :])[: self.n_aggregates]

    def summing_matrix(self, series: pd.DataFrame) -> sparse.csr_array:
        """[nodes, series]: 1 where a node holds a series, given as a row of labels."""
        rows = []
        for name, kept in levels_of(self.nests).items():
            places = np.flatnonzero(self.levels == name)
            found = np.zeros(len(series), np.int64)
            if kept:
                own, wanted = (
                    pd.MultiIndex.from_frame(x[kept]) for x in (self.labels.iloc[places], series)
                )
                found = own.get_indexer(wanted)
            rows.append(places[found])
        columns = np.tile(np.arange(len(series)), len(rows))
        shape = len(self.labels), len(series)
        return sparse.csr_array((np.ones(len(columns)), (np.concatenate(rows), columns)), shape)

    def title(self, place: int) -> str:
        """A node in words, such as "region North, store 3"."""
        named = (f"{name} {x}" for name, x in self.labels.iloc[place].items() if x != ALL)
        return ", ".join(named) or "Total"
