"""Creating run directories, so that no two runs share one."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from zoo.support.errors import ZooError

BEST, LAST, CONFIG = "best.ckpt", "last.ckpt", "config.yaml"


def claim(run_dir: str | os.PathLike[str] | None, name: str, root: str = "runs") -> Path:
    """Take `run_dir`, or else the next `runs/<name>/version_<n>`, for a new run.

    An empty config.yaml is left as the mark, so that two runs that start together cannot both
    take one directory.
    """
    try:
        if run_dir is not None:
            if not _take(Path(run_dir)):
                hint = f", or resume it with `--ckpt_path {Path(run_dir, LAST)}`"
                raise ZooError(
                    f"{run_dir} already holds a run. Choose another --run_dir"
                    f"{hint if Path(run_dir, LAST).exists() else ''}."
                )
            return Path(run_dir)
        return next(filter(_take, _versions(Path(root, name))))
    except OSError as error:
        raise ZooError(
            f"Cannot create the run directory {error.filename}: {error.strerror}. "
            "Choose another with --run_dir."
        ) from error


def upcoming(run_dir: str | os.PathLike[str] | None, name: str, root: str = "runs") -> Path:
    """The directory that `claim` would take now."""
    return next(_versions(Path(root, name))) if run_dir is None else Path(run_dir)


def require_free(run_dir: str | os.PathLike[str] | None) -> None:
    """Refuse early what `claim` would refuse, for a run that claims its directory at its end."""
    if run_dir is not None:
        (claim(run_dir, "") / CONFIG).unlink()


@contextmanager
def new_run(
    run_dir: str | os.PathLike[str] | None, name: str, root: str = "runs"
) -> Iterator[Path]:
    """`claim` a directory, and give it up again if the run is refused before it saves a model."""
    folder = claim(run_dir, name, root)
    before = set(folder.iterdir()) - {folder / CONFIG}
    try:
        yield folder
    except ZooError:
        if not any(folder.glob("*.ckpt")):
            for own in {folder / CONFIG, *folder.glob("events.out.tfevents.*")} - before:
                with suppress(OSError):  # Windows keeps a file that is still open
                    own.unlink()
            if run_dir is None and not any(folder.iterdir()):
                folder.rmdir()
        raise


def is_first_process() -> bool:
    """Whether this process writes the files. It works before DDP is initialised."""
    ranks = ["RANK"] if "RANK" in os.environ else ["LOCAL_RANK", "NODE_RANK", "SLURM_PROCID"]
    return all(os.environ.get(name, "0") == "0" for name in ranks)


def _versions(parent: Path) -> Iterator[Path]:
    numbers = [path.name.removeprefix("version_") for path in parent.glob("version_*")]
    first = max((int(number) + 1 for number in numbers if number.isdigit()), default=0)
    return (parent / f"version_{n}" for n in itertools.count(first))


def _take(folder: Path) -> bool:
    folder.mkdir(parents=True, exist_ok=True)
    if any((folder / name).exists() for name in (BEST, LAST)):
        return False
    try:
        (folder / CONFIG).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True
