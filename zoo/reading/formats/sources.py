"""From a path to cells: telling formats apart by their first bytes, and unpacking them."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from zoo.reading import limits
from zoo.reading.context import Context
from zoo.reading.excerpt import Excerpt
from zoo.reading.formats import parquet
from zoo.reading.formats.delimited import read_delimited
from zoo.reading.formats.encoding import to_utf8
from zoo.reading.formats.extent import check_extent, is_workbook
from zoo.reading.formats.frames import Frame, as_pandas, frame_cells
from zoo.reading.formats.json_text import is_json, read_json
from zoo.reading.formats.tsf import is_tsf, read_tsf
from zoo.reading.formats.workbook import read_workbook
from zoo.support.errors import ZooError, listing
from zoo.support.memory import workers_hint

Source: TypeAlias = str | Path | Frame | Excerpt

_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_MOST_NESTED = 3
_FOREIGN = {
    b"%PDF": "a PDF document",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"ARROW1": "an Arrow file",
    b"SQLite format": "an SQLite database",
    b"<!doctype": "a web page",
    b"<html": "a web page",
    b"<?xml": "XML",
    b"version https://git-lfs": "a Git LFS pointer",
}
_FORMATS = "zoo reads CSV, TSV and JSON (also in gz, bz2, xz or zip), Parquet, xlsx, xls and ods."


def read_cells(source: Source, context: Context) -> pd.DataFrame:
    """The source's cells under distinct names, indexed by line. Text is not yet interpreted."""
    if isinstance(source, Excerpt):
        context.excerpt, context.is_typed = source, source.is_typed
        return source.cells
    if not isinstance(source, str | PathLike):
        return frame_cells(as_pandas(source, context), context)
    if (path := Path(source).expanduser()).is_dir():
        raise ZooError(f"Cannot read {source}: it is a directory. Name a file. {workers_hint()}")
    try:
        data = _unpack(_load(path), path.name)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as e:
        cause = getattr(e, "strerror", None) or f"it is damaged, cut short or locked ({e})"
        raise ZooError(f"Cannot read {source}: {cause}.") from e
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        if data.startswith(b"\xd0"):
            limits.check_bytes(len(data), path.name, limits.MOST_WORKBOOK_BYTES)
        return read_workbook(data, path.name, context)
    if data.startswith(parquet.MAGIC):
        return frame_cells(parquet.read_parquet(data, path.name), context)
    for magic, kind in _FOREIGN.items():
        if data[:64].lstrip().lower().startswith(magic.lower()):
            raise ZooError(f"{path.name} is {kind}. {_FORMATS}")
    if is_tsf(data):
        return read_tsf(data, path.name, context)
    data = to_utf8(data, path.name, context)
    return (read_json if is_json(data) else read_delimited)(data, path.name, context)


def _load(path: Path) -> bytes:
    limits.check_bytes(path.stat().st_size, path.name)
    return path.read_bytes() if path.is_file() else _drain(path.open("rb"), path.name)


def _drain(stream: Any, name: str) -> bytes:
    """All of a stream whose length is not known beforehand."""
    content = io.BytesIO()
    with stream:
        while chunk := stream.read(2**24):
            limits.check_bytes(content.tell() + len(chunk), name)
            content.write(chunk)
    return content.getvalue()


def _unpack(data: bytes, name: str, depth: int = 0) -> bytes:
    """The table or the workbook, out of whatever holds it."""
    if depth > _MOST_NESTED:
        raise ZooError(f"{name} is an archive of archives. Unpack the table to read.")
    for magic, module in _COMPRESSED.items():
        if data.startswith(magic):
            return _unpack(_drain(module.open(io.BytesIO(data)), name), name, depth + 1)
    if not data.startswith(b"PK\x03\x04"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir() and not Path(member.filename).name.startswith(".")
        ]
        size = sum(member.file_size for member in members)
        if is_workbook(archive):
            limits.check_bytes(size, name, limits.MOST_WORKBOOK_BYTES)
            check_extent(archive, name)
            return data
        if len(members) != 1:
            raise ZooError(
                f"{name} is an archive of {listing(member.filename for member in members)}. "
                f"Unpack the one table to read. {_FORMATS}"
            )
        limits.check_bytes(size, name)
        inner = archive.read(members[0])
    return _unpack(inner, name, depth + 1)
