"""Several seasons by STL (Cleveland et al., 1990; Bandara, Hyndman and Bergmeir, 2021)."""

from functools import lru_cache

import numpy as np
from pandas.tseries.frequencies import to_offset

from zoo.core.local import Estimates
from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.models.statistical.smoothing.ets import ETS, Trend
from zoo.support.errors import ZooError
from zoo.tables.frequency import DAY, duration

_CYCLES_PER_ESTIMATE = 8  # the seasonal smoother spends about one parameter on so many


class MSTL(ETS):
    """Take out each season by STL, repeat its last cycle, and forecast the rest by ETS.

    Args:
        spec: The data's description.
        season_lengths: Rows in each season. The default is the data's season and, if that is a
            day, the week. A series needs two full cycles to use a season.
        trend: The kind of trend in the rest; "auto" chooses for each series.
        max_rows: Read at most this many of each series' last rows.
    """

    def __init__(
        self,
        spec: DataSpec,
        season_lengths: list[int] | None = None,
        trend: Trend = "auto",
        max_rows: int | None = None,
    ) -> None:
        super().__init__(spec, trend, "none", max_rows=max_rows, error="additive")
        if any(length < 2 for length in season_lengths or ()):
            raise ZooError(f"--model.season_lengths must each be 2 or more, not {season_lengths}.")
        self.periods = sorted(
            set(_usual_periods(spec) if season_lengths is None else season_lengths)
        )

    def fit_series(self, histories: Histories) -> Estimates:
        fitted = super().fit_series(self._adjust(histories)[0])
        rows = (histories.length - histories.gap)[:, None]
        periods = np.array(self.periods)
        spent = np.maximum(periods - 1, rows / _CYCLES_PER_ESTIMATE) * (rows >= 2 * periods)
        return fitted | {"terms": fitted["terms"] + spent.sum(1)}

    def extrapolate(self, histories: Histories, fitted: Estimates) -> np.ndarray:
        adjusted, ahead = self._adjust(histories)
        return super().extrapolate(adjusted, fitted) + ahead

    def _adjust(self, histories: Histories) -> tuple[Histories, np.ndarray]:
        """The series without their seasons, and those over the horizon [series, horizon]."""
        values, horizon, gap = histories.values.copy(), self.spec.horizon, histories.gap
        ahead, time = np.zeros((len(values), horizon)), values.shape[1]
        spans = np.c_[time - histories.length, time - gap]
        for first, end in np.unique(spans, axis=0):
            if not (periods := tuple(x for x in self.periods if 2 * x <= end - first)):
                continue
            which = np.flatnonzero((spans == (first, end)).all(1))
            y = _filled(values[which, first:end], histories.observed[which, first:end], periods[0])
            # STL is linear, so the many windows of one length share a matrix.
            shared = len(y) > (end - first) / 2
            seasons = y @ _operator(end - first, periods) if shared else _seasons(y, periods)
            values[which, first:end] -= seasons.sum(0)
            for season, period in zip(seasons, periods, strict=True):
                ahead[which] += season[:, (time - end + np.arange(horizon)) % period - period]
        return histories._replace(values=values), ahead


def _seasons(y: np.ndarray, periods: tuple[int, ...]) -> np.ndarray:
    """[series, time] -> [periods, series, time], with the windows and jumps of R's `mstl`."""
    from statsmodels.tsa.seasonal import STL

    seasons = np.zeros((len(periods), *y.shape))
    for _ in range(min(len(periods), 2)):
        for i, period in enumerate(periods):
            rest, window = y - seasons.sum(0) + seasons[i], 11 + 4 * i
            jumps = {"trend_jump": 1 + period // 6, "low_pass_jump": 1 + period // 10}
            seasons[i] = [
                STL(x, period, window, seasonal_deg=0, **jumps).fit(2).seasonal for x in rest
            ]
    return seasons


@lru_cache(2)
def _operator(rows: int, periods: tuple[int, ...]) -> np.ndarray:
    return _seasons(np.eye(rows), periods)


def _filled(y: np.ndarray, observed: np.ndarray, period: int) -> np.ndarray:
    """A gap takes its phase's mean, plus a straight line through what those means leave."""
    time = np.arange(y.shape[1])
    for row in np.flatnonzero(~observed.all(1)):
        seen = np.flatnonzero(observed[row])
        total, count = (np.bincount(seen % period, x, period) for x in (y[row, seen], None))
        usual = np.where(count, total / count.clip(1), y[row, seen].mean())[time % period]
        y[row] = usual + np.interp(time, seen, (y[row] - usual)[seen])
    return y


def _usual_periods(spec: DataSpec) -> list[int]:
    """The data's season and, if that is a day, the week."""
    if (m := spec.season_length) == 1:
        return []
    step = spec.freq and duration(to_offset(spec.freq))
    return [m, 7 * m] if step and m * step == DAY else [m]
