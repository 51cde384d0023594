"""The forecast as one file or as a folder of them. It appears whole, or not at all."""

import io
import re
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

import pandas as pd
from pyarrow import parquet

from zoo.scale.sources.files import files_of
from zoo.support.errors import ZooError
from zoo.support.files import atomic_path, csv_text, with_retries
from zoo.support.ledger import is_within, reads, require_unread, require_writable, writes

Format = Literal["parquet", "csv"]

_PART = re.compile(r"forecast-\d+\.parquet")
_KEYS = ["unique_id", "ds"]  # the columns whose values recur; for the others a dictionary is slow


@dataclass(frozen=True)
class Output:
    """Where the forecast goes. A folder takes a Parquet file for each partition."""

    path: Path
    format: Format
    is_folder: bool

    @classmethod
    def named(cls, name: str | None, inputs: Iterable[str | Path | None]) -> Self:
        """Refuse, before any work, a name that cannot be written or that would cost data."""
        if name in (None, "-"):
            raise ZooError("With workers, name the forecast's file or folder in --output.")
        path = Path(str(name)).expanduser().resolve()
        is_folder = str(name).endswith(("/", "\\")) or path.is_dir()
        if not is_folder and path.suffix.lower() not in (".parquet", ".csv", ".txt"):
            raise ZooError(
                f"Cannot write {name} with workers. End the name in .parquet or .csv, or in / for "
                "a folder."
            )
        is_parquet = is_folder or path.suffix.lower() == ".parquet"
        output = cls(path, "parquet" if is_parquet else "csv", is_folder)
        sources = [Path(source).expanduser() for source in inputs if source]
        reads([file.path for source in sources if source.is_dir() for file in files_of(source)])
        writes(None if is_folder else path, output.faults)
        if any(is_within(path, source) or output.holds(source) for source in sources):
            raise ZooError(f"{name} is a part of an input, or holds one. Choose another --output.")
        output.require_replaceable()
        for part in path.iterdir() if path.is_dir() else ():
            require_unread(part)
        require_writable(output.unfinished / "lock")
        return output

    @property
    def unfinished(self) -> Path:
        """The hidden folder in which the forecast is made. It is deleted at the end."""
        return self.path.with_name(f".{self.path.name}.unfinished")

    def holds(self, path: Path) -> bool:
        """Whether a file or a folder lies where the run replaces or deletes everything."""
        return is_within(path, self.path) or is_within(path, self.unfinished)

    @property
    def faults(self) -> Path:
        """The file that lists the series which did not get the model's forecast."""
        return self.path.with_name(f"{self.path.name}.faults.csv")

    def part_name(self, number: int) -> str:
        return f"forecast-{number:05}.{self.format}"

    def require_replaceable(self) -> None:
        """A folder is replaced only if it holds nothing but an earlier forecast."""
        if not (self.is_folder and self.path.exists()):
            return
        if not self.path.is_dir():
            raise ZooError(f"{self.path} is a file, not a folder. Choose another --output.")
        if others := [x.name for x in self.path.iterdir() if not _PART.fullmatch(x.name)]:
            raise ZooError(
                f"The folder {self.path} holds other files, such as {others[0]}. Choose a new or "
                "an empty one for --output."
            )

    def publish(self, parts: Sequence[Path]) -> None:
        """Make the output of these files, which are all that their folder should hold."""
        if self.is_folder:
            self._move_folder(parts)
            return
        with atomic_path(self.path, folder=parts[0].parent) as scratch:
            (_join_parquet if self.format == "parquet" else _join_csv)(parts, scratch)

    def _move_folder(self, parts: Sequence[Path]) -> None:
        folder = parts[0].parent
        self.require_replaceable()
        for stray in set(folder.iterdir()) - set(parts):  # of a write that was interrupted
            stray.unlink()
        if self.path.exists():
            earlier = folder.with_name("earlier")
            shutil.rmtree(earlier, ignore_errors=True)
            with_retries(self.path, lambda: self.path.rename(earlier))
        with_retries(self.path, lambda: folder.rename(self.path))


def encoded(forecast: pd.DataFrame, format: Format) -> bytes:
    """A partition's forecast as the content of a file."""
    if format == "csv":
        return csv_text(forecast).encode()
    forecast.to_parquet(content := io.BytesIO(), index=False, use_dictionary=_KEYS)
    return content.getvalue()


def _join_parquet(parts: Sequence[Path], target: Path) -> None:
    filled = [part for part in parts if parquet.read_metadata(part).num_rows]
    schema = parquet.read_schema(filled[0])
    with parquet.ParquetWriter(target, schema, use_dictionary=_KEYS) as writer:
        for part in filled:
            writer.write_table(parquet.ParquetFile(part).read().cast(schema))


def _join_csv(parts: Sequence[Path], target: Path) -> None:
    with target.open("wb") as joined:
        for number, part in enumerate(parts):
            with part.open("rb") as lines:
                if number:
                    lines.readline()  # the header
                shutil.copyfileobj(lines, joined)
