"""The folder of a search: a new one, or the one in which the same search stopped."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from zoo.studies.file import read_yaml
from zoo.studies.settings import flatten
from zoo.support.errors import ZooError
from zoo.support.extras import require
from zoo.support.files import write_text
from zoo.training.directory import CONFIG, claim
from zoo.tuning.space import Space, as_section
from zoo.tuning.task import SearchTask
from zoo.tuning.trials import ranked, read_trials

_IDENTITY, _LOCK = "search.json", "search.lock"
_KEY = "config or data file"


def _identity(task: SearchTask, space: Space) -> dict[str, Any]:
    """All that must be the same for a search to go on. The keys are for a message."""
    return {
        _KEY: task.key,
        "search space": as_section(space),
        "--metric": task.metric,
        "--folds": task.folds,
    }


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
        if folder and any(folder.glob("config.yaml")):
            raise ZooError(f"{folder} holds a run, not a search. Choose another --run_dir.")
        folder = claim(run_dir, name, root)
        write_text(folder / _IDENTITY, text)
    if difference := _difference(folder, task, space):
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
    same = [folder for folder in folders if not _difference(folder, task, space)]
    latest = max(same, key=lambda folder: (len(folder.name), folder.name), default=None)
    return latest if latest and len(ranked(read_trials(latest))) < trials else None


def _difference(folder: Path, task: SearchTask, space: Space) -> str | None:
    try:
        saved = json.loads((folder / _IDENTITY).read_text("utf-8"))
    except ValueError:
        return f"or a damaged {_IDENTITY}"
    search = _identity(task, space)
    if saved.get(_KEY) != task.key and (folder / CONFIG).is_file():
        stored = flatten(read_yaml(folder / CONFIG))
        if task.run({}).had_key(saved.get(_KEY), stored):
            del search[_KEY]
    return next((name for name, value in search.items() if saved.get(name) != value), None)
