"""Optimisers and learning-rate schedules, by name."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import torch
from lightning import LightningModule
from torch import optim

from zoo.core.muon import Muon
from zoo.support.errors import ZooError, require_choice

Optimizer = Literal["adam", "adamw", "sgd", "muon"]
Schedule = Literal["constant", "halve", "cosine"]

_WARM_UP = 0.05  # of the steps, in the cosine schedule


@dataclass(frozen=True)
class Optimization:
    """How a network's weights are updated; `Forecaster` documents the fields."""

    optimizer: Optimizer
    weight_decay: float
    schedule: Schedule

    def __post_init__(self) -> None:
        require_choice("optimizer", self.optimizer, Optimizer)
        require_choice("schedule", self.schedule, Schedule)
        if self.weight_decay < 0:
            raise ZooError(
                f"--model.weight_decay cannot be negative, but it is {self.weight_decay}."
            )

    def configure(self, model: LightningModule, learning_rate: float) -> Any:
        """What `configure_optimizers` returns."""
        if not any(weight.requires_grad for weight in model.parameters()):
            raise ZooError(
                f"{type(model).__name__} has no weights to train. A model that needs none "
                "subclasses DirectForecaster."
            )
        # Lightning cannot clip the gradients of a fused optimiser under loss scaling.
        clips_scaled = model.trainer.gradient_clip_val and "mixed" in str(model.trainer.precision)
        # If the loss scaler skips the first step, fused SGD leaves its momentum uninitialised.
        scaled_sgd = self.optimizer == "sgd" and model.trainer.scaler is not None
        fused = model.device.type in ("cpu", "cuda") and not (clips_scaled or scaled_sgd)
        options: dict[str, Any] = {
            "lr": learning_rate,
            "weight_decay": self.weight_decay,
            "fused": fused or None,  # False would turn off the foreach kernels too
        }
        if self.optimizer == "sgd":
            options["momentum"] = 0.9
        if self.optimizer == "muon" and model.trainer.precision == "bf16-mixed":
            options["dtype"] = torch.bfloat16
        kinds = {"adam": optim.Adam, "adamw": optim.AdamW, "sgd": optim.SGD, "muon": Muon}
        optimizer = kinds[self.optimizer](model.parameters(), **options)
        optimizer.register_load_state_dict_pre_hook(_keep_kernels)
        if self.schedule == "constant":
            return optimizer
        if self.schedule == "halve":
            return [optimizer], [optim.lr_scheduler.ExponentialLR(optimizer, 0.5)]
        steps = model.trainer.estimated_stepping_batches
        if not 0 <= steps < math.inf:
            raise ZooError("`--model.schedule cosine` needs an end. Set --trainer.max_epochs.")
        cosine = optim.lr_scheduler.LambdaLR(optimizer, lambda step: _cosine(step, max(steps, 1)))
        return [optimizer], [{"scheduler": cosine, "interval": "step"}]


def _keep_kernels(optimizer: optim.Optimizer, saved: dict[str, Any]) -> dict[str, Any]:
    """A resumed run may differ in its device or its clipping, and so in the kernels it can use."""
    kernels = {name: optimizer.defaults[name] for name in ("fused", "foreach")}
    return saved | {"param_groups": [group | kernels for group in saved["param_groups"]]}


def _cosine(step: int, steps: float) -> float:
    warm_up = min((step + 1) / (_WARM_UP * steps), 1.0)
    return warm_up * (1 + math.cos(math.pi * min(step / steps, 1.0))) / 2
