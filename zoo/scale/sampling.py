"""A seeded sample of whole series, drawn in one pass over rows in any order.

Each series has a rank, which is a hash of its key and the seed, and the sample is the series with
the lowest ranks. A series that is among those of the whole source is among those of every piece.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

from zoo.scale.sources.keys import KEY, mixed, with_keys
from zoo.scale.sources.opening import Source

MOST_SERIES = 1000
"""Enough for what a model pools, and few enough that the workers do not wait long for the fit."""
MOST_ROWS = 500_000
"""No further series is taken once the sample has so many rows."""

_MERGED_AT_ONCE = 8


class Sample(NamedTuple):
    """The rows of the sampled series, and how many rows the whole source has."""

    rows: pd.DataFrame
    source_rows: int

    @property
    def is_everything(self) -> bool:
        return len(self.rows) == self.source_rows


def keyed(source: Source, columns: list[str]) -> dd.DataFrame:
    """The source's rows, with a key for each distinct value of these columns."""
    add_keys = partial(with_keys, id_columns=columns)
    return source.rows.map_partitions(add_keys, meta=add_keys(source.rows._meta))


def draw(rows: dd.DataFrame, seed: int, by_rows_alone: bool = False) -> Sample:
    """Sample each piece, and then the samples, so that no task holds many rows."""
    sampler = _Sampler(seed, MOST_ROWS if by_rows_alone else MOST_SERIES, MOST_ROWS)
    of_piece, of_samples = dask.delayed(sampler.of_piece), dask.delayed(sampler.of_samples)
    samples = [of_piece(piece) for piece in rows.to_delayed()]
    while len(samples) > 1:
        starts = range(0, len(samples), _MERGED_AT_ONCE)
        samples = [of_samples(samples[i : i + _MERGED_AT_ONCE]) for i in starts]
    return samples[0].compute()


def rows_of(rows: dd.DataFrame, keys: Collection[int]) -> pd.DataFrame:
    """All the rows of a few series."""
    pick = partial(_having, keys=np.array(list(keys), np.uint64))
    return rows.map_partitions(pick, meta=rows._meta).compute()


def ranks_of(rows: pd.DataFrame, seed: int) -> np.ndarray:
    """The rank of each row's series."""
    return mixed(rows[KEY].to_numpy() + mixed(np.array([seed % 2**64], np.uint64)))


def _having(rows: pd.DataFrame, keys: np.ndarray) -> pd.DataFrame:
    return rows[rows[KEY].isin(keys)]


@dataclass(frozen=True)
class _Sampler:
    seed: int
    most_series: int
    most_rows: int

    def of_piece(self, rows: pd.DataFrame) -> Sample:
        ranks = ranks_of(rows, self.seed)
        distinct, sizes = (x[: self.most_series] for x in np.unique(ranks, return_counts=True))
        taken = distinct[sizes.cumsum() - sizes < self.most_rows]
        return Sample(rows[ranks <= taken.max(initial=0)], len(rows))

    def of_samples(self, samples: list[Sample]) -> Sample:
        rows = pd.concat([sample.rows for sample in samples], ignore_index=True)
        return Sample(self.of_piece(rows).rows, sum(sample.source_rows for sample in samples))
