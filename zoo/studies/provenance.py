"""Which code and weights made what is in a run's folder."""

import itertools
from pathlib import Path

from zoo.core.checkpoint.reading import read
from zoo.studies.plan import Run
from zoo.support.files import write_text
from zoo.support.spelling import get_logger
from zoo.training.directory import LAST

log = get_logger(__name__)

_CODE = "code.txt"
_MIXED = "mixed"  # equals no hash, so such a run always counts as outdated


def can_resume(folder: Path) -> bool:
    """Whether the folder holds a network's training, to go on from."""
    return (folder / LAST).exists() and "optimizer_states" in read(folder / LAST)


def record_code(run: Run, folder: Path) -> None:
    """Record the current code in a run's folder, unless other code began the run."""
    mixed = _recorded(folder) != run.code and can_resume(folder)
    if mixed:
        log.warning(
            "%s was begun by another version of the code or the weights. It resumes from its last "
            "epoch, and its result will be marked as outdated.",
            run,
        )
    write_text(folder / _CODE, _MIXED if mixed else run.code)


def code_of_result(run: Run, folder: Path) -> str:
    """In the run's own process, which may have found newer files than the command began with."""
    if Run(run.labels, run.settings).code != run.code:
        write_text(folder / _CODE, _MIXED)
    return _recorded(folder)


def set_aside_if_outdated(run: Run, folder: Path) -> None:
    """Rename a folder of other code, so that the run starts afresh and no checkpoint is lost."""
    if folder.exists() and _recorded(folder) != run.code:
        names = (folder.with_name(f"{folder.name}.old-{n}") for n in itertools.count(1))
        folder.rename(next(name for name in names if not name.exists()))


def _recorded(folder: Path) -> str:
    return (folder / _CODE).read_text("utf-8") if (folder / _CODE).exists() else ""
