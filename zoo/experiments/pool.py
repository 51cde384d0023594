"""Doing jobs a few at a time, each in a process and a folder of its own."""

import json
import logging
import multiprocessing
import os
import threading
from collections.abc import Callable
from multiprocessing import connection
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

import torch

from zoo.support.errors import ZooError
from zoo.support.files import write_text
from zoo.support.spelling import command_line

RESULT, FAILURE = "result.json", "failure.txt"
_LONGEST_TIMEOUT = 2_000_000  # seconds; the system counts milliseconds in 31 bits

Job = Callable[[Path], dict[str, Any]]
"""It is given its folder, and returns its result. It must be picklable."""
Name = TypeVar("Name")


class Pool(Generic[Name]):
    """Running jobs. One that ends leaves result.json or failure.txt in its folder.

    Those that are still running when the `with` block ends are killed, and leave neither.

    Args:
        size: How many may run at a time. They share the cores equally.
    """

    def __init__(self, size: int) -> None:
        if size < 1:
            raise ZooError(f"--jobs must be at least 1, but it is {size}.")
        share = max(torch.get_num_threads() // size, 1)
        self.size, self.threads = size, int(os.environ.get("OMP_NUM_THREADS") or share)
        self._running: dict[Any, tuple[Any, Name, Path]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process, _name, _folder in self._running.values():
            process.kill()
            process.join()

    def __len__(self) -> int:
        return len(self._running)

    @property
    def has_room(self) -> bool:
        """Whether another job may start."""
        return len(self) < self.size

    def start(self, name: Name, job: Job, folder: Path) -> None:
        """Begin a job, which `wait` will call by this name."""
        folder.mkdir(parents=True, exist_ok=True)
        for outcome in (RESULT, FAILURE):
            (folder / outcome).unlink(missing_ok=True)
        process = _context().Process(target=_work, args=(job, folder, self.threads))
        process.start()
        self._running[process.sentinel] = process, name, folder

    def wait(self, seconds: float | None = None) -> Name | None:
        """The next job to end, or None if none ends before the timeout."""
        if seconds is not None and seconds > _LONGEST_TIMEOUT:
            seconds = None
        if not (ended := connection.wait(list(self._running), seconds)):
            return None
        process, name, folder = self._running.pop(ended[0])
        process.join()
        if not any((folder / file).exists() for file in (RESULT, FAILURE)):
            cause = " It was killed, perhaps for lack of memory." * (process.exitcode < 0)
            write_text(folder / FAILURE, f"Exit status {process.exitcode}.{cause}")
        return name


def read_result(folder: Path) -> dict[str, Any] | None:
    """What the job in this folder returned, if it has."""
    path = folder / RESULT
    return json.loads(path.read_text("utf-8")) if path.exists() else None


def read_failure(folder: Path) -> str | None:
    """Why the job in this folder failed, if it has."""
    path = folder / FAILURE
    return path.read_text("utf-8") if path.exists() else None


def _work(job: Job, folder: Path, threads: int) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.environ["OMP_NUM_THREADS"] = str(threads)  # so that the fit keeps to its share
    torch.set_num_threads(threads)
    logging.getLogger("zoo").addHandler(logging.FileHandler(folder / "notes.txt", "a", "utf-8"))
    try:
        with command_line():
            write_text(folder / RESULT, json.dumps(job(folder)))
    except KeyboardInterrupt:
        pass
    except Exception as error:  # one job's fault must not end the others
        kind = "" if isinstance(error, ZooError) else f"{type(error).__name__}: "
        write_text(folder / FAILURE, f"{kind}{error}")


def _end_with_parent() -> None:
    """A command that was killed must not leave a job writing to a folder that will be resumed."""
    if parent := multiprocessing.parent_process():
        connection.wait([parent.sentinel])
        os._exit(1)


def _context() -> Any:
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["zoo.experiments.study.job"])  # import torch only once
    return context
