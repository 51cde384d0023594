"""Telling whether a stored result was made by the code and the weights that are here now."""

import ast
import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from zoo.support.lazy import export_modules
from zoo.support.ledger import Name, files_in

_PACKAGE = Path(__file__).resolve().parents[1]
_NOT_HASHED = {"cli", "export", "configs"}  # these cannot change a score
_BY_USE = {"models", "layers"}  # of these, a file counts only if the classes import it
_LIBRARIES = tuple({sysconfig.get_path(x) for x in ("stdlib", "purelib", "platlib")})


def fingerprint(*classes: type) -> str:
    """A hash of zoo's common code, and of the files and weights that the classes depend on.

    Those are the files of the classes, and all that these import from zoo or from the user.
    """
    files = {Path(file).resolve() for cls in classes for x in cls.__mro__ if (file := _file_of(x))}
    files = {x for x in files if _is_followed(x)} | set(_own_files(classes))
    waiting = list(files)
    while waiting:
        new = {x for x in _imported_by(waiting.pop()) if _is_followed(x)} - files
        files |= new
        waiting += new
    files |= {
        x for file in files if file.is_relative_to(_PACKAGE) for x in file.parent.glob("*.pt")
    }
    digests = sorted(map(_of_file, files))
    return hashlib.sha256(b"".join([_of_zoo(), *digests])).hexdigest()[:12]


def _own_files(classes: Iterable[type]) -> Iterator[Path]:
    """A user's class counts even if it is installed."""
    return (Path(file).resolve() for x in classes if (file := _file_of(x)))


def _is_followed(file: Path) -> bool:
    if file.is_relative_to(_PACKAGE):  # a package's own file only lists what there is
        return file.relative_to(_PACKAGE).parts[0] in _BY_USE and file.name != "__init__.py"
    return file.suffix == ".py" and not str(file).startswith(_LIBRARIES)


def _imported_by(file: Path) -> Iterator[Path]:
    """The modules that its import statements name. None of them is run."""
    try:
        nodes = ast.walk(ast.parse(file.read_bytes()))
    except (OSError, SyntaxError):
        return
    for node in (x for x in nodes if isinstance(x, ast.Import | ast.ImportFrom)):
        module, level = getattr(node, "module", None) or "", getattr(node, "level", 0)
        roots = [file.parents[level - 1]] if level else [_PACKAGE.parent, *map(Path, sys.path)]
        names = [module, *(f"{module}.{x.name}" for x in node.names)]
        if module in ("zoo.models", "zoo.layers"):
            names += (export_modules(module).get(x.name, "") for x in node.names)
        for parts in (x.strip(".").split(".") for x in names if x):
            own = roots[:1] if parts[0] == "zoo" else roots
            paths = (
                x.joinpath(*parts)
                for x in own
                if not str(x).startswith(_LIBRARIES) or parts[0] == "zoo"
            )
            for path in paths:
                yield from (
                    x.resolve()
                    for x in (path.with_suffix(".py"), path / "__init__.py")
                    if x.is_file()
                )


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
    names = sorted(x.relative_to(_PACKAGE).parts for x in _PACKAGE.rglob("*.py"))
    common = (x for x in names if x[0] not in _NOT_HASHED | _BY_USE)
    return b"".join(_of_file(_PACKAGE.joinpath(*x)) for x in common)


def _of_file(path: Path) -> bytes:
    content = path.read_bytes() if path.is_file() else b""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).digest()
