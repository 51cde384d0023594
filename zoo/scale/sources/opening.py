"""A file, a folder or a frame as a Dask DataFrame whose rows know their positions."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from typing import Any, NamedTuple

import dask
import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from zoo.reading.context import Context
from zoo.reading.formats.frames import as_pandas
from zoo.reading.names import distinct_names
from zoo.reading.options import ReadOptions
from zoo.reading.structure.filtering import conditions_for, kept_rows, require_values, tally
from zoo.reading.times.stamps import is_time_type
from zoo.scale.sources.delimited import TextSpan, text_spans
from zoo.scale.sources.files import File, files_of
from zoo.scale.sources.parquet import ParquetSpan, parquet_spans
from zoo.scale.sources.places import Places, with_positions
from zoo.scale.sources.reading import Reading
from zoo.support.errors import ZooError
from zoo.support.files import unguarded
from zoo.support.spelling import command_line, get_logger, typed_command

log = get_logger(__name__)


class Source(NamedTuple):
    """The rows, in any order, and how to read those of some series."""

    rows: dd.DataFrame
    reading: Reading


def open_source(source: Any, context: Context) -> Source:
    """The rows that the context's `where` keeps. None is held in memory."""
    opened = _opened(source, context.options)
    if not (conditions := conditions_for(opened.rows.columns, context)):
        return opened
    if not context.is_plan:
        of_piece = dask.delayed(partial(tally, conditions=conditions))
        pieces = dask.compute(*map(of_piece, opened.rows.to_delayed()))
        joined = {name: pd.concat([piece[name] for piece in pieces]) for name in conditions}
        counts = {name: x.groupby(level=0, dropna=False).sum() for name, x in joined.items()}
        require_values(counts, conditions, context)
        for note in context.notes:
            log.warning("%s", note)
    keep = partial(kept_rows, conditions=conditions)
    return opened._replace(rows=opened.rows.map_partitions(keep, meta=opened.rows._meta))


def _opened(source: Any, options: ReadOptions) -> Source:
    if isinstance(source, str | PathLike):
        with _naming_the_file():
            return _open_files(files_of(str(source)), options)
    if isinstance(source, dd.Series):
        source = source.to_frame(source.name or "value")
    if not isinstance(source, dd.DataFrame):
        source = dd.from_pandas(as_pandas(source, Context(options)), npartitions=1, sort=False)
    rows = source.map_partitions(_plain, meta=_plain(source._meta), clear_divisions=True)
    return Source(rows, Reading(Places("row"), options, is_typed=True))


def _open_files(files: list[File], options: ReadOptions) -> Source:
    is_parquet = files[0].is_parquet
    for file in files:
        if file.is_parquet != is_parquet or file.labels.keys() != files[0].labels.keys():
            raise ZooError(
                f"{files[0].name} and {file.name} are not parts of one table. A folder must hold "
                "only Parquet files or only CSV files, with the same columns."
            )
    by_file: Sequence[Sequence[ParquetSpan | TextSpan]] = (
        parquet_spans(files) if is_parquet else text_spans(files, options)
    )
    pieces = [_Piece(number, span) for number, spans in enumerate(by_file) for span in spans]
    if not pieces:
        raise ZooError(f"{files[0].name} has no rows.")
    meta = pieces[0].as_rows(pieces[0].span.empty())
    read = partial(_read, order=tuple(meta))
    with dask.config.set({"dataframe.convert-string": False}):  # the text is Arrow's already
        rows = dd.from_map(read, pieces, meta=meta, enforce_metadata=False)
    dialects = [x.span.dialect for x in pieces if isinstance(x.span, TextSpan)]
    places = Places("row" if is_parquet else "line", tuple(file.name for file in files))
    decimal = next((x.decimal for x in dialects if x.decimal), None)
    separator = dialects[0].separator if dialects else None
    reading = Reading(places, options, is_parquet).settling(decimal=decimal, separator=separator)
    return Source(rows, reading)


@dataclass(frozen=True)
class _Piece:
    """A span of the file with this number, which one task reads."""

    number: int
    span: ParquetSpan | TextSpan
    typed: tuple[str, ...] | None = field(default_factory=typed_command)

    def as_rows(self, table: pa.Table) -> pd.DataFrame:
        """Arrow's types are kept, so that an empty cell does not change the type of one piece."""
        rows = table.to_pandas(types_mapper=_pandas_type, ignore_metadata=True)
        if isinstance(self.span, TextSpan) and _has_guards(table):
            rows = unguarded(rows)
        rows = with_positions(rows, self.number, self.span.first)
        if all(column.null_count for column in table.columns):
            rows = rows.dropna(how="all", subset=table.column_names)
        for name, value in self.span.file.labels.items():
            if name not in rows:
                rows[name] = pd.Series(value, rows.index, _pandas_type(pa.string()))
        return rows


def _has_guards(text: pa.Table) -> bool:
    return any(pc.any(pc.starts_with(column, "'")).as_py() for column in text.columns)


def _pandas_type(kind: pa.DataType) -> Any:
    """Text as an `ArrowDtype` would come out of Dask's shuffle as Python objects."""
    is_text = kind in (pa.string(), pa.large_string())
    return pd.StringDtype("pyarrow") if is_text else pd.ArrowDtype(kind)


def _read(piece: _Piece, order: tuple[str, ...]) -> pd.DataFrame:
    with command_line(piece.typed), _naming_the_file():
        return piece.as_rows(piece.span.read())[list(order)]


@contextmanager
def _naming_the_file() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ZooError(
            f"Cannot read the input ({error}). Every worker must find it at the same path."
        ) from error


def _plain(rows: pd.DataFrame, partition_info: dict[str, Any] | None = None) -> pd.DataFrame:
    """A partition of the user's frame, with a meaningful index as a column."""
    if rows.index.name is None and is_time_type(rows.index):
        rows = rows.rename_axis("ds")
    rows = rows.reset_index(drop=rows.index.name is None or rows.index.name in rows)
    rows.columns = distinct_names([str(name) for name in rows], Context(ReadOptions()))
    # Each partition may have other categories, and Dask does not know their type.
    rows = rows.astype(dict.fromkeys(rows.select_dtypes("category"), "string"))
    return with_positions(rows, partition_info["number"] if partition_info else 0, 0)
