"""What a search's trials share, and each trial on disk, from which a killed search resumes."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from zoo.experiments.pool import read_failure, read_result
from zoo.experiments.run import Run
from zoo.experiments.settings import Settings
from zoo.support.files import atomic_path, write_text

Metric = Literal["mse", "mae"]
_TRIALS, _VALUES, _ERRORS = "trials", "values.json", "errors.npy"

State = Literal["finished", "pruned", "failed", "unfinished"]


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


@dataclass(frozen=True)
class Trial:
    """One set of values, and what came of it.

    Attributes:
        number: 0 is the start.
        values: Of the options that are searched.
        score: Only a finished trial has one.
        curve: The score at each check.
        code: As `Run.code`.
    """

    number: int
    folder: Path
    values: Settings
    score: float | None = None
    curve: list[float] = field(default_factory=list)
    seconds: float | None = None
    code: str | None = None
    failure: str | None = None

    @classmethod
    def create(cls, search_folder: Path, number: int, values: Settings) -> Self:
        """Write a new trial's values, so that it can be run again if it is killed."""
        folder = search_folder / _TRIALS / f"{number:03d}"
        write_text(folder / _VALUES, json.dumps(values))
        return cls(number, folder, values)

    @classmethod
    def read(cls, folder: Path) -> Self:
        """The trial in this folder, as far as it has got."""
        values = json.loads((folder / _VALUES).read_text("utf-8"))
        outcome = read_result(folder) or {"failure": read_failure(folder)}
        return cls(int(folder.name), folder, values, **outcome)

    @property
    def state(self) -> State:
        """A trial is unfinished while it runs, and after it was stopped from outside."""
        if self.score is not None:
            return "finished"
        return "pruned" if self.curve else "unfinished" if self.failure is None else "failed"

    @property
    def changes(self) -> Settings:
        """The options that differ from the config. The start has none, so `auto` stays `auto`."""
        return self.values if self.number else {}

    def errors(self) -> np.ndarray:
        """A finished trial's error in each window or fold."""
        return np.load(self.folder / _ERRORS)


def save_errors(folder: Path, errors: list[float]) -> None:
    """Keep a trial's error in each window or fold, for the test against the start."""
    with atomic_path(folder / _ERRORS) as scratch, scratch.open("wb") as file:
        np.save(file, errors)


def read_trials(search_folder: Path) -> list[Trial]:
    """Every trial that has been drawn, in order."""
    found = (Trial.read(path.parent) for path in search_folder.glob(f"{_TRIALS}/*/{_VALUES}"))
    return sorted(found, key=lambda trial: trial.number)


def ranked(trials: list[Trial]) -> list[Trial]:
    """The ended trials, best first: by score, then the pruned by how far they got, then the failed.

    Of equals the earlier comes first, so the start wins a tie.
    """

    def standing(trial: Trial) -> tuple[float, ...]:
        if trial.score is not None:
            return 0, trial.score
        return (1, -len(trial.curve), trial.curve[-1]) if trial.curve else (2,)

    return sorted((trial for trial in trials if trial.state != "unfinished"), key=standing)
