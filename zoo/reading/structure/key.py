"""The key of a long table: the fewest columns that, with the time, tell its rows apart.

Many sets of columns may do that, since measured values seldom agree. The key is the one that makes
the fewest series: an id returns at every time, and a measured value does not. Trying every set
would take too long, so columns are added one by one, and those that did not earn their place are
then taken out again.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from zoo.reading import names
from zoo.reading.structure.identifiers import Typed, is_label, is_of_one_time, is_text

_SAMPLED_CELLS = 2_000_000  # on which the candidates for the next column are compared
_FEWEST_TIMES = 8  # in that sample, however many rows they have
_MOST_TRIES = 3  # a search that ended in a covariate is made again without it
_CLOCK_CHANGES = 0.001  # a share of repeats for which no column of plain numbers is tried
_FEW_REPEATS = 2  # any column may tell so few rows apart by chance
_FULL, _UNBROKEN = 0.6, 0.9  # shares of their spans that series fill
_SIDE_BY_SIDE, _SELDOM = 0.5, 0.02  # shares of a column's rows that share a time
_COMPACT = 3  # times the fewest series that the rows could make
_UNLIKELY, _MOST_UNLIKELY = 3, 8  # none of so many expected pairs occurs in 5% and 0.03% of tables
_SPARSEST = 0.005  # the share of their spans that the series of a named id must fill


class Split:
    """The series that some columns make.

    Args:
        columns: Their names.
        series: Each row's series, numbered from 0.
        moments: Each row's time, as its rank among the distinct times.
    """

    def __init__(self, columns: tuple[str, ...], series: np.ndarray, moments: np.ndarray) -> None:
        self.columns, self.series, self.moments = columns, series, moments
        self.count, width = int(series.max()) + 1, int(moments.max()) + 1
        cells = np.sort(series * width + moments)
        starts = np.flatnonzero(np.diff(cells, prepend=-1))
        # For each pair of a series and a time that occurs: the two, and its number of rows.
        self._owners, self._times = np.divmod(cells[starts], width)
        self._sizes = np.diff(starts, append=len(cells))
        self._firsts = np.flatnonzero(np.diff(self._owners, prepend=-1))
        self.repeats = len(cells) - len(starts)

    def by(self, name: str, codes: np.ndarray) -> "Split":
        """With one more column."""
        series = self.series * (width := codes.max() + 1) + codes
        if self.count * width <= len(series):  # a table of the numbers is quicker than hashing them
            series = (np.bincount(series).astype(bool).cumsum() - 1)[series]
        else:
            series = pd.factorize(series)[0]
        return Split((*self.columns, name), series, self.moments)

    @cached_property
    def pairs(self) -> int:
        """The pairs of rows that are not told apart."""
        return int(self._sizes @ (self._sizes - 1)) // 2

    @cached_property
    def fewest(self) -> int:
        """No key that holds these columns makes fewer series."""
        return int(np.maximum.reduceat(self._sizes, self._firsts).sum())

    @cached_property
    def fill(self) -> float:
        """The share of their spans that the series fill."""
        lasts = np.append(self._firsts[1:], len(self._times)) - 1
        return len(self._times) / float((self._times[lasts] - self._times[self._firsts] + 1).sum())

    @property
    def is_even(self) -> bool:
        """Whether a series has as many rows at most times, as if it held several whole ones."""
        return bool((np.diff(self._sizes) == 0).mean() > _FULL)

    def repeated_moments(self) -> np.ndarray:
        """The times at which some series has several rows."""
        return np.unique(self._times[self._sizes > 1])

    def is_steady(self, clock: np.ndarray) -> bool:
        """Whether the series have nearly every step. `clock` has the distinct times."""
        gaps = np.diff(clock[self._times])[np.diff(self._owners) == 0]
        return bool(len(gaps) and (gaps < 1.2 * np.median(gaps)).mean() > 0.85)


class KeySearch:
    """The search among some columns of a table.

    Args:
        candidates: Those columns.
        cells, typed: The table, as it came and as numbers or text.
        times: The time of each row.

    Attributes:
        whole: The split by no column.
        doubtful: Columns that tell all rows apart, but do not look like ids.
    """

    def __init__(
        self, candidates: Sequence[str], cells: pd.DataFrame, typed: Typed, times: pd.Index
    ) -> None:
        self._cells, self._typed = cells, typed
        clock = times.asi8 if isinstance(times, pd.DatetimeIndex) else times.to_numpy()
        self._moments, self._clock = pd.factorize(clock, sort=True)
        self._candidates = sorted(candidates, key=self._rank)
        self.whole = Split((), np.zeros(len(cells), np.int64), self._moments)
        self._splits: dict[frozenset[str], Split] = {frozenset(): self.whole}
        self._codes: dict[str, np.ndarray] = {}
        self.doubtful: list[str] = []

    def find(self, numeric: Sequence[str]) -> Split:
        """The key, which leaves one of the `numeric` columns, if any, to be forecast."""
        best, tried, rows = self.whole, 0, len(self._moments)
        tiers = {name: self._tier(name) for name in self._candidates if [name] != numeric}
        if self.whole.repeats < _CLOCK_CHANGES * rows:
            tiers = {name: tier for name, tier in tiers.items() if tier == 0}
        if self.whole.repeats < rows / 3 and self.whole.is_steady(self._clock):
            # Most times have one row, so each column of a key would show itself alone.
            tiers = {x: tiers[x] for x in tiers if self._earns(x, self.split([x]), self.whole)}
        for highest in range(3):
            able = [name for name, tier in tiers.items() if tier <= highest]
            if len(able) > tried and not self._is_settled(best):
                found, tried = self._search(able), len(able)
                leaves_values = not numeric or set(numeric) - set(found.columns)
                if leaves_values and (found.repeats, found.count) < (best.repeats, best.count):
                    best = found
        return best

    def split(self, columns: Sequence[str]) -> Split:
        """The series that these columns make."""
        if (key := frozenset(columns)) not in self._splits:
            *others, last = columns
            if last not in self._codes:
                self._codes[last] = self._coded(last, slice(None))
            self._splits[key] = self.split(others).by(last, self._codes[last])
        return self._splits[key]

    def _rank(self, name: str) -> tuple[bool, ...]:
        """Of columns that make the same series, the first in this order names them."""
        values = self._typed[name]
        is_partial = pd.isna(values).any()
        return (
            is_partial,
            not names.says_series(name),
            not names.says_key(name),
            not is_text(values),
        )

    def _tier(self, name: str) -> int:
        """Text and named ids are tried first, then whole numbers, and then any numbers."""
        if not is_label(self._typed[name]):
            return 2
        if is_text(self._typed[name]) or names.says_key(name):
            return 0
        return 2 if names.says_value(name) else 1

    def _is_settled(self, key: Split) -> bool:
        is_named = all(map(names.says_key, key.columns))
        return not key.repeats and (is_named or key.count == self.whole.fewest)

    def _search(self, able: list[str]) -> Split:
        best = self.whole
        for _ in range(_MOST_TRIES):
            grown = self._grown(able)
            key = self._pruned(grown)
            if not grown.repeats and key.repeats and not self.doubtful:
                self.doubtful = list(grown.columns)
            best = min(best, key, key=lambda split: (split.repeats, split.count))
            if not key.repeats or not (unearned := set(grown.columns) - set(key.columns)):
                break
            able = [name for name in able if name not in unearned]
        return self._shortened(best, able) if len(best.columns) > 1 else best

    def _grown(self, able: list[str]) -> Split:
        """Add the column that tells most rows apart for the fewest further series, and repeat."""
        key = self.whole
        while key.repeats:
            rows = self._sample(key, len(able))
            now = Split((), pd.factorize(key.series[rows])[0], self._moments[rows])
            costs: dict[str, tuple[float, int]] = {}
            for name in (name for name in able if name not in key.columns):
                codes = self._coded(name, rows)
                if (then := now.by(name, codes)).pairs < now.pairs and not _numbers_rows(
                    codes, now
                ):
                    gain = np.log((now.pairs + 1) / (then.pairs + 1))
                    costs[name] = np.log(then.fewest / now.fewest) / gain, then.pairs
                    if costs[name] == (0, 0):
                        break
            if not costs:
                break
            key = self.split([*key.columns, min(costs, key=costs.__getitem__)])
        return key

    def _pruned(self, key: Split) -> Split:
        """Take out the columns that have not earned their place, the most wasteful first."""
        while True:
            order = sorted(key.columns, key=self._candidates.index, reverse=True)
            rests = {name: self.split([x for x in key.columns if x != name]) for name in order}
            if not (needless := [x for n, x in rests.items() if not self._earns(n, key, x)]):
                return key
            key = min(needless, key=lambda split: split.count)

    def _earns(self, name: str, key: Split, rest: Split) -> bool:
        """Whether a column of the key is an id, rather than a covariate that parts a few rows."""
        resolved, rows = rest.repeats - key.repeats, len(key.series)
        if not resolved:
            return False
        # Of the rows that the column moves out of their series, the share that had a repeated time.
        parents = np.empty(key.count, np.int64)
        parents[key.series] = rest.series
        staying = pd.Series(np.bincount(key.series)).groupby(parents).max().sum()
        overlap, recurs = resolved / (rows - staying), key.count <= rows / 2
        if key.fill > _FULL and overlap >= _SIDE_BY_SIDE and names.says_key(name):
            return True
        if (
            overlap == 1
            and key.fill > _UNBROKEN
            and recurs
            and is_text(self._typed[name])
            and not names.says_flag(name)
        ):
            return True  # it changes for no other reason
        if resolved <= _FEW_REPEATS or not recurs:
            return False
        if names.says_key(name):
            return key.fill > _FULL or (overlap >= _SELDOM and key.fill > _SPARSEST)
        if key.fill > _UNBROKEN:
            return overlap >= _SELDOM or is_text(self._typed[name])
        # The weather may part two reports of one hour, in a series that has nearly every hour.
        is_beside = overlap >= (_SIDE_BY_SIDE if rest.is_steady(self._clock) else _SELDOM)
        if not is_beside or key.fill > _FULL:
            return is_beside
        # The pairs of rows that would still agree if the column's values came at random times.
        agreeing, every = (np.square(np.bincount(x.series)).sum() for x in (key, rest))
        by_chance = rest.pairs * agreeing / every / (1 + key.pairs)
        if is_text(self._typed[name]) or key.count <= _COMPACT * rest.fewest:
            return by_chance >= _UNLIKELY or (not rest.columns and is_text(self._typed[name]))
        return by_chance >= _MOST_UNLIKELY and not rest.is_even

    def _shortened(self, key: Split, able: list[str]) -> Split:
        """One column may name the same series as several do, as a SKU does a style and a size."""
        rows = self._sample(self.whole, len(able))
        now = Split((), pd.factorize(key.series[rows])[0], self._moments[rows])
        highest = max(map(self._tier, key.columns))
        for name in (x for x in able if x not in key.columns and self._tier(x) <= highest):
            if len(key.columns) > 1 and now.by(name, self._coded(name, rows)).count == now.count:
                columns = [name, *key.columns]
                for other in key.columns:
                    if self.split(rest := [x for x in columns if x != other]).count == key.count:
                        columns = rest
                shorter = self.split(columns)
                if len(columns) < len(key.columns) and shorter.repeats == key.repeats:
                    key = shorter
        return key

    def _sample(self, key: Split, n_columns: int) -> np.ndarray | slice:
        """All the rows of some times, among them some at which the key leaves repeats."""
        share = _SAMPLED_CELLS / (len(self._moments) * max(n_columns, 10))
        if (count := max(int(share * len(self._clock) / 2), _FEWEST_TIMES)) >= len(self._clock) / 2:
            return slice(None)
        rng, is_taken = np.random.default_rng(0), np.zeros(len(self._clock), bool)
        is_taken[rng.permutation(key.repeated_moments())[:count]] = True
        is_taken[rng.permutation(len(self._clock))[:count]] = True
        return np.flatnonzero(is_taken[self._moments])

    def _coded(self, name: str, rows: np.ndarray | slice) -> np.ndarray:
        """A number for each distinct cell; 0 for an empty one. 007 is not 7, nor N/A empty."""
        if isinstance(values := self._typed[name], pd.Categorical) and values.codes.min() >= 0:
            return values.codes[rows].astype(np.int64) + 1
        return pd.factorize(self._cells[name].iloc[rows])[0] + 1


def _numbers_rows(codes: np.ndarray, split: Split) -> bool:
    """Whether each value belongs to one time, as the number of a row or of an order does."""
    codes = pd.factorize(codes)[0]
    return codes.max() >= len(pd.unique(split.moments)) and is_of_one_time(codes, split.moments)
