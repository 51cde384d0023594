"""A ridge regression that no window can dominate."""

import torch
from torch import Tensor

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.layers.outputs.quantile_grid import PROBABILITIES
from zoo.layers.series import masked
from zoo.models.ensembles.pooled.units import Units, per_target, recent_rows
from zoo.models.linear.ridge import Ridge

_MOST_EXAMPLES, _EXAMPLES_FOR_QUANTILES = 16384, 2048
_LARGEST_TARGET = 3.0  # in the window's units; an example with a larger one counts for less


class PooledRidge(Ridge):
    """`Ridge` in each window's own units, which reads static attributes too.

    Args:
        spec: The data's description.
        leading: Read the last rows of the past covariates, which may lead the targets.
    """

    def __init__(self, spec: DataSpec, leading: bool = False) -> None:
        super().__init__(spec, max_examples=_MOST_EXAMPLES)
        self.leading = leading

    def forward(self, batch: Batch) -> Tensor:
        units = Units.of(batch, self.spec)
        return units.level + units.scale * (self._inputs(batch, units) @ self.weight).mT

    def design(self, windows: Windows, most: int) -> tuple[Tensor, Tensor, Tensor]:
        parts = []
        for window in windows.sample(most // self.spec.n_targets).batches(4096):
            units = Units.of(window.batch, self.spec)
            y = ((window.target - units.level) / units.scale * window.mask).mT
            weight = (_LARGEST_TARGET / y.square().mean(-1, keepdim=True).sqrt()).clamp(max=1)
            parts.append((self._inputs(window.batch, units) * weight, y * weight, window.mask.mT))
        x, y, mask = (torch.cat(each).flatten(0, 1) for each in zip(*parts, strict=True))
        return x, y, mask

    def _inputs(self, batch: Batch, units: Units) -> Tensor:
        """[batch, targets, inputs]"""
        spec, scale = self.spec, units.scale.mT
        past = (batch.past[..., : spec.n_targets] - units.level).mT / scale
        parts = [past, torch.ones_like(scale), per_target(batch.static, spec)]
        if self.leading:
            covariates = batch.past[..., spec.n_targets :]
            recent = covariates[:, -recent_rows(spec) :] - covariates.mean(1, keepdim=True)
            parts.append(per_target(recent.clamp(-10, 10), spec) / scale.clamp(min=0.1))
        return torch.cat(parts, -1)


class QuantileRidge(PooledRidge):
    """`PooledRidge` with the quantiles of its errors at each step, in each window's own units."""

    errors: Tensor
    """[horizon, probabilities]"""

    def __init__(self, spec: DataSpec, leading: bool = False) -> None:
        super().__init__(spec, leading)
        self.register_buffer("errors", torch.zeros(spec.horizon, len(PROBABILITIES)))

    def estimate(self, train: Windows, val: Windows | None) -> None:
        super().estimate(train, val)
        x, y, mask = self.design(train, _EXAMPLES_FOR_QUANTILES)
        probabilities = torch.tensor(PROBABILITIES)
        self.errors = masked.quantiles((y - x @ self.weight).T, mask.T, probabilities)

    def predict_quantiles(self, batch: Batch, forecast: Tensor) -> tuple[Tensor, Tensor]:
        scale = Units.of(batch, self.spec).scale[..., None]
        return torch.tensor(PROBABILITIES), forecast[..., None] + scale * self.errors[:, None]
