"""The one training loop: of a run, of a refit and of an ensemble's member."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import torch
from lightning import Callback, Trainer
from lightning.pytorch.callbacks import StochasticWeightAveraging
from torch import Tensor

from zoo.core.checkpoint.format import restore
from zoo.core.checkpoint.reading import read
from zoo.core.forecaster import Forecaster
from zoo.data.batch import Batch
from zoo.data.module import ForecastData
from zoo.data.windowing.loader import Loader
from zoo.data.windowing.windows import Windows
from zoo.support.errors import ZooError
from zoo.support.messages import quiet_lightning
from zoo.support.spelling import get_logger
from zoo.training.callbacks.checkpointing import BestAndLast, is_fast_dev_run
from zoo.training.callbacks.on_gpu import SeriesOnGpu
from zoo.training.cpu import keep_freed_memory
from zoo.training.directory import BEST
from zoo.training.hardware import training_hardware
from zoo.training.trainer import as_list, build_trainer

log = get_logger(__name__)


class Fitted(NamedTuple):
    """The outcome of `fit`."""

    model: Forecaster
    """The model that was given, with the weights of its best epoch, in evaluation mode."""
    val: dict[str, float]
    """That epoch's validation loss, mse and mae on the model's scale; empty with no validation."""
    epochs: int
    """The epochs that were run: 0 for a model that is fitted directly."""
    best_epoch: int
    """Counted from 1. It is 0 if no epoch beat the weights that `init_from` names."""


def train(
    model: Forecaster,
    data: ForecastData | tuple[Loader, Loader | None],
    options: Mapping[str, Any],
    *,
    callbacks: Sequence[Callback] = (),
    folder: Path | None = None,
    patience: int = 0,
    compile: bool = False,
    ckpt_path: str | os.PathLike[str] | None = None,
) -> Fitted:
    """Train a network with early stopping, and leave it with the weights of its best epoch.

    Args:
        model: A network that has its scaler.
        data: A data module, or a training and a validation loader.
        options: Any arguments of Lightning's Trainer.
        callbacks: To run after those in `options`.
        folder: Where the checkpoints stay. With None, none does.
        patience, compile, ckpt_path: As in `fit`.
    """
    _require_checkpoints(options := dict(options))
    model.take_start()  # before fp16 is tried on its weights
    val: Windows | None
    if isinstance(data, ForecastData):
        loader, val = data.train_dataloader(), data.fit_validation(model)
        sources: dict[str, Any] = {"datamodule": data}
    else:
        loader, val = data[0], data[1].windows if data[1] else None
        sources = {"train_dataloaders": data[0], "val_dataloaders": data[1]}
    if not val:
        options["limit_val_batches"] = 0
    start_competes = ckpt_path is None and model.has_start
    if options.get("num_sanity_val_steps") == 0:
        if start_competes and val:
            log.warning(
                "With --trainer.num_sanity_val_steps 0 the starting weights are not validated, so "
                "a trained epoch is kept even if it is worse."
            )
    elif start_competes or (ckpt_path is None and options.get("logger")):
        # Lightning's sanity check, on every window. It puts the random state back afterwards.
        options["num_sanity_val_steps"] = -1
    users = as_list(options.get("callbacks"))
    swa = next((x for x in users if isinstance(x, StochasticWeightAveraging)), None)

    with ExitStack() as stack:
        stack.enter_context(quiet_lightning())
        # Early stopping would end the run before the averaging does.
        epochs = BestAndLast(
            folder or Path(stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))),
            patience=0 if swa else patience,
            resumable=folder is not None,
            start_competes=start_competes,
        )
        first = loader.windows[: loader.batch_size]
        hardware = training_hardware(model, first, options, resumed=ckpt_path is not None)
        options["precision"] = stack.enter_context(hardware)
        trainer = build_trainer(options, [*callbacks, SeriesOnGpu(), epochs])
        size = loader.batch_size * (first.batch.past[0].nbytes + first.target[0].nbytes)
        stack.enter_context(keep_freed_memory(size))
        if compile:
            stack.enter_context(_compiled_steps(model, loader.batch_size))
        model.logs_training_loss = False
        stack.callback(delattr, model, "logs_training_loss")
        trainer.fit(model.train(), **sources, ckpt_path=str(ckpt_path) if ckpt_path else None)

        if swa and _has_averaged(swa, trainer):
            epochs.replace_best(trainer, model.eval().calibrate(val) if val else {})
        elif trainer.is_global_zero and not is_fast_dev_run(trainer):
            if not (epochs.folder / BEST).exists():
                raise ZooError(
                    "No epoch was run, so there is no model. Raise --trainer.max_epochs."
                )
            best = read(epochs.folder / BEST)
            restore(model, best)
            model.load_state_dict(best["state_dict"])
    model.zero_grad()
    return Fitted(model.eval(), epochs.val, epochs.epochs, epochs.best_epoch)


def _require_checkpoints(options: Mapping[str, Any]) -> None:
    """Refuse options under which the best epoch's weights would not reach this process."""
    if options.get("enable_checkpointing") is False:
        raise ZooError(
            "--trainer.enable_checkpointing cannot be false: the result is a checkpoint."
        )
    if "spawn" in str(options.get("strategy")) or "fork" in str(options.get("strategy")):
        raise ZooError(
            "Use `--trainer.strategy ddp`: zoo gets no result back from spawned processes."
        )


def _has_averaged(swa: StochasticWeightAveraging, trainer: Trainer) -> bool:
    """Whether the model now holds the average, which Lightning puts there after the last epoch."""
    finished = trainer.max_epochs == -1 or trainer.current_epoch > swa.swa_end
    return bool(swa.n_averaged) and finished and not is_fast_dev_run(trainer)


@contextmanager
def _compiled_steps(model: Forecaster, batch_size: int) -> Iterator[None]:
    """Compile the training steps on full batches, until the block ends.

    Any other shape would need a compilation of its own, so validation and an epoch's short last
    batch stay eager.
    """
    from torch._dynamo.exc import TorchDynamoException

    eager = model.teach
    compiled = torch.compile(eager, dynamic=False)

    def teach(batch: Batch, target: Tensor, mask: Tensor) -> Tensor:
        return (compiled if len(target) == batch_size else eager)(batch, target, mask)

    vars(model)["teach"] = teach
    try:
        yield
    except TorchDynamoException as error:
        cause = str(error).strip().partition("\n")[0]
        raise ZooError(f"torch.compile failed ({cause}). Set `--compile false`.") from error
    finally:
        del vars(model)["teach"]
