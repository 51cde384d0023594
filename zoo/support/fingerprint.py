"""Telling whether a stored result was made by the code and the weights that are here now."""

import hashlib
import inspect
from functools import cache
from pathlib import Path
from typing import Any

from zoo.support.ledger import Name, files_in

_PACKAGE = Path(__file__).parents[1]
_NOT_HASHED = {"cli", "export", "configs"}  # these cannot change a score
_OTHERS = {"zoo", "builtins", "torch", "lightning"}  # packages that are not the user's


def fingerprint(*classes: type) -> str:
    """A hash of zoo's code and bundled weights, and of the files of any classes of the user's."""
    bases = (x for cls in classes for x in cls.__mro__ if x.__module__.split(".")[0] not in _OTHERS)
    files = sorted({Path(file) for x in bases if (file := _file_of(x))})
    return hashlib.sha256(b"".join([_of_zoo(), *map(_of_file, files)])).hexdigest()[:12]


def of_files(option: Any) -> str:
    """A hash of each checkpoint that the options name, at any depth."""
    return "".join(f"+{sha256_of(file)[:12]}" for file in files_in(option))


def sha256_of(path: Name) -> str:
    """A file's checksum."""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _file_of(cls: type) -> str | None:
    try:
        return inspect.getsourcefile(cls)
    except (TypeError, OSError):  # it was typed into a prompt
        return None


@cache
def _of_zoo() -> bytes:
    files = (x for pattern in ("*.py", "*.pt") for x in _PACKAGE.rglob(pattern))
    names = sorted(x.relative_to(_PACKAGE).parts for x in files)
    return b"".join(_of_file(_PACKAGE.joinpath(*x)) for x in names if x[0] not in _NOT_HASHED)


def _of_file(path: Path) -> bytes:
    content = path.read_bytes() if path.is_file() else b""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).digest()
