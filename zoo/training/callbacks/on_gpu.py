"""Keeping the series on the GPU."""

from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer

from zoo.data.windowing.loader import Loader
from zoo.data.windowing.panel import Panel

_SHARE = 0.1  # of the GPU's free memory; the rest is the model's


class SeriesOnGpu(Callback):
    """Have batches cut on the GPU when the series fit there, so that a step copies nothing."""

    def __init__(self) -> None:
        self.placed: dict[Panel, Panel | None] = {}
        self.loaders: set[Loader] = set()

    def on_train_epoch_start(self, trainer: Trainer, model: LightningModule) -> None:
        self.place(trainer.train_dataloader, model.device)

    def on_validation_start(self, trainer: Trainer, model: LightningModule) -> None:
        self.place(trainer.val_dataloaders, model.device)

    def on_fit_end(self, *_: Any) -> None:
        for loader in self.loaders:  # the model keeps its Trainer, which keeps them
            loader.placed = None
        self.placed.clear()

    def place(self, loader: Any, device: torch.device) -> None:
        if not isinstance(loader, Loader):
            return
        if (panel := loader.windows.panel) not in self.placed:
            fits = panel.nbytes < _SHARE * _free_bytes(device)
            self.placed[panel] = panel.to(device) if fits else None
        loader.placed = self.placed[panel]
        self.loaders.add(loader)


def _free_bytes(device: torch.device) -> int:
    return torch.cuda.mem_get_info(device)[0] if device.type == "cuda" else 0
