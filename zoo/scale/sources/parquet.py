"""Parquet files, cut into spans of a bounded number of rows."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import pyarrow as pa
from pyarrow import parquet

from zoo.reading.context import Context
from zoo.reading.formats.parquet import with_plain_text
from zoo.reading.names import distinct_names
from zoo.reading.options import ReadOptions
from zoo.scale.sources.files import File
from zoo.support.errors import ZooError, listing

SPAN_ROWS = 1 << 19
"""The shuffle holds several copies of a span, so larger ones would set a worker's peak memory."""

_BATCH_ROWS = 1 << 16
_BUFFER_BYTES = 1 << 20  # with no buffer, Arrow reads a whole row group before its first batch


class ParquetSpan(NamedTuple):
    """The rows `first` to `end` of a file, in the types that all the files share."""

    file: File
    schema: pa.Schema
    first: int
    end: int

    def read(self) -> pa.Table:
        with _opened(self.file) as opened:
            starts = _group_starts(opened)
            groups = [
                group
                for group in range(opened.num_row_groups)
                if starts[group] < self.end and starts[group + 1] > self.first
            ]
            batches, row = [], starts[groups[0]]
            for batch in opened.iter_batches(
                _BATCH_ROWS, groups, self.schema.names, use_threads=False
            ):
                if row + len(batch) > self.first:
                    batches.append(batch[max(self.first - row, 0) : self.end - row])
                if (row := row + len(batch)) >= self.end:
                    break
            table = with_plain_text(pa.Table.from_batches(batches).select(self.schema.names))
        return _tidily_named(table.cast(self.schema))

    def empty(self) -> pa.Table:
        """The columns, with no rows."""
        return _tidily_named(self.schema.empty_table())


def parquet_spans(files: list[File]) -> list[list[ParquetSpan]]:
    """The spans of each file."""
    schemas, starts = [], []
    for file in files:
        with _opened(file) as opened:
            schemas.append(_plain(opened.schema_arrow))
            starts.append(_group_starts(opened))
        if differing := set(schemas[-1].names) ^ set(schemas[0].names):
            raise ZooError(
                f"Only one of {files[0].name} and {file.name} has the column "
                f"{listing(sorted(differing))}. Give all the files the same columns."
            )
    try:
        schema = pa.unify_schemas(schemas, promote_options="permissive")
    except pa.ArrowException as error:
        raise ZooError(
            f"The files differ in a column's type ({error}). Save them alike."
        ) from error
    return [
        [ParquetSpan(file, schema, first, end) for first, end in _cut(each)]
        for file, each in zip(files, starts, strict=True)
    ]


@contextmanager
def _opened(file: File) -> Iterator[parquet.ParquetFile]:
    try:
        with parquet.ParquetFile(file.path, buffer_size=_BUFFER_BYTES, pre_buffer=False) as opened:
            yield opened
    except (FileNotFoundError, PermissionError):
        raise
    except (pa.ArrowException, OSError) as error:
        raise ZooError(f"Cannot read {file.name}: it is damaged or cut short ({error}).") from error


def _group_starts(opened: parquet.ParquetFile) -> list[int]:
    """The first row of each row group, and the end of the last."""
    starts = [0]
    for group in range(opened.num_row_groups):
        starts.append(starts[-1] + opened.metadata.row_group(group).num_rows)
    return starts


def _cut(starts: list[int]) -> Iterator[tuple[int, int]]:
    """Whole row groups where they fit, since a part of one is read from the group's start."""
    first = 0
    while first < starts[-1]:
        fitting = [start for start in starts if first < start <= first + SPAN_ROWS]
        end = max(fitting, default=first + SPAN_ROWS)
        yield first, end
        first = end


def _plain(schema: pa.Schema) -> pa.Schema:
    """Single values only, with categories as their values, and without pandas' row numbers."""
    fields = []
    for field in with_plain_text(schema.empty_table()).schema:
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        is_unnamed_index = field.name.startswith(("__index_level_", "__null_dask_index"))
        if not (pa.types.is_nested(kind) or (is_unnamed_index and pa.types.is_integer(kind))):
            fields.append((field.name, kind))
    return pa.schema(fields)


def _tidily_named(table: pa.Table) -> pa.Table:
    return table.rename_columns(distinct_names(table.column_names, Context(ReadOptions())))
