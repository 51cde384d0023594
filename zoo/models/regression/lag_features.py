"""Windows as rows of a table, one for each target and forecast step."""

from collections.abc import Iterator

import torch
from torch import Tensor

from zoo.core.direct import DirectForecaster
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.support.errors import require_positive, require_within_lookback

_PROFILES = {"hour": 24, "weekday": 7}
_MOST_SEASONS = 7
_ROWS_AT_ONCE = 1 << 16


class LagForecaster(DirectForecaster):
    """A regression on lags, rolling statistics, the calendar and the known-future covariates.

    Lags, means and the target are all relative to the *anchor*, the mean of the last season, so
    that what is learned carries over to levels that training never saw.

    Args:
        spec: The data's description.
        lags: The last rows that are each a feature. The default is a season, from 7 to 24 rows.
    """

    uses = frozenset({"calendar", "future_covariates"})
    not_exportable = "its features are looked up by the dates of each series"
    profiles: Tensor
    """[series, targets, 24 + 7]: the training means by hour, then by weekday."""

    def __init__(self, spec: DataSpec, lags: int | None = None) -> None:
        super().__init__(spec)
        require_positive("model", lags=lags)
        self.lags = lags or min(max(spec.season_length, 7), 24, spec.lookback)
        require_within_lookback("lags", self.lags, spec.lookback)
        self.season = spec.season_length if spec.season_length <= spec.lookback else 1
        self.seasons = min(spec.lookback // self.season, _MOST_SEASONS) if self.season > 1 else 0
        spans = (self.lags, self.season, 3 * self.season, spec.lookback)
        self.spans = sorted({span for span in spans if 1 < span <= spec.lookback})
        self.profiled = [name for name in _PROFILES if name in spec.calendar]
        size = sum(_PROFILES[name] for name in self.profiled)
        self.register_buffer("profiles", torch.zeros(spec.n_series, spec.n_targets, size))

    @property
    def feature_names(self) -> list[str]:
        """In the order of `features`."""
        spec = self.spec
        known = [
            f"{name}={category}" if name in spec.categories else name
            for name in spec.future_covariates
            for category in spec.categories.get(name, [name])
        ]
        return [
            "anchor",
            *(f"lag {lag}" for lag in range(self.lags, 0, -1)),
            *(f"{what} of {span}" for span in self.spans for what in ("mean", "deviation")),
            *(f"season -{back}" for back in range(self.seasons, 0, -1)),
            *(["mean season"] if self.seasons else []),
            *(f"mean by {name}{when}" for name in self.profiled for when in (" at origin", "")),
            *spec.calendar,
            *(f"known {name}{when}" for when in (" at origin", "") for name in known),
        ]

    def features(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """[batch, horizon, targets, features], and the anchor [batch, 1, targets]."""
        horizon, m = self.spec.horizon, self.season
        past = batch.past[..., : self.spec.n_targets]
        anchor = past[:, -m:].mean(1, keepdim=True)
        past = (past - anchor).mT[:, None]
        parts = [anchor[..., None], past[..., -self.lags :]]
        for span in self.spans:
            mean = past[..., -span:].mean(-1, keepdim=True)
            parts += [mean, (past[..., -span:] - mean).square().mean(-1, keepdim=True).sqrt()]
        if self.seasons:
            seasons = past[:, 0, :, -self.seasons * m :].unflatten(-1, (self.seasons, m))
            same_phase = seasons[..., torch.arange(horizon, device=past.device) % m].movedim(-1, 1)
            parts += [same_phase, same_phase.mean(-1, keepdim=True)]
        if self.profiled:
            calendar = torch.cat([batch.past_calendar[:, -1:], batch.future_calendar], dim=1)
            profiles = self.profiles[batch.series.clamp(max=self.spec.n_series - 1)]
            if (new := batch.series >= self.spec.n_series).any():  # use a new series' look-back
                profiles = torch.where(new[:, None, None], self._profiles_of(batch), profiles)
            windows = torch.arange(len(profiles), device=past.device)[:, None]
            for slot in self._slots(calendar):
                profile = profiles.mT[windows, slot][..., None]
                parts += [profile[:, :1], profile[:, 1:]]
        shared = batch.future_calendar, batch.past_known[:, -1:], batch.future_known
        parts += [x[:, :, None] for x in shared if x.shape[-1]]
        return torch.cat([x.expand(-1, horizon, past.shape[2], -1) for x in parts], dim=-1), anchor

    def cases(self, windows: Windows, most_rows: int) -> Iterator[tuple[Tensor, Tensor, Tensor]]:
        """Batches of features, with their targets less the anchor and the targets' mask."""
        rows = self.spec.horizon * self.spec.n_targets
        for window in windows.sample(most_rows // rows).batches(_ROWS_AT_ONCE // rows + 1):
            features, anchor = self.features(window.batch)
            yield features, window.target - anchor, window.mask

    def measure_profiles(self, train: Windows) -> None:
        """Find each series' training means by hour and weekday."""
        if self.profiled:
            history = train.history()
            self.profiles[history.series] = self._profiles_of(history)

    def _profiles_of(self, history: Batch) -> Tensor:
        n_targets = self.spec.n_targets
        seen = history.observed[..., :n_targets].float()
        total, count = seen.new_zeros(2, len(seen), *self.profiles.mT.shape[1:])
        for slot in self._slots(history.past_calendar):
            index = slot[..., None].expand_as(seen)
            total.scatter_add_(1, index, history.past[..., :n_targets].float() * seen)
            count.scatter_add_(1, index, seen)
        return (total / count.clamp(min=1)).mT

    def _slots(self, calendar: Tensor) -> Iterator[Tensor]:
        """[batch, time, calendar] -> each profile's [batch, time] places in `profiles`."""
        first = 0
        for name in self.profiled:
            share = calendar[..., self.spec.calendar.index(name)] + 0.5
            yield first + (share * (_PROFILES[name] - 1)).round().long()
            first += _PROFILES[name]
