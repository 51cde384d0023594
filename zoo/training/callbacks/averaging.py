"""Weight averaging within an epoch."""

from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer


class EpochAverage(Callback):
    """Validate and save the mean of an epoch's weights (Izmailov et al., 2018).

    Training goes on from the weights of the epoch's last step.
    """

    def __init__(self) -> None:
        self.spare: list[torch.Tensor] = []  # the mean or, while that is in the model, the weights
        self.swapped = False

    def on_train_epoch_start(self, trainer: Trainer, model: LightningModule) -> None:
        self.spare = self.spare or [weight.detach().clone() for weight in model.parameters()]
        self._swap(model, to_mean=False)

    @torch.no_grad()
    def on_train_batch_end(
        self, trainer: Trainer, model: LightningModule, outputs: Any, batch: Any, index: int
    ) -> None:
        for mean, weight in zip(self.spare, model.parameters(), strict=True):
            mean.lerp_(weight, 1 / (index + 1))

    def on_validation_start(self, trainer: Trainer, model: LightningModule) -> None:
        self._swap(model, to_mean=True)

    def on_train_epoch_end(self, trainer: Trainer, model: LightningModule) -> None:
        self._swap(model, to_mean=True)

    def _swap(self, model: LightningModule, to_mean: bool) -> None:
        if self.spare and to_mean != self.swapped:  # there is no mean before the first step
            for spare, weight in zip(self.spare, model.parameters(), strict=True):
                spare.data, weight.data = weight.data, spare.data
            self.swapped = to_mean
