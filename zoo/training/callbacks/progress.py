"""The progress bar, on stderr."""

import math
import sys
from time import monotonic
from typing import Any

from lightning import LightningModule, Trainer
from lightning.pytorch.callbacks import ProgressBar
from tqdm import tqdm

_SILENCE = 30  # seconds between two lines, where no bar can be drawn


class Meter:
    """One loop's progress: a bar on a terminal, and elsewhere a line now and then."""

    def __init__(self, title: str, total: float, enabled: bool) -> None:
        self.title, self.total, self.steps = title, total, 0
        self.bar = tqdm(desc=title, total=total, leave=False, disable=None if enabled else True)
        self.prints = enabled and self.bar.disable  # which tqdm sets when it finds no terminal
        self.started = self.shown = monotonic()

    def advance(self) -> bool:
        """Count a step, and return whether it is time to `show` it."""
        self.steps += 1
        return bool(self.bar.update()) or (self.prints and monotonic() - self.shown >= _SILENCE)

    def show(self, remark: str = "") -> None:
        if not self.prints:
            self.bar.set_postfix_str(remark, refresh=False)
            return
        self.shown, parts = monotonic(), [f"step {self.steps:,}", remark]
        if math.isfinite(self.total):
            left = (self.shown - self.started) * (self.total / self.steps - 1)
            parts[0] += f" of {self.total:,}"
            parts.append(f"{tqdm.format_interval(left)} left")
        print(f"{self.title}: {', '.join(filter(None, parts))}", file=sys.stderr, flush=True)


class Progress(ProgressBar):
    """A `Meter` for the loop in hand, and a line for each finished epoch."""

    def __init__(self) -> None:
        super().__init__()
        self.enabled = True
        self.meters: list[Meter] = []
        self.loss_total: Any = 0.0
        self.steps = 0

    def disable(self) -> None:
        self.enabled = False

    def enable(self) -> None:
        self.enabled = True

    def on_train_epoch_start(self, trainer: Trainer, model: LightningModule) -> None:
        self.loss_total, self.steps = 0.0, 0
        self._open(f"Epoch {trainer.current_epoch + 1}", self.total_train_batches)

    def on_train_batch_end(
        self, trainer: Trainer, model: LightningModule, outputs: Any, *_: Any
    ) -> None:
        self.loss_total, self.steps = self.loss_total + outputs["loss"], self.steps + 1
        if self.meters[-1].advance():
            self.meters[-1].show(f"loss {self._mean_loss(trainer):.4f}")

    def on_train_epoch_end(self, trainer: Trainer, model: LightningModule) -> None:
        self._close()
        if self.enabled and self.steps:
            line = (
                f"Epoch {trainer.current_epoch + 1}: training loss {self._mean_loss(trainer):.4f}"
            )
            if (val := trainer.callback_metrics.get("val/loss")) is not None:
                line += f", validation loss {val:.4f}"
            tqdm.write(line, file=sys.stderr)

    def on_validation_start(self, trainer: Trainer, model: LightningModule) -> None:
        at_start = trainer.sanity_checking
        total = sum(trainer.num_sanity_val_batches) if at_start else self.total_val_batches
        self._open("Validating", total)

    def on_test_start(self, trainer: Trainer, model: LightningModule) -> None:
        self._open("Testing", sum(trainer.num_test_batches))

    def on_validation_batch_end(self, *_: Any, **__: Any) -> None:
        if self.meters[-1].advance():
            self.meters[-1].show()

    def on_validation_end(self, trainer: Trainer, model: LightningModule) -> None:
        self._close()
        if self.enabled and trainer.sanity_checking and not trainer.global_step:
            loss = trainer.callback_metrics["val/loss"]
            tqdm.write(f"Before training: validation loss {loss:.4f}", file=sys.stderr)

    def on_test_batch_end(self, *_: Any, **__: Any) -> None:
        self.on_validation_batch_end()

    def on_test_end(self, *_: Any) -> None:
        self._close()

    def on_exception(self, *_: Any) -> None:
        while self.meters:
            self._close()

    def _open(self, title: str, total: float) -> None:
        self.meters.append(Meter(title, total, self.enabled))

    def _close(self) -> None:
        if self.meters:
            self.meters.pop().bar.close()

    def _mean_loss(self, trainer: Trainer) -> float:
        return float(self.loss_total) / self.steps * trainer.accumulate_grad_batches
