"""Lightning's Trainer, with zoo's defaults."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import torch
from lightning import Callback, Trainer
from lightning.pytorch.callbacks import ProgressBar
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from zoo.core.checkpoint.writing import AtomicIO
from zoo.support.errors import ZooError, require_positive, suggest
from zoo.support.messages import quiet_lightning
from zoo.support.spelling import get_logger
from zoo.training.callbacks.progress import Progress
from zoo.training.devices import Device, check_gpus
from zoo.training.precision import choose_precision

log = get_logger(__name__)

DEFAULTS: dict[str, Any] = {
    "max_epochs": 10,
    "devices": 1,
    "num_sanity_val_steps": 0,
    "enable_model_summary": False,
    "log_every_n_steps": 20,
}
HARDWARE = ("accelerator", "devices", "precision")
_PLACEMENT = ("accelerator", "devices", "num_nodes")


def require_trainer_options(options: Iterable[str], others: Iterable[str] = ()) -> None:
    """Refuse an option that the Trainer lacks, even where none is built. `others` may be meant."""
    known = inspect.signature(Trainer).parameters
    for name in options:
        if name not in known:
            raise ZooError(f"There is no option {name!r}. {suggest(name, [*others, *known])}")


def require_trainer_values(options: Mapping[str, Any]) -> None:
    """Refuse what Lightning accepts, and then fails on."""
    require_positive("trainer", accumulate_grad_batches=options.get("accumulate_grad_batches"))
    if options.get("overfit_batches"):  # Lightning can rebuild only torch's own DataLoader
        raise ZooError(
            "--trainer.overfit_batches does not work with zoo's loaders. For a short run, use "
            "--trainer.limit_train_batches, which takes other windows in each epoch."
        )


def placement(options: Mapping[str, Any]) -> tuple[torch.device, int]:
    """This process's device under these Trainer options, and the number of processes."""
    chosen = {name: x for name, x in (DEFAULTS | dict(options)).items() if name in _PLACEMENT}
    check_gpus(chosen.get("accelerator"))
    with quiet_lightning():
        trainer = _trainer(
            **chosen, logger=False, enable_checkpointing=False, enable_progress_bar=False
        )
    return trainer.strategy.root_device, trainer.num_devices * trainer.num_nodes


def build_trainer(options: Mapping[str, Any], callbacks: Sequence[Callback]) -> Trainer:
    """A Trainer from the user's options, with zoo's callbacks after theirs."""
    settings = DEFAULTS | {name: value for name, value in options.items() if value is not None}
    require_trainer_values(settings)
    if "max_steps" in settings and settings["max_steps"] >= 0 and not options.get("max_epochs"):
        settings["max_epochs"] = -1
    device = Device.describe(placement(settings)[0])
    settings["precision"], note = choose_precision(settings.get("precision", "32-true"), device)
    if note:
        log.warning("%s", note)
    settings["callbacks"] = [*as_list(settings.get("callbacks")), *callbacks]
    has_bar = any(isinstance(callback, ProgressBar) for callback in settings["callbacks"])
    if settings.get("enable_progress_bar", True) and not has_bar:
        settings["callbacks"].append(Progress())
    settings["plugins"] = [*as_list(settings.get("plugins")), AtomicIO()]
    return _trainer(**settings)


def _trainer(**settings: Any) -> Trainer:
    try:
        return Trainer(**settings)
    except (MisconfigurationException, ValueError) as error:
        raise ZooError(f"The --trainer options cannot be used: {error}") from error


def as_list(value: Any) -> list[Any]:
    return [] if value is None else value if isinstance(value, list) else [value]
