"""Several tables in one file, each under its own header, as Google Analytics writes them."""

import re
from itertools import islice
from typing import NamedTuple

from zoo.reading.context import Context, quoted
from zoo.reading.formats.layout import Kind, count_values, is_blank, kind_of
from zoo.reading.formats.records import find_separator, records
from zoo.reading.names import says_time

_EMPTY_LINE = re.compile(rb"\n[,;\t\r ]*\n")
_SEARCHED_BYTES, _MOST_BLOCKS = 2**22, 100
_LINES_SEEN = 40
_FEWEST_ROWS, _ENOUGH_ROWS = 3, 20  # a table with fewer than the first is a summary


class _Table(NamedTuple):
    """A block of lines that has a header.

    Attributes:
        start: Its first byte, which may be that of a title.
        lines_above: Those of the file above its header.
        rows: Those that have a time, up to `_ENOUGH_ROWS`.
        is_dated: Whether it has dates, or begins with a column that is named for the time.
    """

    start: int
    lines_above: int
    header: tuple[str, ...]
    rows: int
    is_dated: bool


def one_table(data: bytes, context: Context) -> tuple[bytes, int | None]:
    """(the text up to the end of the table to read; the lines above it, if that is settled)

    It is the table that `skip_rows` leads to, or else the first long one, dated if any is.
    """
    skip = context.options.skip_rows
    breaks = islice(_EMPTY_LINE.finditer(data, 0, _SEARCHED_BYTES), _MOST_BLOCKS)
    if len(starts := [0, *(found.end() for found in breaks)]) == 1:
        return data, skip
    blocks = zip(starts, [*starts[1:], len(data)], strict=True)
    tables = [table for start, end in blocks if (table := _table(data, start, end))]
    timed = [x for x in tables if x.rows >= _FEWEST_ROWS]
    able = [x for x in timed if x.lines_above >= (skip or 0)]
    if not able or len({x.header for x in tables}) == 1:  # or files that were joined end to end
        return data, skip
    chosen = max(able, key=lambda x: (x.is_dated, x.rows)) if skip is None else able[0]
    others = [x for x in timed if x.header != chosen.header]
    if others and skip is None:
        named = ", ".join(
            f"{quoted(', '.join(x.header))} with `--data.skip_rows {x.lines_above}`"
            for x in others[:6]
        )
        context.note(
            f"There are several tables, and {quoted(', '.join(chosen.header))} was read. Choose "
            f"{named}."
        )
        skip = chosen.lines_above if chosen is not tables[0] else None
    later = (x.start for x in tables if x.start > chosen.start and x.header != chosen.header)
    return data[: next(later, len(data))], skip


def _table(data: bytes, start: int, end: int) -> _Table | None:
    head = data[start : min(end, start + 2**16)].decode(errors="ignore")
    lines = head.splitlines()[:_LINES_SEEN]
    if is_blank(lines := ["" if line.startswith("#") else line for line in lines]):
        return None
    separator = find_separator(lines)
    rows = [next(records([line], separator))[1] for line in lines]
    first = next((n for n, row in enumerate(rows) if count_values(row)), 0)
    if not first or len(header := tuple(filter(None, map(str.strip, rows[first - 1])))) < 2:
        return None
    kinds = [[kind_of(cell) for cell in row[:8]] for row in rows[first:]]
    count = min(sum(Kind.DATE in row or row[:1] == [Kind.NUMBER] for row in kinds), _ENOUGH_ROWS)
    is_dated = Kind.DATE in kinds[0] or says_time(header[0])
    return _Table(start, data.count(b"\n", 0, start) + first - 1, header, count, is_dated)
