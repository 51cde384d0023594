"""The files that a command reads and writes, so that it replaces none of them.

A command declares its inputs with `reads` and its outputs with `writes`, in any order and before
any work. Files are compared by what they are on the disk, so no link or spelling hides one.
"""

import os
import shutil
import unicodedata
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from zoo.support.errors import ZooError

Name = str | os.PathLike[str]


@dataclass
class _Ledger:
    inputs: set[Hashable] = field(default_factory=set)
    outputs: list[Path] = field(default_factory=list)


_current = ContextVar[_Ledger | None]("ledger", default=None)


@contextmanager
def ledger() -> Iterator[None]:
    """Remember what is declared until the block ends. Outside such a block, nothing is kept."""
    token = _current.set(_Ledger())
    try:
        yield
    finally:
        _current.reset(token)


def reads(*options: object) -> None:
    """Declare as inputs the files that these options name, in lists and dicts at any depth."""
    if book := _current.get():
        book.inputs.update(map(_identity, files_in(options)))
        for output in book.outputs:
            require_unread(output)


def writes(*names: Name | None) -> None:
    """Declare outputs. Refuse one that is an input or another output, or that cannot be written."""
    book = _current.get() or _Ledger()
    new = [Path(name) for name in names if name and not is_stream(name)]
    for path in new:
        require_unread(path)
    _require_apart([*book.outputs, *new])
    for path in new:
        require_writable(path)
    book.outputs += new


def updates(*names: Name) -> None:
    """Declare files that the command is meant to read and then replace, as a resumed run does."""
    if book := _current.get():
        book.inputs -= {_identity(name) for name in names}
    writes(*names)


def is_input(name: Name) -> bool:
    """Whether the command reads this file, under any name."""
    book = _current.get()
    return book is not None and _identity(name) in book.inputs


def require_unread(name: Name, remedy: str = "Choose another name or folder.") -> None:
    """Refuse to write to a file that the command reads."""
    if is_input(name):
        raise ZooError(f"{name} is an input, and writing to it would destroy it. {remedy}")


def require_writable(path: Path) -> None:
    """Create a file of this name in a folder beside it, since only the system knows its rules."""
    if os.path.isdir(path):
        raise ZooError(f"{path} is a folder. Name a file in it.")
    if not os.path.isdir(above := _nearest(path.absolute().parent)):
        raise ZooError(f"Cannot write {path}: {above} is not a folder. Choose another name.")
    existing = _nearest(parent := _real(path.parent))
    trial = existing / f".zoo-{os.urandom(4).hex()}"
    try:
        trial.mkdir()
        (folder := trial / parent.relative_to(existing)).mkdir(parents=True, exist_ok=True)
        (folder / path.name).touch()
    except OSError as error:
        raise ZooError(
            f"Cannot write {path}: {error.strerror}. Choose another name or folder."
        ) from error
    finally:
        shutil.rmtree(trial, ignore_errors=True)


def is_within(name: Name, folder: Name) -> bool:
    """Whether a file or a folder is this folder or lies in it, under any name."""
    return _identity(folder) in {_identity(name), *_folders_above(name)}


def is_stream(name: Name) -> bool:
    """Whether it is a device or a pipe, which is written to and not replaced."""
    return os.path.exists(name) and not (os.path.isfile(name) or os.path.isdir(name))


def files_in(option: object) -> Iterator[Name]:
    """The existing files that an option names, in lists and dicts at any depth."""
    if isinstance(option, Mapping | list | tuple):
        for item in option.values() if isinstance(option, Mapping) else option:
            yield from files_in(item)
    elif isinstance(option, str | os.PathLike):
        yield from filter(os.path.isfile, {os.fspath(option), os.path.expanduser(option)})


def _require_apart(outputs: list[Path]) -> None:
    taken: dict[Hashable, Path] = {}
    for path in outputs:
        if other := taken.get(key := _identity(path)):
            alias = f", once as {other}" * (other != path)
            raise ZooError(f"{path} is named for two results{alias}. Give each its own file.")
        taken[key] = path
    for path in outputs:
        for key in taken.keys() & _folders_above(path):
            raise ZooError(f"{taken[key]} cannot be both a result and the folder of {path}.")


def _identity(name: Name) -> Hashable:
    """An existing file's number on its disk, or else its folder's identity and its name.

    Two new names that differ only in case count as one, as they do on Windows and macOS.
    """
    path = _real(name)
    if os.path.exists(path) and (found := path.stat()).st_ino:  # some network drives give 0
        return found.st_dev, found.st_ino
    folder = _identity(path.parent) if path.name else path.anchor.casefold()
    return folder, unicodedata.normalize("NFC", path.name).casefold()


def _folders_above(name: Name) -> set[Hashable]:
    return set(map(_identity, _real(name).parents))


def _real(name: Name) -> Path:
    return Path(os.path.realpath(name))


def _nearest(path: Path) -> Path:
    """The path or the first folder above it that exists."""
    return next(filter(os.path.lexists, (path, *path.parents)), path)
