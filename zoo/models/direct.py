"""The base of models that are fitted in one go, with no epochs."""

from typing import Any

import torch

from zoo.data.module import ForecastData
from zoo.data.spec import DataSpec
from zoo.data.windows import Windows
from zoo.errors import ZooError
from zoo.models.forecaster import Forecaster


class DirectForecaster(Forecaster):
    """A model that implements `estimate` and keeps what it finds in buffers.

    A buffer may change its shape in `estimate`; loading follows the saved shape.

    Args:
        spec: The data's description.
    """

    def __init__(self, spec: DataSpec) -> None:
        super().__init__(spec)
        self.register_load_state_dict_pre_hook(_take_saved_shapes)

    def estimate(self, train: Windows, val: Windows | None) -> None:
        """Fit to the training rows, on the CPU, with gradients enabled.

        Args:
            train: The training windows; `train.history()` gives the whole series.
            val: The windows on which to choose settings. With None, keep the choices of an
                earlier call, or take defaults.
        """

    def fit(self, data: ForecastData) -> None:
        """Estimate the model, then calibrate its intervals on the validation windows, if any."""
        self.attach(data)
        val = data.windows("val")
        self.cpu().estimate(data.windows("train"), val if len(val) else None)
        self.eval()
        with torch.no_grad():
            for window in val.batches() if len(val) else ():
                self.conformal.observe(self.scaler, window, self.predict(window.batch))
        self.conformal.calibrate()

    def on_fit_start(self) -> None:
        """Let a plain `Trainer.fit` estimate the model and run no epoch."""
        require_one_process(self, self.trainer.world_size)
        device = self.device
        self.fit(self.trainer.datamodule)  # type: ignore[attr-defined]
        self.to(device)
        self.trainer.fit_loop.max_epochs = 0

    def configure_optimizers(self) -> Any:
        return []


def require_one_process(model: Forecaster, processes: int) -> None:
    """Refuse to spread a directly fitted model over several processes."""
    if isinstance(model, DirectForecaster) and processes > 1:
        raise ZooError(
            f"{type(model).__name__} is fitted directly and needs one process, not {processes}. "
            "Set --trainer.devices 1 and --trainer.num_nodes 1."
        )


def _take_saved_shapes(
    module: torch.nn.Module, state: dict[str, Any], prefix: str, *_: Any
) -> None:
    for name, buffer in list(module.named_buffers(recurse=False)):
        if (saved := state.get(prefix + name)) is not None:
            setattr(module, name, torch.empty_like(saved, device=buffer.device))
