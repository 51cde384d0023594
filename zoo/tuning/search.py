"""Running a search's trials, a few at a time, on the pool that studies use."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from time import monotonic

from zoo.studies.pool import Pool
from zoo.studies.provenance import record_code
from zoo.support.errors import ZooError
from zoo.support.spelling import get_logger
from zoo.tuning import sampling
from zoo.tuning.dashboard import log_trial
from zoo.tuning.job import run_trial
from zoo.tuning.pruning import median_curve
from zoo.tuning.space import Space
from zoo.tuning.task import SearchTask
from zoo.tuning.trials import Trial, ranked, read_trials
from zoo.tuning.validity import Validator

log = get_logger(__name__)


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
            self._tidy(trial)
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
                self._tidy(trial)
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
            fault, seed = self.validator.fault, self.task.start["seed"]
            return sampling.draw(self.space, self.trials, seed, lambda values: not fault(values))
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
        alike = [x for x in self.trials if _length(x, self.task) == _length(trial, self.task)]
        finished = [x.curve for x in alike if x.state == "finished"]
        bar = median_curve(finished) if trial.number else []
        record_code(run, trial.folder)
        pool.start(trial, partial(run_trial, self.task, run, bar), trial.folder)

    def _tidy(self, trial: Trial) -> None:
        """Delete an ended trial's checkpoints, which served only to resume it."""
        log_trial(trial, self.task)
        for checkpoint in trial.folder.glob("*.ckpt"):
            checkpoint.unlink()


def _length(trial: Trial, task: SearchTask) -> list[object]:
    """Only runs of one length are checked at the same points."""
    settings = task.start | trial.changes
    return [settings.get(f"trainer.{name}") for name in ("max_epochs", "max_steps")]
