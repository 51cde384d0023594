"""The facts about the data that Auto's choices rest on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.models.ensembles.adjustments import FEWEST_REPEATS

_LONG_ROWS = 1500
_ROWS_PER_CURVE = 100


@dataclass(frozen=True)
class Shape:
    """Of the training rows."""

    train: Windows

    @property
    def spec(self) -> DataSpec:
        return self.train.panel.spec

    @property
    def season(self) -> int:
        """The season's length, or 1 if the look-back does not hold it."""
        return self.spec.season_length if self.spec.season_length <= self.spec.lookback else 1

    @cached_property
    def rows(self) -> int:
        """Of a typical series."""
        begin, end = self.train.rows
        return int(np.median(end - begin))

    @property
    def long(self) -> bool:
        """Whether the series have so many windows that the local models add little but time."""
        return self.rows > _LONG_ROWS and not (self.zeros > 0.5).mean() > 0.5

    @property
    def positive(self) -> bool:
        """Whether the targets are amounts, whose logarithm makes sense."""
        return self.plain and not (self._original < 0).any()

    @property
    def plain(self) -> bool:
        """Whether the targets are the data's own values, with their zero."""
        return self.spec.transform == "none" and not self.spec.differences

    @property
    def units(self) -> int:
        """How many separate sequences are forecast."""
        return self.spec.n_series * self.spec.n_targets

    @property
    def local_rows(self) -> int:
        """The most rows that a local model reads."""
        return max(512, 16 * self.spec.season_length)

    @property
    def has_covariates(self) -> bool:
        return bool(self.spec.past_covariates or self.spec.future_covariates or self.spec.static)

    @property
    def known(self) -> dict[str, Any]:
        """The member's option that takes out the known covariates, if there are any."""
        curved = self.rows * self.spec.n_series >= _ROWS_PER_CURVE * self.spec.n_known
        return {"covariates": "curved" if curved else True} if self.spec.n_known else {}

    def evidence(self, lookback: int) -> float:
        """About how many training examples there are whose targets do not overlap."""
        windows = len(self.train.with_lookback(lookback))
        separate = windows / self.spec.horizon + min(windows, self.spec.n_series)
        return separate * self.spec.n_targets

    @property
    def week(self) -> list[float]:
        """The week or else the season, if the rows repeat it often enough."""
        per_day, season = rows_per_day(self.spec), self.spec.season_length
        periods: list[float] = [round(7 * per_day)] if per_day > 1 else []
        periods += [season] if per_day > 0.5 else []
        return [x for x in periods if 1 < x <= self.rows / 4][:1]

    @property
    def year(self) -> list[float]:
        """The year, if the rows hold enough of it."""
        year = round(365.2425 * rows_per_day(self.spec), 2)
        return [year] if 24 < year <= self.rows / FEWEST_REPEATS else []

    def lookback(self, share: float) -> int:
        """About this share of the look-back, in whole seasons."""
        rows = self.season * max(round(share * self.spec.lookback / self.season), 1)
        return min(rows, self.spec.lookback)

    @cached_property
    def _original(self) -> np.ndarray:
        return self.train.panel.table.frame[list(self.spec.targets)].to_numpy()

    @cached_property
    def zeros(self) -> np.ndarray:
        """[series, targets]: the share of zeros."""
        table = self.train.panel.table
        return np.add.reduceat(self._original == 0, table.bounds[:-1]) / table.lengths[:, None]


def rows_per_day(spec: DataSpec) -> float:
    """0 if the rows are not dated."""
    if spec.freq is None:
        return 0
    # 260 steps are whole weeks of business days.
    stamps = pd.date_range("2001-01-01", periods=261, freq=spec.freq, unit="us")
    return 260 * (pd.Timedelta(days=1) / (stamps[-1] - stamps[0]))


def periods(spec: DataSpec) -> list[int]:
    """The lags at which an event may recur: the season, the week and the year."""
    per_day = rows_per_day(spec)
    others = {round(days * per_day) for days in (7, 364, 365, 366, 371)}
    return [spec.season_length, *sorted(others - {0, spec.season_length})]
