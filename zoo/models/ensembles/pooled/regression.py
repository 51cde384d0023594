"""A ridge regression that no window can dominate."""

import torch
from torch import Tensor

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.models.ensembles.pooled.units import Units, per_target, recent_rows
from zoo.models.linear.ridge import Ridge

_MOST_EXAMPLES = 16384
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
