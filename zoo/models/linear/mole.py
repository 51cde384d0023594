"""MoLE."""

from typing import Any

import torch
from torch import Tensor, nn

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.series.decomposition import SeriesDecomposition
from zoo.models.linear.maps import TimeMap, phase_mean, tail_mean
from zoo.support.errors import require_positive, require_rate
from zoo.support.spelling import get_logger

log = get_logger(__name__)

_ROUTER_WIDTH = 64


class MoLE(Forecaster):
    """Linear experts, weighted for each target by the window's first date (Ni et al., 2024).

    Args:
        spec: The data's description.
        experts: The number of experts.
        moving_average: If set, each expert is a DLinear with a moving average of this many steps.
            By default each is one map, as in RLinear.
        dropout: The chance that an expert is left out of a training forecast.
        instance_norm: Standardise each window by its own look-back, and undo it on the forecast.
    """

    uses = frozenset({"calendar"})

    def __init__(
        self,
        spec: DataSpec,
        experts: int = 4,
        moving_average: int | None = None,
        dropout: float = 0.0,
        instance_norm: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, instance_norm=instance_norm, **kwargs)
        require_positive("model", experts=experts, moving_average=moving_average)
        require_rate(dropout=dropout)
        self.dropout_rate, self.router = dropout, None
        if spec.n_calendar:
            self.router = nn.Sequential(
                nn.Linear(spec.n_calendar, _ROUTER_WIDTH),
                nn.ReLU(),
                nn.Linear(_ROUTER_WIDTH, spec.n_targets * experts),
            )
        elif experts > 1:
            log.warning("MoLE has no calendar features to route by, so it has one expert.")
            experts = 1
        self.decomposition = SeriesDecomposition(moving_average) if moving_average else None
        start = phase_mean(spec, spec.season_length)
        if self.decomposition:
            start = torch.cat([start, tail_mean(spec, spec.season_length)], dim=1)
        start = start.repeat(experts, 1)
        # Experts that started alike would give the router nothing to choose between.
        self.experts = TimeMap(start + 0.1 * torch.randn_like(start) / spec.lookback**0.5)

    def forward(self, batch: Batch) -> Tensor:
        past = batch.past[..., : self.spec.n_targets]
        if self.decomposition:
            past = torch.cat(self.decomposition(past), dim=1)
        if self.router is None:
            return self.experts(past)
        forecasts = self.experts(past).mT.unflatten(2, (-1, self.spec.horizon))
        scores = self.router(batch.past_calendar[:, 0]).unflatten(1, (self.spec.n_targets, -1))
        if self.training and self.dropout_rate:
            draws = torch.rand_like(scores, dtype=torch.float32)
            dropped = (draws < self.dropout_rate) & (draws < draws.amax(-1, keepdim=True))
            scores = scores.masked_fill(dropped, -torch.inf)  # all but one at most
        return (scores.softmax(-1)[..., None] * forecasts).sum(2).mT
