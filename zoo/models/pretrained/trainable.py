"""What the networks behind the bundled weights have in common."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from zoo.core.forecaster import Forecaster
from zoo.core.predictor import Distribution, OnePass
from zoo.core.transfer import Start
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.outputs.quantile_grid import MEDIAN, PROBABILITIES
from zoo.models.pretrained.weights import find_start
from zoo.support.errors import ZooError

_FIXED = {"instance_norm": False, "loss": "mse", "quantiles": None, "reversion": 0.0}


class Pretrainable(Forecaster, OnePass):
    """A network that forecasts each target from itself, for any history and horizon.

    A subclass sets `reach`, the most rows that it reads, and implements `quantiles_by_target`.
    """

    needs_lookback = False
    is_universal = True
    handles_outliers = True
    most_validated = 1024
    not_exportable = "it reads a history of any length, which a graph of fixed sizes does not hold"
    reach: int

    def __init__(self, spec: DataSpec, **kwargs: Any) -> None:
        super().__init__(spec, **kwargs)
        refuse_own_scaling(self, kwargs)

    def quantiles_by_target(self, batch: Batch) -> Tensor:
        """[batch × targets, horizon, quantiles]"""
        raise NotImplementedError

    @property
    def max_history(self) -> int:
        return max(self.reach, self.spec.lookback)

    def read_at_most(self, rows: int) -> None:
        self.reach = min(self.reach, rows)

    def infer(self, batch: Batch) -> Distribution:
        by_target = self.quantiles_by_target(batch).unflatten(0, (-1, self.spec.n_targets))
        found = by_target.transpose(1, 2)
        return Distribution(found[..., MEDIAN], lambda: (torch.tensor(PROBABILITIES), found))

    def read_start(self, source: str) -> Start:
        return find_start(source)

    def histories(self, batch: Batch) -> tuple[Tensor, Tensor, Tensor]:
        """For each target of each window: its values, which are observed, and the data's zero."""
        values, observed = (
            by_target(x[:, -self.reach :, : self.spec.n_targets])
            for x in (batch.past, batch.observed)
        )
        if not hasattr(self, "scaler") or values.is_meta:
            return values, observed, torch.zeros_like(values[:, 0])
        return values, observed, self.scaler.zero(batch.series, values).flatten()

    def own_seasons(self, batch: Batch, usual: Sequence[float]) -> Tensor:
        """[batch × targets, seasons]: those in the static columns, or else the `usual` ones."""
        seasons = batch.past.new_tensor(usual).expand(len(batch.past), -1)
        if self.uses and hasattr(self, "scaler") and not batch.past.is_meta:
            std, mean = (
                x.to(batch.static) for x in (self.scaler.static_std, self.scaler.static_mean)
            )
            seasons = (batch.static * std + mean).clamp(min=1)
        return seasons.repeat_interleave(self.spec.n_targets, 0)


def refuse_own_scaling(model: Forecaster, options: dict[str, Any]) -> None:
    """Refuse the options of other networks that would change a pretrained one's scale or loss."""
    for name in (x for x, value in _FIXED.items() if options.get(x, value) != value):
        raise ZooError(
            f"{type(model).__name__} scales each history and trains its own quantiles, so "
            f"--model.{name} does not apply."
        )


def by_target(x: Tensor) -> Tensor:
    """[batch, time, targets] -> [batch × targets, time]"""
    return x.mT.flatten(0, 1)
