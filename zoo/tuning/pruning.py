"""Stopping a trial that is behind the median of the finished ones at the same point."""

import math
from collections.abc import Callable
from statistics import median
from typing import Any

from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.utilities.seed import isolate_rng

_LEAST_FINISHED = 4  # the median of fewer trials says little
_FREE_CHECKS = 1  # a slow starter gets past the first check
_LEAST_CHECKS = 4  # a run of fewer epochs is also checked within them

Curve = list[float]
"""A trial's score at each check."""


class Pruned(Exception):
    """Ends a trial that is behind."""


def median_curve(finished: list[Curve]) -> Curve:
    """The median score at each check. A curve that stopped early keeps its last score."""
    curves = [curve for curve in finished if curve]
    if len(curves) < _LEAST_FINISHED:
        return []
    checks = range(max(map(len, curves)))
    return [median(curve[min(i, len(curve) - 1)] for curve in curves) for i in checks]


def prune_if_behind(curve: Curve, bar: Curve) -> None:
    """Raise `Pruned` if the latest score is above the bar."""
    if bar and len(curve) > _FREE_CHECKS and curve[-1] > bar[min(len(curve), len(bar)) - 1]:
        raise Pruned


class Pruning(Callback):
    """Check a network after each epoch, or each quarter of a short run. Its weights do not change.

    Args:
        score: Scores the model as it stands.
        curve: Gets the lowest score so far at each check.
        bar: From `median_curve`.
    """

    def __init__(self, score: Callable[[], float], curve: Curve, bar: Curve) -> None:
        self.score, self.curve, self.bar = score, curve, bar

    def state_dict(self) -> dict[str, Any]:
        return {"curve": list(self.curve)}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.curve[:] = state_dict["curve"]

    def on_train_start(self, trainer: Trainer, model: LightningModule) -> None:
        self.batches = trainer.estimated_stepping_batches * trainer.accumulate_grad_batches
        share = self.batches // _LEAST_CHECKS if 0 < self.batches < math.inf else math.inf
        self.interval = max(min(trainer.num_training_batches, share), 1)

    def on_train_batch_end(
        self, trainer: Trainer, model: LightningModule, outputs: Any, batch: Any, index: int
    ) -> None:
        done = trainer.current_epoch * trainer.num_training_batches + index + 1
        if done % self.interval or 0 <= self.batches - done < self.interval / 2:
            return  # no check is due, or so little is left that stopping would save nothing
        modes = {part: part.training for part in model.modules()}
        model.eval()
        with isolate_rng():
            score = self.score()
        for part, training in modes.items():
            part.training = training
        self.curve.append(min([math.inf if math.isnan(score) else score, *self.curve]))
        prune_if_behind(self.curve, self.bar)
