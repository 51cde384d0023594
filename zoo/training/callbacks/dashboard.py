"""What a run shows in TensorBoard."""

import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning import Callback, Trainer
from lightning.pytorch.loggers import TensorBoardLogger
from lightning.pytorch.utilities import rank_zero_only

from zoo.core.forecaster import Forecaster
from zoo.core.origins import predictions_at
from zoo.data.windowing.windows import Windows
from zoo.support import figures
from zoo.support.messages import without_warnings
from zoo.support.spelling import get_logger
from zoo.training.callbacks.checkpointing import validation_scores

log = get_logger(__name__)

# TensorBoard sorts tags, capitals first, and opens on the first two groups: Loss and Predictions.
_COPIES = {"train/loss": "Loss/training", "val/loss": "Loss/validation"}
_FIGURES = {"Predictions/validation": 1, "val/forecasts": 3}  # windows, and targets of each
_PANEL = 3.3, 1.9  # inches; one fills a card of TensorBoard's without being scaled


class EventLogger(TensorBoardLogger):
    """TensorBoard events, straight in the run directory."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder, name="", version="", default_hp_metric=False)

    def save(self) -> None:
        """Write no hparams.yaml: config.yaml and the checkpoints hold the arguments."""

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        copies = {_COPIES[tag]: x for tag, x in metrics.items() if tag in _COPIES}
        super().log_metrics({**metrics, **copies}, step)

    @rank_zero_only
    def log_figure(self, model: Forecaster, windows: Windows, step: int) -> None:
        """Draw the same few validation windows, forecast against truth."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        for tag, shown in _FIGURES.items():
            canvas = FigureCanvasAgg(_draw(model, windows, shown))
            with without_warnings("Glyph .* missing from"):
                canvas.draw()
            pixels = np.asarray(canvas.buffer_rgba())[..., :3]
            self.experiment.add_image(tag, pixels, step, dataformats="HWC")

    def log_result(self, model: Forecaster, val: dict[str, float], step: int) -> None:
        """Set the run's settings beside its best validation scores, for the HPARAMS tab."""
        data = model.data_recipe or {"class_path": None, "init_args": {}}
        settings = {"model": type(model).__name__, **model.hparams, "data": data["class_path"]}
        settings |= {"lookback": model.spec.lookback, "horizon": model.spec.horizon}
        settings["batch_size"] = data["init_args"].get("batch_size")
        del settings["spec"]
        self.log_settings(settings, {f"best/val_{name}": x for name, x in val.items()}, step)

    def log_settings(self, settings: dict[str, Any], scores: dict[str, float], step: int) -> None:
        """Write the run's row of the HPARAMS tab, and close the file."""
        from torch.utils.tensorboard.summary import hparams

        shown = {k: v if isinstance(v, int | float) else str(v) for k, v in settings.items()}
        # Without the first summary, which fixes the columns, TensorBoard shows every run's own.
        for summary in hparams(shown, scores)[1:]:
            self.experiment._get_file_writer().add_summary(summary)
        self.log_metrics(scores, step)
        self.finalize("success")


def event_logger(folder: Path) -> EventLogger | None:
    """TensorBoard spells a path in UTF-8, which a Linux system with an older locale does not."""
    if os.fsencode(folder) == str(folder).encode(errors="replace"):
        return EventLogger(folder)
    log.warning("TensorBoard cannot write to %s in this locale. Use a UTF-8 one.", folder)
    return None


class Dashboard(Callback):
    """Log the training loss, the learning rate, the speed and the validation figures."""

    def __init__(self) -> None:
        self._restart()

    def on_train_epoch_start(self, *_: Any) -> None:
        self._restart()

    def on_train_batch_end(
        self, trainer: Any, model: Any, outputs: Any, batch: Any, index: int
    ) -> None:
        self.losses.append(outputs["loss"])
        self.windows += len(batch.origin) * trainer.world_size
        if len(self.losses) == trainer.log_every_n_steps or trainer.is_last_batch:
            scalars = {
                "train/loss": float(torch.stack(self.losses).mean())
                * trainer.accumulate_grad_batches,
                "train/learning_rate": self.learning_rate,
                "train/windows_per_second": self.windows / (time.perf_counter() - self.started),
            }
            trainer.callback_metrics["train/loss"] = torch.tensor(scalars["train/loss"])
            for logger in trainer.loggers:
                logger.log_metrics(scalars, trainer.global_step)
            self._restart()

    def on_train_batch_start(self, trainer: Trainer, *_: Any) -> None:
        self.learning_rate = trainer.optimizers[0].param_groups[0]["lr"]

    def on_validation_end(self, trainer: Trainer, model: Any) -> None:
        if trainer.sanity_checking and trainer.global_step:  # a user's own check, on resuming
            return
        if trainer.sanity_checking:  # Lightning logs nothing of the validation before training
            scores = {f"val/{name}": x for name, x in validation_scores(trainer).items()}
            for logger in trainer.loggers:
                logger.log_metrics(scores, trainer.global_step)
        if isinstance(trainer.logger, EventLogger):
            loader: Any = trainer.val_dataloaders
            trainer.logger.log_figure(model, loader.windows, trainer.global_step)
        self._restart()

    def _restart(self) -> None:
        self.losses: list[torch.Tensor] = []
        self.windows, self.started = 0, time.perf_counter()


@torch.no_grad()
def _draw(model: Forecaster, windows: Windows, shown: int) -> Any:
    spec, table = model.spec, windows.panel.table
    chosen = torch.linspace(0, len(windows) - 1, shown).long().unique()
    found = predictions_at(model, windows.panel, windows.origins[chosen], intervals=False)
    point = torch.cat([prediction.point for prediction in found])
    targets = torch.linspace(0, spec.n_targets - 1, shown).long().unique().tolist()
    canvas, panels = figures.figure(len(targets), len(chosen), _PANEL[0] * len(chosen), _PANEL[1])
    labels, cells = table.labels(spec.targets), iter(panels)
    for target in targets:
        for origin, forecast in zip(windows.origins[chosen].tolist(), point, strict=True):
            series, axes = table.series_of_rows[origin], next(cells)
            first = max(origin - min(spec.lookback, 4 * spec.horizon), table.bounds[series])
            truth = table.frame[spec.targets[target]].to_numpy()[first : origin + spec.horizon]
            axes.plot(range(first - origin, spec.horizon), truth, figures.INK, lw=1, label="truth")
            marker = "o" if spec.horizon == 1 else ""
            axes.plot(forecast[:, target], figures.ACCENT, marker=marker, label="forecast")
            label = labels[series * spec.n_targets + target]
            axes.set_title(
                f"{figures.text(label, 20)} from {table.frame.index[origin]}", fontsize=8
            )
            axes.tick_params(labelsize=8)
    panels[0].legend(fontsize=8, loc="lower left")
    return canvas
