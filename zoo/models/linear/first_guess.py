"""The first guess that some networks only correct."""

from typing import Any, Self

import torch
from torch import Tensor

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.metrics.references import repeat_season
from zoo.models.linear.maps import TimeMap
from zoo.support.arguments import defaults


def seasonal_guess(past: Tensor, season_length: int, horizon: int) -> Tensor:
    """The look-back's mean season, at a level that fades from its last season's to its mean."""
    season = season_length if season_length <= past.shape[1] else 1
    seasons = past[:, past.shape[1] % season :].unflatten(1, (-1, season))
    mean_season = seasons.mean(1)
    lead = (seasons[:, -1] - mean_season).mean(1, keepdim=True)
    fading = torch.exp(-torch.arange(horizon, device=past.device) / (2 * season))
    return repeat_season(mean_season, season, horizon) + lead * fading[:, None].to(past.dtype)


def linear_guess(spec: DataSpec) -> TimeMap:
    """A map of the look-back that starts as the seasonal guess."""
    impulses = torch.eye(spec.lookback)[None]
    return TimeMap(seasonal_guess(impulses, spec.season_length, spec.horizon)[0])


class FirstGuess(Forecaster):
    """The guess with no network to correct it.

    Args:
        spec: The data's description.
        learned: Whether training may change the seasonal guess.
    """

    def __init__(self, spec: DataSpec, learned: bool = True, **kwargs: Any) -> None:
        super().__init__(spec, **kwargs)
        self.guess = linear_guess(spec)
        self.requires_grad_(learned)

    @classmethod
    def of(cls, model: Forecaster, learned: bool) -> Self:
        """A guess with the same normalisation, loss and optimiser as `model`."""
        shared = {name: x for name, x in model.hparams.items() if name in defaults(Forecaster)}
        shared |= {"instance_norm": bool(model.instance_norm), "init_from": None}
        return cls(model.spec, learned, **shared)

    def forward(self, batch: Batch) -> Tensor:
        return self.guess(batch.past[..., : self.spec.n_targets])
