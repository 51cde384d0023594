"""Running a network on each target separately (channel independence)."""

from dataclasses import replace

import torch
from torch import Tensor

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec

_VALUE, _NAME = "(target)", "(target's name)"


class Separation:
    """Turn a window of several targets into a window for each, with all of the covariates.

    Which target a window holds becomes a static category.

    Args:
        spec: The data's description.
        joint: Leave the targets together.

    Attributes:
        spec: The description of the separated windows.
    """

    def __init__(self, spec: DataSpec, joint: bool) -> None:
        self.spec, self.count = spec, 1 if joint else spec.n_targets
        if self.count > 1:
            categories = spec.categories | {_NAME: list(spec.targets)}
            self.spec = replace(
                spec, targets=(_VALUE,), static=(*spec.static, _NAME), categories=categories
            )

    def windows(self, batch: Batch) -> Batch:
        """A batch of `count` times as many windows: by window, then by target."""
        if self.count == 1:
            return batch
        shared = Batch._make(map(self._repeat, batch))
        names = torch.eye(self.count, dtype=batch.static.dtype, device=batch.static.device)
        return shared._replace(
            past=self.split(batch.past),
            observed=self.split(batch.observed),
            static=torch.cat([shared.static, names.repeat(batch.past.shape[0], 1)], dim=-1),
        )

    def split(self, x: Tensor) -> Tensor:
        """[batch, time, targets + others] -> [batch × targets, time, 1 + others]"""
        if self.count == 1:
            return x
        own = x[..., : self.count].mT.flatten(0, 1)[..., None]
        return torch.cat([own, self._repeat(x[..., self.count :])], dim=-1)

    def merge(self, x: Tensor) -> Tensor:
        """[batch × targets, time, 1] -> [batch, time, targets]"""
        return x if self.count == 1 else x[..., 0].unflatten(0, (-1, self.count)).mT

    def _repeat(self, x: Tensor) -> Tensor:
        rows = torch.arange(x.shape[0] * self.count, device=x.device) // self.count
        return x.index_select(0, rows)
