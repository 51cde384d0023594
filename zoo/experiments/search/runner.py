"""Running a search's trials, a few at a time, in a new folder or the one where it stopped."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any

from zoo.experiments.job import record_code
from zoo.experiments.pool import Pool
from zoo.experiments.search import sampling
from zoo.experiments.search.job import Curve, median_curve, run_trial
from zoo.experiments.search.space import Space, as_section
from zoo.experiments.search.trials import SearchTask, Trial, ranked, read_trials
from zoo.experiments.search.validity import Validator
from zoo.experiments.settings import flatten, read_yaml
from zoo.support.errors import ZooError
from zoo.support.extras import require
from zoo.support.files import write_text
from zoo.support.spelling import get_logger
from zoo.training.callbacks.dashboard import event_logger
from zoo.training.directory import CONFIG, claim

log = get_logger(__name__)

_IDENTITY, _LOCK = "search.json", "search.lock"
_START = "config or data file"


class Search:
    """Runs the trials of one search, and keeps them in a folder.

    Args:
        validator: It holds the task.
        space: What to draw from.
        folder: The search's own.
    """

    def __init__(self, validator: Validator, space: Space, folder: Path) -> None:
        self.validator, self.task, self.space = validator, validator.task, space
        self.folder, self.trials = folder, read_trials(folder)
        ended = ranked(self.trials)
        for trial in ended:
            self._close(trial)
        if self.trials:
            log.info("Resuming the search in %s. Trials so far: %d.", folder, len(ended))
        if old := [x for x in ended if x.code and x.code != self.task.run(x.changes).code]:
            log.warning(
                "%d of them ran under another version of the code or the weights, so their scores "
                "may not compare with new ones. For a fresh search, choose another --run_dir.",
                len(old),
            )

    def run(self, count: int, pool: Pool[Trial], seconds: float | None = None) -> Iterator[Trial]:
        """Yield each trial as it ends, until there are `count` or the time is up.

        The start is always run to its end, since the others are judged against it.
        """
        deadline, waiting = monotonic() + (seconds or math.inf), self._waiting(count)
        with pool:
            while True:
                needs_start = not self.trials or self.trials[0].state == "unfinished"
                while pool.has_room and (monotonic() < deadline or (needs_start and not len(pool))):
                    if (trial := next(waiting, None)) is None:
                        break
                    self._start(trial, pool)
                left = None if needs_start or not seconds else max(deadline - monotonic(), 0)
                if not len(pool) or (trial := pool.wait(left)) is None:
                    break
                self.trials[trial.number] = trial = Trial.read(trial.folder)
                self._close(trial)
                yield trial
        if monotonic() >= deadline and len(ranked(self.trials)) < count:
            log.warning("The time is up. Run the same command again to continue.")

    def _waiting(self, count: int) -> Iterator[Trial]:
        """The trials that were stopped, then new ones, each drawn only when it can start."""
        yield from [trial for trial in self.trials[:count] if trial.state == "unfinished"]
        while len(self.trials) < count:
            if (values := self._next_values()) is None:
                log.info("No untried setting is left after %d trials.", len(self.trials))
                return
            self.trials.append(Trial.create(self.folder, len(self.trials), values))
            yield self.trials[-1]

    def _next_values(self) -> dict[str, object] | None:
        if self.trials:
            refusal, seed = self.validator.refusal, self.task.start["seed"]
            return sampling.draw(self.space, self.trials, seed, lambda values: not refusal(values))
        start = dict(self.task.start)
        if not self.task.folds:  # each fold settles an automatic look-back for itself
            start["data.lookback"] = self.validator.known.spec.lookback
        return {option: start.get(option) for option in self.space}

    def _start(self, trial: Trial, pool: Pool[Trial]) -> None:
        run = self.task.run(trial.changes, f"Trial {trial.number}")
        run.key  # noqa: B018  (the trial checks the file that it reads against this hash)
        if self.task.run({}).key != self.task.key:
            raise ZooError(
                "The data or the starting weights have changed since the search began, so new "
                "trials would not compare. Put the old file back to resume, or start a new search."
            )
        medians = median_curve(self._finished_curves(trial)) if trial.number else []
        record_code(run, trial.folder)
        pool.start(trial, partial(run_trial, self.task, run, medians), trial.folder)

    def _finished_curves(self, trial: Trial) -> list[Curve]:
        """Those of the trials that train as long, and so are checked at the same points."""

        def length(of: Trial) -> list[object]:
            settings = self.task.start | of.changes
            return [settings.get("trainer.max_epochs"), settings.get("trainer.max_steps")]

        finished = (x for x in self.trials if x.state == "finished")
        return [x.curve for x in finished if length(x) == length(trial)]

    def _close(self, trial: Trial) -> None:
        """Log an ended trial to TensorBoard, and delete the checkpoints that served to resume."""
        is_logged = any(trial.folder.glob("events.out.tfevents.*"))
        if not is_logged and (events := event_logger(trial.folder)):
            for check, score in enumerate(trial.curve, 1):
                events.log_metrics({"tune/checks": score}, check)
            scores = {} if trial.score is None else {f"tune/{self.task.metric}": trial.score}
            settings = {"trial": trial.number, "state": trial.state} | trial.values
            events.log_settings(settings, scores, len(trial.curve))
        for checkpoint in trial.folder.glob("*.ckpt"):
            checkpoint.unlink()


@contextmanager
def search_folder(
    run_dir: str | None, name: str, root: str, task: SearchTask, space: Space, trials: int
) -> Iterator[Path]:
    """Hold a folder until the block ends.

    Args:
        run_dir: The user's choice. With None, the latest `root/name/version_<n>` is taken if it
            holds this search with fewer than `trials` ended, and else the next.
        name, root: As in `claim`.
        task, space: The search.
    """
    filelock = require("filelock", "tune")  # the system frees its lock when a process is killed
    text = json.dumps(_identity(task, space), indent=1)
    folder = Path(run_dir) if run_dir else _stopped_early(Path(root, name), task, space, trials)
    if folder is None or not (folder / _IDENTITY).exists():
        if folder and any(folder.glob(CONFIG)):
            raise ZooError(f"{folder} holds a run, not a search. Choose another --run_dir.")
        folder = claim(run_dir, name, root)
        write_text(folder / _IDENTITY, text)
    if difference := _what_differs(folder, task, space):
        raise ZooError(
            f"{folder} holds a search with another {difference}. Repeat that search's command to "
            "resume it, or choose another --run_dir."
        )
    try:
        held = filelock.FileLock(folder / _LOCK).acquire(timeout=0)
    except filelock.Timeout as error:
        raise ZooError(
            f"This search is already running in {folder}. Wait for it, or choose another --run_dir."
        ) from error
    with held:
        write_text(folder / _IDENTITY, text)  # a migration may have changed the key
        yield folder


def _stopped_early(parent: Path, task: SearchTask, space: Space, trials: int) -> Path | None:
    folders = (path.parent for path in parent.glob(f"version_*/{_IDENTITY}"))
    same = [folder for folder in folders if not _what_differs(folder, task, space)]
    latest = max(same, key=lambda folder: (len(folder.name), folder.name), default=None)
    return latest if latest and len(ranked(read_trials(latest))) < trials else None


def _what_differs(folder: Path, task: SearchTask, space: Space) -> str | None:
    try:
        saved = json.loads((folder / _IDENTITY).read_text("utf-8"))
    except ValueError:
        return f"or a damaged {_IDENTITY}"
    search = _identity(task, space)
    if saved.get(_START) != task.key and (folder / CONFIG).is_file():
        stored = flatten(read_yaml(folder / CONFIG))
        if task.run({}).had_key(saved.get(_START), stored):
            del search[_START]
    return next((name for name, value in search.items() if saved.get(name) != value), None)


def _identity(task: SearchTask, space: Space) -> dict[str, Any]:
    """All that must be the same for a search to go on. The keys are for a message."""
    return {
        _START: task.key,
        "search space": as_section(space),
        "--metric": task.metric,
        "--folds": task.folds,
    }
