"""Optimisers and learning-rate schedules, by name or by class path."""

import inspect
import math
from dataclasses import dataclass
from typing import Any, Literal

import torch
from lightning import LightningModule
from torch import optim

from zoo.core.muon import Muon
from zoo.layers.own_blocks import Block, is_own
from zoo.support.errors import ZooError, require_choice
from zoo.support.registry import imported, parts_of

_Optimizer = Literal["adam", "adamw", "sgd", "muon"]
_Schedule = Literal["constant", "halve", "late_halve", "cosine"]
Optimizer = Block
"""One of those names, or a class of torch's kind."""
Schedule = Block

_WARM_UP = 0.05  # of the steps, in the cosine schedule


@dataclass(frozen=True)
class Optimization:
    """How a network's weights are updated; `Forecaster` documents the fields."""

    optimizer: Optimizer
    weight_decay: float
    schedule: Schedule

    def __post_init__(self) -> None:
        for option, names in ("optimizer", _Optimizer), ("schedule", _Schedule):
            if not is_own(getattr(self, option)):
                require_choice(option, getattr(self, option), names)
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
        if is_own(self.optimizer):
            options = {"lr": learning_rate} | (
                {"weight_decay": self.weight_decay} if self.weight_decay else {}
            )
            optimizer = _built("optimizer", self.optimizer, model.parameters(), **options)
        else:
            optimizer = self._named(model, learning_rate)
        if self.schedule == "constant":
            return optimizer
        return [optimizer], [self._scheduler(model, optimizer)]

    def _named(self, model: LightningModule, learning_rate: float) -> optim.Optimizer:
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
        optimizer = kinds[str(self.optimizer)](model.parameters(), **options)
        optimizer.register_load_state_dict_pre_hook(_keep_kernels)
        return optimizer

    def _scheduler(self, model: LightningModule, optimizer: optim.Optimizer) -> dict[str, Any]:
        if is_own(self.schedule):
            arguments = parts_of("--model.schedule", self.schedule)[1]
            own = _built("schedule", self.schedule, optimizer)
            return {"scheduler": own, "monitor": arguments.get("monitor", "val/loss")}
        if self.schedule == "halve":
            return {"scheduler": optim.lr_scheduler.ExponentialLR(optimizer, 0.5)}
        if self.schedule == "late_halve":
            late = optim.lr_scheduler.LambdaLR(optimizer, lambda epoch: 0.5 ** max(epoch - 1, 0))
            return {"scheduler": late}
        steps = model.trainer.estimated_stepping_batches
        if not 0 <= steps < math.inf:
            raise ZooError("`--model.schedule cosine` needs an end. Set --trainer.max_epochs.")
        cosine = optim.lr_scheduler.LambdaLR(optimizer, lambda step: _cosine(step, max(steps, 1)))
        return {"scheduler": cosine, "interval": "step"}


def as_model_options(optimizer: Block | None, scheduler: Block | None) -> dict[str, Any]:
    """A LightningCLI's sections `optimizer` and `lr_scheduler`, which replace the model's own."""
    options: dict[str, Any] = {}
    if optimizer:
        path, arguments = parts_of("--optimizer", optimizer)
        path = path if "." in path else f"torch.optim.{path}"
        usual = inspect.signature(_class_of("optimizer", path)).parameters.get("lr")
        if isinstance(rate := arguments.pop("lr", usual and usual.default), float | int):
            options["learning_rate"] = rate
        options |= {"optimizer": {"class_path": path, "init_args": arguments}, "weight_decay": 0.0}
        options["schedule"] = "constant"
    if scheduler:
        path, arguments = parts_of("--lr_scheduler", scheduler)
        path = path if "." in path else f"torch.optim.lr_scheduler.{path}"
        options["schedule"] = {"class_path": path, "init_args": arguments}
    return options


def _class_of(option: str, path: str) -> type:
    base = optim.Optimizer if option == "optimizer" else optim.lr_scheduler.LRScheduler
    if not (isinstance(cls := imported(path, f"--model.{option}"), type) and issubclass(cls, base)):
        raise ZooError(f"{path} is not a subclass of torch's {base.__name__}.")
    return cls


def _built(option: str, recipe: Block, first: Any, **options: Any) -> Any:
    path, arguments = parts_of(f"--model.{option}", recipe)
    try:
        return _class_of(option, path)(first, **arguments | options)
    except (TypeError, ValueError) as error:
        raise ZooError(f"{path} cannot be built: {error}.") from error


def _keep_kernels(optimizer: optim.Optimizer, saved: dict[str, Any]) -> dict[str, Any]:
    """A resumed run may differ in its device or its clipping, and so in the kernels it can use."""
    kernels = {name: optimizer.defaults[name] for name in ("fused", "foreach")}
    return saved | {"param_groups": [group | kernels for group in saved["param_groups"]]}


def _cosine(step: int, steps: float) -> float:
    warm_up = min((step + 1) / (_WARM_UP * steps), 1.0)
    return warm_up * (1 + math.cos(math.pi * min(step / steps, 1.0))) / 2
