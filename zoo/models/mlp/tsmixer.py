"""TSMixer."""

from typing import Any

import torch
from torch import Tensor, nn

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.blocks.dense import FeatureMixing, TimeMixing
from zoo.models.linear.maps import TimeMap, phase_mean
from zoo.support.errors import require_positive, require_rate


class TSMixer(Forecaster):
    """Dense layers that mix along time and across channels in turn (Chen et al., 2023).

    Args:
        spec: The data's description.
        blocks: Pairs of a time-mixing and a feature-mixing layer.
        hidden_size: The width inside a feature-mixing layer, and the extended model's features.
        extended: Use the paper's TSMixer-Ext, which first maps the look-back to the horizon, and
            mixes there with the calendar, known-future covariates and static attributes. The
            default is to do so if the data has either of the last two.
        dropout: The dropout rate in each layer.
        instance_norm: Standardise each window by its own look-back, and undo it on the forecast.
    """

    uses = frozenset({"past_covariates", "future_covariates", "static", "calendar"})

    def __init__(
        self,
        spec: DataSpec,
        blocks: int = 2,
        hidden_size: int = 32,
        extended: bool | None = None,
        dropout: float = 0.1,
        instance_norm: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, instance_norm=instance_norm, **kwargs)
        require_positive("model", blocks=blocks, hidden_size=hidden_size)
        require_rate(dropout=dropout)
        self.extended = bool(spec.n_known or spec.n_static) if extended is None else extended
        length, n_static = (spec.horizon, spec.n_static) if self.extended else (spec.lookback, 0)

        def mixing(inputs: int, outputs: int) -> FeatureMixing:
            return FeatureMixing(length, (inputs, outputs), hidden_size, dropout, n_static)

        if self.extended:
            n_dynamic = spec.n_calendar + spec.n_known
            self.align_past = mixing(spec.n_inputs + n_dynamic, hidden_size)
            self.align_future = mixing(n_dynamic, hidden_size) if n_dynamic else None
            widths = [hidden_size * (2 if n_dynamic else 1), *[hidden_size] * blocks]
            self.output = nn.Linear(hidden_size, spec.n_targets)
        else:
            self.uses = frozenset({"past_covariates"})
            widths = [spec.n_inputs] * (blocks + 1)
        self.time_mixing = nn.ModuleList(TimeMixing(length, x, dropout) for x in widths[:-1])
        self.feature_mixing = nn.ModuleList(map(mixing, widths[:-1], widths[1:]))
        self.temporal_projection = TimeMap(phase_mean(spec, spec.season_length))

    def forward(self, batch: Batch) -> Tensor:
        if not self.extended:
            return self.temporal_projection(self._mix(batch.past)[..., : self.spec.n_targets])
        static = batch.static[:, None]
        past = torch.cat([batch.past, batch.past_calendar, batch.past_known], dim=-1)
        x = self.align_past(self.temporal_projection(past), static)
        if self.align_future is not None:
            future = torch.cat([batch.future_calendar, batch.future_known], dim=-1)
            x = torch.cat([x, self.align_future(future, static)], dim=-1)
        return self.output(self._mix(x, static))

    def _mix(self, x: Tensor, static: Tensor | None = None) -> Tensor:
        for along_time, across_features in zip(self.time_mixing, self.feature_mixing, strict=True):
            x = across_features(along_time(x), static)
        return x
