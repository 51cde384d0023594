"""Choosing and estimating the ARIMA models of many series at once.

The search follows Hyndman and Khandakar (2008): a walk between neighbouring orders lowers the
AICc. Candidates are judged by their conditional sum of squares, which costs a linear filter. The
best few go on to the exact likelihood, which decides.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from zoo.core.local import Estimates
from zoo.data.histories import Histories
from zoo.models.statistical.aligned import Aligned
from zoo.models.statistical.arima.differences import choose_differences, difference
from zoo.models.statistical.arima.likelihood import Sample
from zoo.models.statistical.marquardt import LEAST_VARIANCE, Problems, minimize, ranks, winners

_HIGHEST = {"p": 5, "q": 5, "P": 1, "Q": 1}
# A shape is p, q, P, Q and the constant.
_STARTS = np.array([(0, 0, 0, 0, 1), (1, 0, 1, 0, 1), (0, 1, 0, 1, 1), (1, 1, 0, 1, 1)])
_STARTS = np.r_[_STARTS, [(4, 4, 1, 1, 1)]]  # on long series, a peak that the walk seldom reaches
_RISES = np.r_[np.eye(5, dtype=int), [(1, 1, 0, 0, 0), (0, 0, 1, 1, 0)]]
_MOVES = np.r_[_RISES, -_RISES]
_FINALISTS = 3
_HIGHEST_PARTIAL = 0.995
_LONGEST_CHOSEN_SEASON = 200  # the filter takes the square of a seasonal lag for each row
_LONGEST_EXACT_LAG, _MOST_EXACT_WORK = 64, 200_000


class _Models(NamedTuple):
    """A row for each model that was tried."""

    series: np.ndarray
    shape: np.ndarray
    point: np.ndarray
    variance: np.ndarray
    aicc: np.ndarray
    converged: np.ndarray

    def take(self, which: np.ndarray) -> "_Models":
        return _Models(*(x[which] for x in self))


def fit_arima(histories: Histories, given: Mapping[str, int]) -> Estimates:
    """The best model of each series. `given` holds the orders not to be chosen: `m` at least."""
    search = _Search(histories, given)
    tried = search.stepwise()
    finalists = tried.take(ranks(tried.series, tried.aicc) < _FINALISTS)
    best = tried.take(winners(tried.series, tried.aicc))
    # The exact likelihood matters least where it costs most.
    lag = np.zeros(len(best.series))
    np.maximum.at(lag, finalists.series, search.lag(finalists.shape))
    exact = search.count * lag**2 <= _MOST_EXACT_WORK
    if given.keys() >= _HIGHEST.keys():
        exact = lag <= _LONGEST_EXACT_LAG
    exact &= np.isfinite(best.aicc)
    if exact.any():
        refined = search.by_likelihood(finalists.take(exact[finalists.series]))
        refined = refined.take(winners(refined.series, refined.aicc))
        refined = refined.take(np.isfinite(refined.aicc))
        exact = np.isin(best.series, refined.series)
        for column, better in zip(best, refined, strict=True):
            column[exact] = better
    return search.describe(best) | {"exact": exact}


class _Search:
    def __init__(self, histories: Histories, given: Mapping[str, int]) -> None:
        rows, self.m = Aligned.of(histories), given["m"]
        self.histories, (n, time) = histories, rows.values.shape
        source = (np.arange(time) + (histories.values.shape[1] - rows.length)[:, None])[..., None]
        known = np.take_along_axis(
            histories.known, source.clip(0, histories.values.shape[1] - 1), 1
        )
        # A model with no mean cannot absorb a shift, so keep the data's own zero.
        self.centred = bool(given.get("constant", True))
        y = rows.values - histories.offset[:, None] * self.centred
        known = known + histories.known_offset[:, None] * (not self.centred)
        with_mean = np.dstack([np.ones_like(y), known]) * rows.observed[..., None]
        rest = y - np.vecdot(with_mean, _regression(with_mean, y)[:, None])
        self.d, self.D = choose_differences(rows._replace(values=rest), given)

        data = np.dstack([np.where(rows.observed, y, np.nan), np.ones_like(y), known])
        data = difference(difference(data, self.d, 1), self.D, self.m)
        seen = ~np.isnan(data[..., 0])
        data[..., 1] = 1  # a mean, or a drift
        data = np.where(seen[..., None], data, 0)
        self.count, self.usable = seen.sum(1), np.ones((n, known.shape[2] + 1), dtype=bool)
        self.usable[:, 0] = self.centred & (self.d + self.D < 2)
        # A covariate that is constant, or a sum of others as one-hot levels are, is left out.
        for column in range(1, self.usable.shape[1]):
            kept = (data[..., 1:] * self.usable[:, None])[..., : column + 1]
            rank = np.linalg.matrix_rank(kept, rtol=1e-5)
            self.usable[:, column] = rank == self.usable[:, : column + 1].sum(1)
        self.ordinary = _regression(data[..., 1:] * self.usable[:, None], data[..., 0])

        highest = _HIGHEST | ({"P": 0, "Q": 0} if self.m > _LONGEST_CHOSEN_SEASON else {})
        self.high = np.tile([*(given.get(x, most) for x, most in highest.items()), 1], (n, 1))
        self.low = np.tile([*(given.get(x, 0) for x in highest), 0], (n, 1))
        data = np.ascontiguousarray(data.T)
        self.sample = Sample(data[0], data[1:], seen.T.copy(), self.high[0, :4].copy(), self.m)
        short = rows.length < 2 * self.m
        self.high[short, 2:4], self.high[:, 4] = self.low[short, 2:4], self.usable[:, 0]
        self.low[:, 4] = self.usable[:, 0] & (("constant" in given) | (self.d + self.D == 0))
        # The first residuals mostly show the unknown past. Every candidate skips the same ones.
        self.counted = (seen & (seen.cumsum(1) > (self.count // 20).clip(max=5)[:, None])).T.copy()

    def lag(self, shape: np.ndarray) -> np.ndarray:
        return (shape[:, :2] + self.m * shape[:, 2:4]).max(1)

    def stepwise(self) -> _Models:
        """Every model that the walk tried."""
        series = np.arange(len(self.count)).repeat(len(_STARTS))
        shape = np.tile(_STARTS, (len(self.count), 1))
        point = np.c_[np.zeros((len(series), self.sample.sizes.sum())), self.ordinary[series]]
        # High orders are slow to search, and only long series support them.
        most = np.maximum((self.count // 500).clip(5), self.low[:, :2].sum(1) + 2)
        parts: list[_Models] = []
        keys = np.zeros(0, dtype=int)
        while True:
            shape = shape.clip(self.low[series], self.high[series])
            key = np.ravel_multi_index([series, *shape.T], [len(most), *self.high.max(0) + 1])
            key, new = np.unique(key, return_index=True)
            new = new[~np.isin(key, keys) & (shape[new, :2].sum(1) <= most[series[new]])]
            keys = np.r_[keys, key]
            if len(new):
                parts.append(self._by_squares(series[new], shape[new], point[new]))
            tried = _Models(*map(np.concatenate, zip(*parts, strict=True)))
            if not len(new):
                return tried
            leaders = tried.take(winners(tried.series, tried.aicc).repeat(len(_MOVES)))
            series, point = leaders.series, leaders.point
            shape = leaders.shape + np.tile(_MOVES, (len(most), 1))

    def by_likelihood(self, models: _Models) -> _Models:
        """The same shapes at the maximum of their exact likelihood."""

        def solve(some: _Models) -> _Models:
            def residuals(points: np.ndarray, which: np.ndarray) -> np.ndarray:
                return np.multiply(*self.sample.exact(points, some.series[which]))

            problems = self._problems(some.series, some.shape, some.point, self.count)
            work = max(len(self.counted), 32 * int(self.lag(some.shape).max()) ** 2)
            found = _Models(some.series, some.shape, *minimize(residuals, problems, work, 2e-3))
            scale = self.sample.exact(found.point.T[:, None], found.series)[1][0]
            return found._replace(variance=found.variance / scale**2 + LEAST_VARIANCE)

        seasonal = models.shape[:, 2:4].any(1)  # their states are far longer
        parts = [solve(models.take(seasonal == kind)) for kind in np.unique(seasonal)]
        return _Models(*map(np.concatenate, zip(*parts, strict=True)))

    def describe(self, best: _Models) -> Estimates:
        """The parameters of one model for each series, with its regression standardised."""
        p, q, P, Q, constant = best.shape.T
        sizes, failed = self.sample.sizes, ~np.isfinite(best.aicc)
        factors = zip(self.sample.factors(best.point.T), sizes, strict=True)
        padded = np.concatenate([np.pad(x, ((0, size - len(x)), (0, 0))) for x, size in factors]).T
        used = self._free(best.series, best.shape)[:, : sizes.sum()]
        mean, slopes = best.point[:, sizes.sum()], best.point[:, sizes.sum() + 1 :]
        drift = mean * (self.d + self.D > 0) / self.m**self.D
        if not self.centred:
            mean = np.vecdot(slopes, self.histories.known_offset) - self.histories.offset
        return {
            "orders": np.c_[p, self.d, q, P, self.D, Q, np.full_like(p, self.m), constant],
            "coefficients": np.take_along_axis(padded, np.argsort(~used, 1, kind="stable"), 1),
            "regression": np.c_[mean * (self.d + self.D == 0), drift, slopes],
            "variance": best.variance,
            "count": self.count,
            "terms": self._free(best.series, best.shape).sum(1),
            "failed": failed,
            "unconverged": ~best.converged & ~failed,
        }

    def _by_squares(self, series: np.ndarray, shape: np.ndarray, point: np.ndarray) -> _Models:
        order = np.lexsort((series, shape[:, 0], shape[:, 1]))  # like shapes cost least together
        series, shape = series[order], shape[order]
        problems = self._problems(series, shape, point[order], self.counted.sum(0))

        def residuals(points: np.ndarray, which: np.ndarray) -> np.ndarray:
            return self.sample.conditional(points, series[which], self.counted)

        return _Models(series, shape, *minimize(residuals, problems, len(self.counted), 0.05))

    def _free(self, series: np.ndarray, shape: np.ndarray) -> np.ndarray:
        lags = [np.arange(size) < shape[:, [i]] for i, size in enumerate(self.sample.sizes)]
        return np.concatenate([*lags, shape[:, 4:] > 0, self.usable[series, 1:]], 1)

    def _problems(
        self, series: np.ndarray, shape: np.ndarray, point: np.ndarray, count: np.ndarray
    ) -> Problems:
        free = self._free(series, shape)
        partial = np.arange(point.shape[1]) < self.sample.sizes.sum()
        bound = np.where(free, np.where(partial, _HIGHEST_PARTIAL, np.inf), 0)
        return Problems(point, -bound, bound, series, count[series], free.sum(1))


def _regression(design: np.ndarray, y: np.ndarray) -> np.ndarray:
    """[series, time, columns] and [series, time] -> the least-squares [series, columns]."""
    return (np.linalg.pinv(design.mT @ design, 1e-10, True) @ (design.mT @ y[..., None]))[..., 0]
