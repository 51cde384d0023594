"""What a search starts from, and how its trials are scored."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from zoo.studies.plan import Run
from zoo.studies.settings import Settings

Metric = Literal["mse", "mae"]


@dataclass(frozen=True)
class SearchTask:
    """All that the trials of one search share.

    Attributes:
        start: Every option of the config, and its `seed`.
        metric: The standardised error that is to be low.
        folds: Score by a backtest with this many origins. With None, by the validation windows.
        trainer_objects: The Trainer's options that are objects, such as callbacks, already built.
    """

    start: Settings
    metric: Metric = "mse"
    folds: int | None = None
    trainer_objects: dict[str, Any] = field(default_factory=dict)

    @property
    def score_name(self) -> str:
        """What a trial's score is, in words."""
        return f"{'backtest' if self.folds else 'validation'} {self.metric.upper()}"

    @cached_property
    def key(self) -> str:
        """A hash of the start and of its files, as they were when it was first asked for."""
        return self.run({}).key

    def run(self, changes: Settings, name: str = "The start") -> Run:
        """The config with some options changed."""
        settings = self.start | changes
        if settings.get("model.refit"):  # the model would learn the rows that are to score it
            settings["model.refit"] = False
        labels = {"model": name, "data": "", "setting": "", "choice": "", "seed": settings["seed"]}
        return Run(labels, settings)
