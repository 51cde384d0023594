"""Timing in turns: each contestant has its own process, and only one of them runs at a time.

The speed of a machine drifts, so only timings that are interleaved this closely can be compared.
Both environments import this file, so it needs nothing but the standard library.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Self

Job = dict[str, Any]

ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "MKL", "OPENBLAS", "NUMBA")}

_REPLY = "turn:"  # sets a reply apart from whatever else a library prints
_REST = 0.03  # seconds, for the last contestant's threads to stop spinning
# One thread's CPU time is what its wall-clock time would be if nothing else were running.
_now = time.process_time if os.environ.get("OMP_NUM_THREADS") == "1" else time.perf_counter


class Contestant:
    """A script that calls `serve`, running under the given interpreter."""

    def __init__(self, python: str, script: str) -> None:
        command = [python, str(Path(__file__).with_name(script))]
        self.script = script
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.process.kill()
        self.process.communicate()

    def ask(self, message: object) -> Any:
        """Send a job or the word to go on, and wait for the reply."""
        assert self.process.stdin
        assert self.process.stdout
        time.sleep(_REST)
        print(json.dumps(message), file=self.process.stdin, flush=True)
        for line in self.process.stdout:
            if _REPLY in line:
                return json.loads(line.partition(_REPLY)[2])
        raise SystemExit(f"{self.script} stopped; its error is above.")


def race(
    entries: Sequence[tuple[Contestant, Job]],
    turns: int,
    phases: Sequence[str] = ("training", "inference"),
) -> list[dict[str, list[float]]]:
    """For each entry, the seconds of each of its turns in each phase."""
    for contestant, job in entries:
        contestant.ask(job | {"turns": turns})
    results: list[dict[str, list[float]]] = [{phase: [] for phase in phases} for _ in entries]
    for phase in phases:
        for _ in range(turns):
            for (contestant, _), result in zip(entries, results, strict=True):
                result[phase].append(contestant.ask("go"))
    return results


class Clock:
    """A contestant's side of a race. A training turn is `steps` steps of its own training loop."""

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.started: float | None = None

    def pause(self, *_: object) -> None:
        """End a turn if one is running, and wait for the next."""
        self.finish()
        sys.stdin.readline()
        self.started = _now()

    def finish(self) -> None:
        """Reply with the seconds since the last pause."""
        reply(None if self.started is None else _now() - self.started)

    def hooks(self) -> dict[str, Callable[..., None]]:
        """For Lightning's LambdaCallback. The time between steps counts, loading included."""

        def after_step(trainer: Any, *_: object) -> None:
            if trainer.global_step % self.steps == 0:
                self.pause()

        return {"on_train_start": lambda *_: self.pause(), "on_train_batch_end": after_step}

    def repeat(self, turns: int, work: Callable[[], object]) -> None:
        """Take the inference turns. The first was granted at the end of training."""
        self.started = _now()
        for turn in range(turns):
            if turn:
                self.pause()
            work()
        self.finish()


def reply(message: object) -> None:
    """Answer `Contestant.ask`."""
    print(_REPLY, json.dumps(message), flush=True)


def serve(run: Callable[[Job, Clock], None], learn: Callable[[Job, Clock], None]) -> None:
    """Run each job that arrives on standard input. One that names a file is for `learn`."""
    for line in sys.stdin:
        job = json.loads(line)
        (learn if "path" in job else run)(job, Clock(job["steps"]))
