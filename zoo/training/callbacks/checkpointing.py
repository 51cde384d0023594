"""Keeping the best and the last epoch, and early stopping."""

import math
from pathlib import Path
from typing import Any

import torch
from lightning import LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint

from zoo.support.errors import ZooError
from zoo.training.directory import BEST, LAST

_COUNTERS = ("val", "best_epoch", "epochs", "waited", "lowest_trained_loss")
_CHECK_EVERY = 50  # steps; reading the loss makes a GPU wait


class BestAndLast(Checkpoint):
    """Write last.ckpt after every epoch, and best.ckpt when the validation loss improves.

    With no validation the latest epoch counts as the best. The random state is saved too, so
    that a resumed run ends where an uninterrupted one would.

    Args:
        folder: The run directory.
        patience: Stop after this many validations with no improvement; 0 never stops.
        resumable: Whether the folder outlasts the run, so that last.ckpt is wanted.
        start_competes: Whether the starting weights may be the best, as epoch 0. Early stopping
            ignores them, since fine-tuning often gets worse before it gets better.
    """

    def __init__(
        self, folder: Path, patience: int, resumable: bool = True, start_competes: bool = False
    ) -> None:
        self.folder, self.patience, self.resumable = folder, patience, resumable
        self.start_competes = start_competes
        self.val: dict[str, float] = {}
        self.best_epoch = self.epochs = self.waited = 0
        self.lowest_trained_loss = math.inf
        self._best_is_unsaved = False
        self._random: dict[str, Any] | None = None

    def state_dict(self) -> dict[str, Any]:
        random = {"cpu": torch.get_rng_state()}
        if torch.cuda.is_initialized():
            random["cuda"] = torch.cuda.get_rng_state()
        counters = {name: getattr(self, name) for name in _COUNTERS}
        return counters | {"random": random}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        vars(self).update({name: state_dict[name] for name in _COUNTERS})
        self._random = state_dict["random"]

    def on_fit_start(self, trainer: Trainer, model: LightningModule) -> None:
        if not trainer.strategy.broadcast((self.folder / BEST).exists()):
            self.val, self.best_epoch, self.waited = {}, 0, 0  # resumed without its best epoch
            self.lowest_trained_loss = math.inf
        self._stop_if_out_of_patience(trainer)

    def on_train_start(self, trainer: Trainer, model: Any) -> None:
        if self._best_is_unsaved:  # the starting weights
            model.trained_precision = str(trainer.precision)  # its own hook comes after this one
            self._save_best(trainer)
            self._save_last(trainer)
        if self._random:
            torch.set_rng_state(self._random["cpu"])
            if "cuda" in self._random and model.device.type == "cuda":
                torch.cuda.set_rng_state(self._random["cuda"])

    def on_train_batch_end(
        self, trainer: Trainer, model: LightningModule, outputs: Any, batch: Any, index: int
    ) -> None:
        # Under loss scaling a step that overflows is skipped, so only the weights can tell.
        if index % _CHECK_EVERY == 0 and not outputs["loss"].isfinite():
            self._require_finite_weights(trainer, model)
        if trainer.global_step == trainer.max_steps:
            trainer.should_stop = True  # so that a run that ends in mid-epoch is validated too

    def on_validation_end(self, trainer: Trainer, model: Any) -> None:
        val = validation_scores(trainer)
        if trainer.sanity_checking:
            if self.start_competes and math.isfinite(val["loss"]):
                self.val, self._best_is_unsaved = val, True
            else:
                model.conformal.load_state_dict({})  # the intervals of an untrained model
            return
        if not math.isfinite(val["loss"]):
            raise self._diverged(trainer, "The validation loss is")
        self.waited += 1
        if val["loss"] < self.lowest_trained_loss:
            self.lowest_trained_loss, self.waited = val["loss"], 0
        if val["loss"] < self.val.get("loss", math.inf):
            self.val, self.best_epoch = val, trainer.current_epoch + 1
            self._best_is_unsaved = True
            if not (trainer.is_last_batch or is_fast_dev_run(trainer)):
                self._save_best(trainer)
        self._stop_if_out_of_patience(trainer)

    def on_train_epoch_end(self, trainer: Trainer, model: LightningModule) -> None:
        self._require_finite_weights(trainer, model)
        self.epochs = trainer.current_epoch + 1
        if is_fast_dev_run(trainer):
            return
        if not self.val:
            self.best_epoch, self._best_is_unsaved = self.epochs, True
        if self._best_is_unsaved:
            self._save_best(trainer)
        self._save_last(trainer)

    def on_train_end(self, trainer: Trainer, model: Any) -> None:
        if self.val and self.epochs and math.isinf(self.lowest_trained_loss):
            model.conformal.load_state_dict({})  # only the start was validated, so it beat nothing
            self.replace_best(trainer, {})

    def replace_best(self, trainer: Trainer, val: dict[str, float]) -> None:
        """Make the model as it stands after training the run's result, with these scores."""
        self.val, self.best_epoch = val, self.epochs
        self._save_best(trainer)
        self._save_last(trainer)

    def _save_last(self, trainer: Trainer) -> None:
        if self.resumable:
            trainer.save_checkpoint(self.folder / LAST, weights_only=False)

    def _save_best(self, trainer: Trainer) -> None:
        trainer.save_checkpoint(self.folder / BEST, weights_only=False)
        self._best_is_unsaved = False

    def _stop_if_out_of_patience(self, trainer: Trainer) -> None:
        if 0 < self.patience <= self.waited:
            trainer.should_stop = True

    def _require_finite_weights(self, trainer: Trainer, model: LightningModule) -> None:
        if not all(weight.isfinite().all() for weight in model.parameters()):
            raise self._diverged(trainer, "The training loss and the weights are")

    def _diverged(self, trainer: Trainer, subject: str) -> ZooError:
        kept = f" {self.folder / BEST} holds the last good model."
        kept *= self.resumable and (self.best_epoch > 0 or bool(self.val))
        precision = " set `--trainer.precision 32-true`," if "16" in str(trainer.precision) else ""
        return ZooError(
            f"{subject} not finite (NaN or infinite) in epoch {trainer.current_epoch + 1}.{kept} "
            f"Lower --model.learning_rate,{precision} or look for extreme values with zoo inspect."
        )


def validation_scores(trainer: Trainer) -> dict[str, float]:
    """The loss, mse and mae of the validation that has just ended."""
    return {name: float(trainer.callback_metrics[f"val/{name}"]) for name in ("loss", "mse", "mae")}


def is_fast_dev_run(trainer: Trainer) -> bool:
    """Whether this is Lightning's `fast_dev_run`, which keeps nothing."""
    return bool(trainer.fast_dev_run)  # type: ignore[attr-defined]
