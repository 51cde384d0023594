"""The base of models that are fitted in one go, with no epochs."""

import math
from typing import Any, Self

import torch
from lightning.pytorch.callbacks import ModelCheckpoint

from zoo.core import binding
from zoo.core.forecaster import Forecaster
from zoo.core.transfer import inherited_rows
from zoo.data.module import ForecastData
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.support.errors import ZooError


class DirectForecaster(Forecaster):
    """The base of models with no epochs. `estimate` fits one, and stores the result in buffers.

    A buffer may change its shape in `estimate`; loading follows the saved shape.

    Args:
        spec: The data's description.
    """

    takes_a_card = False
    """True if it forecasts on a card wherever there is one, unless `hardware` names the CPU."""

    def __init__(self, spec: DataSpec) -> None:
        super().__init__(spec)
        self.hardware: dict[str, Any] = {}
        """The Trainer options under which any network inside it is trained."""
        self.register_load_state_dict_pre_hook(take_saved_shapes)

    def estimate(self, train: Windows, val: Windows | None) -> None:
        """Fit to the training rows, on the CPU, with gradients enabled. No test row is here.

        Args:
            train: The training windows; `train.history()` gives the whole series.
            val: The windows on which to choose settings. With None, keep the choices of an
                earlier call, or take defaults.
        """

    def fit(self, data: ForecastData) -> dict[str, float]:
        """Estimate the model, then calibrate its intervals on the validation windows.

        Returns:
            The validation loss, mse and mae on the model's scale; nothing if there is no window.
        """
        known = binding.begin_fit(self, data).before_the_test()
        self.trained_precision = "32-true"
        val = known.fit_validation(self)
        self.cpu().estimate(known.windows("train", self), val if len(val) else None)
        own = [x for x in self.fitted_rows if "inherited" not in x]
        self.fitted_rows = [*inherited_rows(self), *own]  # a checkpoint has no member's own list
        errors = self.eval().calibrate(val) if len(val) else {}
        if not math.isfinite(errors.get("mse", 0)):
            raise ZooError(
                f"{type(self).__name__}'s validation forecasts are not finite. Look for extreme "
                "values with zoo inspect, or choose another model."
            )
        return errors

    def on_fit_start(self) -> None:
        """Let a plain `Trainer.fit` estimate the model and run no epoch."""
        trainer, device, dtype = self.trainer, self.device, self.dtype
        require_one_process(self, trainer.world_size)
        if (data := binding.data_of(trainer, "fit")[0]) is None:
            raise ZooError(f"Give {type(self).__name__} a zoo data module, or its loaders.")
        self.hardware = {"accelerator": device.type, "devices": trainer.device_ids[:1]}
        if device.type == "cpu":
            self.hardware["devices"] = 1
        errors = (self if dtype == torch.float32 else self.float()).fit(data)
        self.to(device, None if dtype == torch.float32 else dtype)
        trainer.fit_loop.max_epochs = 0
        trainer.callback_metrics.update({f"val/{x}": torch.tensor(errors[x]) for x in errors})
        for callback in trainer.checkpoint_callbacks:  # no epoch will end to trigger them
            if isinstance(callback, ModelCheckpoint):
                callback._last_global_step_saved = -1
                callback.on_validation_end(trainer, self)
                callback.on_train_epoch_end(trainer, self)

    def on(self, accelerator: str) -> Self:
        """It stays on the CPU, but for a pretrained network inside it."""
        for part in (x for x in self.modules() if isinstance(x, DirectForecaster)):
            part.hardware = part.hardware | {"accelerator": accelerator}
        return self

    def configure_optimizers(self) -> Any:
        return []


def require_one_process(model: Forecaster, processes: int) -> None:
    """Refuse to spread a directly fitted model over several processes."""
    if isinstance(model, DirectForecaster) and processes > 1:
        raise ZooError(
            f"{type(model).__name__} is fitted directly and needs one process, not {processes}. "
            "Set `--trainer.devices 1` and `--trainer.num_nodes 1`."
        )


def take_saved_shapes(module: torch.nn.Module, state: dict[str, Any], prefix: str, *_: Any) -> None:
    """A hook before `load_state_dict`, for a module whose buffers get their shapes in fitting."""
    for name, buffer in list(module.named_buffers(recurse=False)):
        if (saved := state.get(prefix + name)) is not None:
            setattr(module, name, torch.empty_like(saved, device=buffer.device))
