"""The hidden folder beside the output, from which an interrupted run goes on."""

import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import dask
import pandas as pd
from filelock import FileLock, Timeout

from zoo.scale.notes import Note
from zoo.scale.running.output import Output
from zoo.scale.sources.files import files_of
from zoo.scale.task import Fault
from zoo.support.errors import ZooError
from zoo.support.files import atomic_path, read_text, write_text
from zoo.support.spelling import get_logger

log = get_logger(__name__)

_OWNER_ONLY = 0o700


class Receipt(NamedTuple):
    """What a finished partition leaves beside its forecast."""

    series: int
    rows: int
    faults: list[Fault]
    notes: list[Note]


class Progress:
    """The model and the finished partitions. Only the process that the user started writes here.

    Attributes:
        checkpoint: Where the fitted model is kept.
        scratch: For Dask's own files.
    """

    def __init__(self, output: Output) -> None:
        self.output = output
        self.folder = output.unfinished
        self._kept = self.folder / "kept"
        self.checkpoint, self.scratch = self._kept / "model.ckpt", self.folder / "dask"

    def part(self, number: int) -> Path:
        """The file with a partition's forecast."""
        return self._kept / "parts" / self.output.part_name(number)

    def is_done(self, number: int) -> bool:
        return self._receipt(number).exists() and self.part(number).exists()

    def keep(self, number: int, content: bytes, receipt: Receipt) -> None:
        """Save a finished partition."""
        with atomic_path(self.part(number)) as scratch:
            scratch.write_bytes(content)
        write_text(self._receipt(number), json.dumps(receipt))

    def receipt(self, number: int) -> Receipt:
        """That of a finished partition."""
        series, rows, faults, notes = json.loads(read_text(self._receipt(number)))
        return Receipt(series, rows, [Fault(*x) for x in faults], [Note(*x) for x in notes])

    @contextmanager
    def held(self, command: Any, inputs: Iterable[str | Path | None]) -> Iterator[None]:
        """Take the folder for one run, and remove it once the block has succeeded.

        What it holds is used only if it came from the same `command` and unchanged `inputs`.
        """
        versions = dask.__version__, pd.__version__  # their hashes decide what a partition holds
        identity = json.dumps([command, versions, _stamps(inputs)], sort_keys=True, default=str)
        with self._locked():
            self._start(identity)
            try:
                yield
            except ZooError:
                if not (self.checkpoint.exists() or self.part(0).parent.exists()):
                    shutil.rmtree(self.folder, ignore_errors=True)
                raise
            finally:
                shutil.rmtree(self.scratch, ignore_errors=True)
        shutil.rmtree(self.folder, ignore_errors=True)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        lock = FileLock(self.folder / "lock", timeout=0)
        try:
            self.folder.parent.mkdir(parents=True, exist_ok=True)
            self.folder.mkdir(_OWNER_ONLY, exist_ok=True)
            if hasattr(os, "getuid") and self.folder.lstat().st_uid != os.getuid():
                raise ZooError(f"{self.folder} is another user's. Choose another --output.")
            lock.acquire()
        except Timeout as error:
            raise ZooError(f"Another run is writing {self.output.path}. Wait for it.") from error
        except OSError as error:
            raise ZooError(f"Cannot write {self.output.path}: {error.strerror}.") from error
        try:
            yield
        finally:
            lock.release()

    def _start(self, identity: str) -> None:
        mark = self._kept / "command.json"
        if not mark.exists() or read_text(mark) != identity:
            if mark.exists():
                log.warning("The unfinished run had other options or inputs, so this starts anew.")
            shutil.rmtree(self._kept, ignore_errors=True)
            write_text(mark, identity)
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.scratch.mkdir()

    def _receipt(self, number: int) -> Path:
        return self._kept / "receipts" / f"{number}.json"


def _stamps(inputs: Iterable[str | Path | None]) -> list[tuple[str, int, int]]:
    paths = [file.path for source in inputs if source for file in files_of(source)]
    return [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in paths]
