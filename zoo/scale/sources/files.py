"""The files that a path stands for."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from zoo.reading.formats import parquet
from zoo.support.errors import ZooError

_TABLE_LOGS = ("_delta_log", ".hoodie", "metadata/*.metadata.json")  # Delta Lake, Hudi, Iceberg
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


class File(NamedTuple):
    """One file of a source.

    Attributes:
        path: Absolute, since a worker may have another working directory.
        name: As the user knows it.
        labels: The columns that its folders give it, as `store=12/` does.
    """

    path: Path
    name: str
    labels: dict[str, str | None]

    def head(self, size: int) -> bytes:
        """Its first bytes."""
        with self.path.open("rb") as stream:
            return stream.read(size)

    @property
    def is_parquet(self) -> bool:
        return self.head(len(parquet.MAGIC)) == parquet.MAGIC


def files_of(source: str | Path) -> list[File]:
    """The file, or those of a folder at any depth, but for names that begin with . or _."""
    root = Path(source).expanduser().absolute()
    if root.is_file():
        return [File(root, root.name, {})]
    if not root.is_dir():
        raise ZooError(f"Cannot read {source}: there is no such file or folder.")
    visible = sorted(path.relative_to(root) for path in _inside(root, set()))
    if not visible:
        raise ZooError(f"The folder {source} holds no file to read.")
    return [File(root / path, path.as_posix(), _labels(path)) for path in visible]


def _inside(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """A link to a folder is followed, unless that folder has been read already."""
    seen.add(folder.resolve())
    if logs := [x for pattern in _TABLE_LOGS for x in folder.glob(pattern)]:
        raise ZooError(
            f"{folder} has {logs[0].relative_to(folder)}, so it also holds files that later ones "
            "have replaced. Export the table's current version as Parquet."
        )
    for path in sorted(x for x in folder.iterdir() if not x.name.startswith((".", "_"))):
        if not path.is_dir():
            yield path
        elif path.resolve() not in seen:
            yield from _inside(path, seen)


def _labels(path: Path) -> dict[str, str | None]:
    pairs = (folder.split("=", 1) for folder in path.parent.parts if "=" in folder)
    return {unquote(name): None if value == _NO_VALUE else unquote(value) for name, value in pairs}
