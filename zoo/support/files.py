"""Writing files whole or not at all, and reading text alike on every system."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.support.errors import ZooError
from zoo.support.ledger import is_stream, require_unread

if TYPE_CHECKING:
    import pandas as pd

# What a spreadsheet would run, which a plain number is not, with any guards that it already has.
_FORMULA = r"(?![+-]\d+(?:\.\d+)?\Z)'*(?:\s*[=+\-@]|[\t\r])"
_NEEDS_GUARD, _GUARD = re.compile(_FORMULA), re.compile(rf"^'(?={_FORMULA}|[+-]\d)")
_TEXT = ("utf-8", "utf-8-sig", "utf-16")
_PAUSES = (0.02, 0.1, 0.3, 0.6, 1.0, 2.0)  # seconds between tries at a locked file
_NAME_KEPT = 56  # letters of a name in its scratch name, which must fit into 255 bytes too


@contextmanager
def atomic_path(path: str | os.PathLike[str], folder: Path | None = None) -> Iterator[Path]:
    """Yield a scratch path, and rename it to `path` once the block succeeds.

    It lies beside `path`, or in a `folder` of the same file system.
    """
    target = Path(path)
    if is_stream(target):
        yield target
        return
    require_unread(target)
    scratch = (folder or target.parent) / f".{target.name[-_NAME_KEPT:]}.{os.getpid()}.partial"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with_retries(target, lambda: _rename(scratch, target))
        finally:
            with suppress(OSError):
                scratch.unlink()
    except OSError as error:
        raise ZooError(f"Cannot write {target}: {error.strerror or error}.") from error


def remove(path: Path) -> None:
    """Delete an earlier result, if there is one."""
    require_unread(path)
    with_retries(path, lambda: path.unlink(missing_ok=True))


def with_retries(target: Path, change: Callable[[], object]) -> None:
    """Change a file. On Windows Excel, a virus scanner or an indexer may hold it for a moment."""
    for pause in _PAUSES:
        try:
            change()
            return
        except PermissionError as error:
            refusal = error
            time.sleep(pause)
    raise ZooError(
        f"Cannot write {target}: {refusal.strerror or refusal}. If another program has it open, "
        "close it there."
    ) from refusal


def read_text(path: str | os.PathLike[str]) -> str:
    """UTF-8 text whatever the locale, or the UTF-16 that `>` writes in Windows PowerShell."""
    import chardet

    content = Path(path).read_bytes()
    found = chardet.detect(content, include_encodings=_TEXT, no_match_encoding="utf-8")
    try:
        return content.decode(found["encoding"] or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ZooError(f"Line {line} of {path} is not UTF-8. Save the file as UTF-8.") from error


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def csv_text(frame: pd.DataFrame) -> str:
    """A table as CSV in which no text can be taken for a formula by a spreadsheet."""
    text_columns = frame.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"])
    safe = frame.assign(**{name: frame[name].map(_as_text) for name in text_columns})
    return safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\n")


def unguarded(cells: pd.DataFrame) -> pd.DataFrame:
    """The cells of a CSV file, without the apostrophes that `csv_text` puts before some text."""
    for name in cells.select_dtypes(["object", "string"]):
        guarded = [x for x in cells[name].unique() if isinstance(x, str) and _GUARD.match(x)]
        if guarded:
            plain = cells[name].map({text: text[1:] for text in guarded})
            cells = cells.assign(**{name: cells[name].mask(plain.notna(), plain)})
    return cells


def write_csv(path: str | os.PathLike[str], frame: pd.DataFrame) -> None:
    """Write `csv_text` atomically."""
    write_text(path, csv_text(frame))


def _rename(scratch: Path, target: Path) -> None:
    with scratch.open("rb+") as written:
        os.fsync(written.fileno())
    scratch.replace(target)


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _NEEDS_GUARD.match(cell) else cell
