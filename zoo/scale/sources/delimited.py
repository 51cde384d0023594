"""CSV files, cut into spans of whole lines. A cell stays text until its series is together."""

import re
from collections.abc import Iterator
from typing import NamedTuple, Self

import pyarrow as pa
from pyarrow import csv

from zoo.reading.context import Context
from zoo.reading.formats.delimited import BELOW, read_delimited
from zoo.reading.formats.encoding import to_utf8
from zoo.reading.formats.json_text import is_json
from zoo.reading.formats.records import SPACES
from zoo.reading.options import ReadOptions
from zoo.reading.values.numbers import is_number
from zoo.scale.sources.files import File
from zoo.support.errors import ZooError, listing
from zoo.support.spelling import get_logger

log = get_logger(__name__)

SPAN_BYTES = 1 << 24
"""About as many lines as a span of Parquet has rows."""

_HEAD_BYTES = 1 << 16  # from which the header, the separator and the encoding are found
_MOST_LINES_IN_A_CELL = 100
_END = "\x04"
_PACKED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Dialect(NamedTuple):
    """How a file is written.

    Attributes:
        decimal: None if the first lines leave it open.
        lines_above: The lines before the first row of data.
    """

    names: list[str]
    separator: str
    encoding: str
    decimal: str | None
    lines_above: int

    @classmethod
    def of(cls, file: File, options: ReadOptions) -> Self:
        """As zoo's reader finds it in the first lines."""
        head = file.head(_HEAD_BYTES)
        refusal = ZooError(
            f"{file.name} cannot be read in pieces. That needs Parquet, or CSV that is neither "
            "compressed, nor in UTF-16, nor lined up with spaces."
        )
        if head.startswith(_PACKED) or b"\0" in head or is_json(head):
            raise refusal
        if len(head) == _HEAD_BYTES:
            head = head[: head.rfind(b"\n") + 1]
        context = Context(options)
        cells = read_delimited(to_utf8(head, file.name, context), file.name, context)
        found = context.found
        if found["separator"] == SPACES or b"\n" not in head:
            raise refusal
        for note in context.notes:
            if BELOW not in note:  # the head's last lines are not the file's
                log.warning("%s", note)
        marks = found["separator"], found["encoding"], found.get("decimal")
        return cls(list(cells), *marks, lines_above=int(cells.index[0]) - 1)


class TextSpan(NamedTuple):
    """The bytes `start` to `end` of a file, which begin with the line `first`."""

    file: File
    dialect: Dialect
    first: int
    start: int
    end: int

    def read(self) -> pa.Table:
        with self.file.path.open("rb") as stream:
            stream.seek(self.start)
            text = self._as_utf8(stream.read(self.end - self.start))
        if b'"' not in text:
            return self._parsed(text)
        # Arrow takes a cell that is never closed to end with the text. It would swallow this row.
        last_row = _END + self.dialect.separator * (len(self.dialect.names) - 1)
        table = self._parsed(text.removesuffix(b"\n") + b"\n" + last_row.encode())
        if table[0][-1].as_py() != _END:
            raise ZooError(
                f"Line {self.first + len(table) - 1} of {self.file.name} opens a quotation mark "
                "that is never closed. Correct it, or remove it."
            )
        return table[:-1]

    def _parsed(self, text: bytes) -> pa.Table:
        uneven: list[csv.InvalidRow] = []

        def refuse(row: csv.InvalidRow) -> str:
            uneven.append(row)
            return "error"

        try:
            return csv.read_csv(
                pa.BufferReader(text),
                csv.ReadOptions(column_names=self.dialect.names, use_threads=False),
                csv.ParseOptions(
                    delimiter=self.dialect.separator,
                    newlines_in_values=True,
                    ignore_empty_lines=False,  # so that each row keeps the number of its line
                    invalid_row_handler=refuse,
                ),
                csv.ConvertOptions(
                    column_types=self.empty().schema, null_values=[""], strings_can_be_null=True
                ),
            )
        except pa.ArrowInvalid as error:
            if not uneven:
                raise ZooError(f"Cannot read {self.file.name}: {error}.") from error
            row = uneven[0]
            raise ZooError(
                f"Line {self.first + row.number - 1} of {self.file.name} has {row.actual_columns} "
                f"fields, but the table has {row.expected_columns}. Correct it, or remove it."
            ) from error

    def empty(self) -> pa.Table:
        """The columns, with no rows."""
        return pa.schema(dict.fromkeys(self.dialect.names, pa.string())).empty_table()

    def _as_utf8(self, text: bytes) -> bytes:
        try:
            return text if text.isascii() else text.decode(self.dialect.encoding).encode()
        except UnicodeDecodeError as error:
            line = self.first + text.count(b"\n", 0, error.start)
            raise ZooError(
                f"Line {line} of {self.file.name} is not {self.dialect.encoding} text. Mend the "
                "line, or give the file's encoding in --data.encoding."
            ) from error


def text_spans(files: list[File], options: ReadOptions) -> list[list[TextSpan]]:
    """The spans of each file. One with no rows, as an export may have among its parts, has none."""
    filled = [file for file in files if not _has_no_rows(file)] or files
    spans = dict(zip((x.path for x in filled), _spans_of(filled, options), strict=True))
    return [spans.get(file.path, []) for file in files]


def _has_no_rows(file: File) -> bool:
    """At most a header: one short line of text, with no cell that is a number."""
    head = file.head(_HEAD_BYTES)
    is_one_line = len(head) < _HEAD_BYTES and len(head.strip().splitlines()) < 2
    cells = re.split("[,;|\t]", head.decode("latin-1").strip())
    return is_one_line and not head.startswith(_PACKED) and not any(map(is_number, cells))


def _spans_of(files: list[File], options: ReadOptions) -> list[list[TextSpan]]:
    dialects = [Dialect.of(file, options) for file in files]
    for file, dialect in zip(files, dialects, strict=True):
        if differing := set(dialect.names) ^ set(dialects[0].names):
            raise ZooError(
                f"Only one of {files[0].name} and {file.name} has the column "
                f"{listing(sorted(differing))}. Give all the files the same columns."
            )
    if len({dialect.decimal for dialect in dialects} - {None}) > 1:
        raise ZooError("The files differ in their decimal mark. Save them alike.")
    return [list(_cut(*each)) for each in zip(files, dialects, strict=True)]


def _cut(file: File, dialect: Dialect) -> Iterator[TextSpan]:
    with file.path.open("rb") as stream:
        start = sum(len(stream.readline()) for _ in range(dialect.lines_above))
        line = dialect.lines_above + 1
        while text := stream.read(SPAN_BYTES) + stream.readline():
            rest, is_in_a_cell = b"", text.count(b'"') % 2
            for _ in range(_MOST_LINES_IN_A_CELL):  # after which the mark is taken to be a stray
                if not is_in_a_cell:
                    break
                rest += (more := stream.readline())
                is_in_a_cell ^= more.count(b'"') % 2
            end = start + len(text) + len(rest)
            yield TextSpan(file, dialect, line, start, end)
            start, line = end, line + text.count(b"\n") + rest.count(b"\n")
