"""Repeating the last value or season, extending the slope, and averaging."""

import torch
from torch import Tensor

from zoo.core.direct import DirectForecaster
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.metrics.references import repeat_season
from zoo.support.errors import require_positive, require_within_lookback


def season_within_lookback(spec: DataSpec, season_length: int | None) -> int:
    """The given season or else the data's, checked to fit in the look-back."""
    require_positive("model", season_length=season_length)
    season_length = season_length or spec.season_length
    require_within_lookback("season_length", season_length, spec.lookback)
    return season_length


class Naive(DirectForecaster):
    """Repeat the last value."""

    def forward(self, batch: Batch) -> Tensor:
        return repeat_season(batch.past[..., : self.spec.n_targets], 1, self.spec.horizon)


class SeasonalNaive(DirectForecaster):
    """Repeat the last season.

    Args:
        spec: The data's description.
        season_length: Rows in a season. The default is the data's.
    """

    def __init__(self, spec: DataSpec, season_length: int | None = None) -> None:
        super().__init__(spec)
        self.season_length = season_within_lookback(spec, season_length)

    def forward(self, batch: Batch) -> Tensor:
        past = batch.past[..., : self.spec.n_targets]
        return repeat_season(past, self.season_length, self.spec.horizon)


class Drift(DirectForecaster):
    """Extend the line through the look-back's first and last observed values."""

    def forward(self, batch: Batch) -> Tensor:
        past, observed = (x[..., : self.spec.n_targets] for x in (batch.past, batch.observed))
        rows = past.shape[1]
        time = torch.arange(rows, device=past.device)[:, None]
        first = torch.where(observed, time, rows - 1).amin(1, keepdim=True)
        last = torch.where(observed, time, first).amax(1, keepdim=True)
        end = past.gather(1, last)
        slope = (end - past.gather(1, first)) / (last - first).clamp(min=1)
        future = torch.arange(rows, rows + self.spec.horizon, device=past.device)[:, None]
        return end + slope * (future - last)


def mean_season(batch: Batch, spec: DataSpec, season_length: int, seasons: int) -> Tensor:
    """[batch, horizon, targets]: the observed mean of each phase over the last seasons.

    A phase that was never observed takes its latest filled-in value.
    """
    past, observed = (
        x[:, -seasons * season_length :, : spec.n_targets].unflatten(1, (seasons, season_length))
        for x in (batch.past, batch.observed)
    )
    count = observed.sum(1)
    mean = torch.where(count > 0, (past * observed).sum(1) / count.clamp(min=1), past[:, -1])
    return repeat_season(mean, season_length, spec.horizon)


class MovingAverage(DirectForecaster):
    """Repeat the mean of the last rows.

    Args:
        spec: The data's description.
        window: Rows to average. The default is the whole look-back.
    """

    def __init__(self, spec: DataSpec, window: int | None = None) -> None:
        super().__init__(spec)
        require_positive("model", window=window)
        self.window = window or spec.lookback
        require_within_lookback("window", self.window, spec.lookback)

    def forward(self, batch: Batch) -> Tensor:
        return mean_season(batch, self.spec, 1, self.window)


class SeasonalMean(DirectForecaster):
    """Repeat the mean of the last seasons.

    Args:
        spec: The data's description.
        seasons: Seasons to average. The default is as many as the look-back holds.
        season_length: Rows in a season. The default is the data's.
    """

    def __init__(
        self, spec: DataSpec, seasons: int | None = None, season_length: int | None = None
    ) -> None:
        super().__init__(spec)
        require_positive("model", seasons=seasons)
        self.season_length = season_within_lookback(spec, season_length)
        self.seasons = seasons or spec.lookback // self.season_length
        require_within_lookback("seasons", self.seasons * self.season_length, spec.lookback)

    def forward(self, batch: Batch) -> Tensor:
        return mean_season(batch, self.spec, self.season_length, self.seasons)
