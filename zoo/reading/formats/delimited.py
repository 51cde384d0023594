"""Reading the table out of delimited text."""

import re
from collections.abc import Sequence
from itertools import accumulate, takewhile

import pandas as pd

from zoo.reading import limits
from zoo.reading.context import Context, counted, quoted
from zoo.reading.formats.layout import Body, Row, find_header, is_blank, quality_codes
from zoo.reading.formats.parsing import parse_rows
from zoo.reading.formats.records import declared_separator, find_separator, records
from zoo.reading.formats.stacked import one_table
from zoo.reading.names import distinct_names, says_time
from zoo.support.errors import ZooError
from zoo.support.files import unguarded

BELOW = "below the table"
_HEAD_LINES, _TAIL_LINES, _SAMPLE_BYTES = 400, 100, 2**19


def read_delimited(
    data: bytes, name: str, context: Context, separator: str | None = None
) -> pd.DataFrame:
    """The cells of UTF-8 text. Columns of plain numbers are parsed; the rest stay as text."""
    if b"\r\r\n" in data[:_SAMPLE_BYTES]:  # Python's csv on Windows, without newline=""
        data = data.replace(b"\r\r\n", b"\n")
    data, settled = one_table(data, context)
    skip = settled or 0
    head = _head(data, skip + _HEAD_LINES)
    lines = [line.decode() for line in head]
    if hint := re.match(r'"?sep=(.)"?\s*$', lines[0] if lines else ""):
        separator, skip = hint[1], max(skip, 1)
    lines = lines[skip:]
    if is_blank(lines):
        raise ZooError(f"{name} is empty" + (" below --data.skip_rows." if skip else "."))
    if "sheet" not in context.found:
        declared = context.options.separator
        separator = declared_separator(declared) if declared else separator
        separator = context.found["separator"] = separator or find_separator(lines)
    separator = separator or ","

    starts, rows = zip(*records(lines, separator), strict=True)
    limits.check_shape(0, max(map(len, rows)))
    body = Body.of(rows)
    if not body.kinds:
        raise ZooError(
            f"{name} has no rows of numbers: it begins {quoted(''.join(lines).strip())}. If there "
            "are some, set --data.separator or --data.skip_rows."
        )
    header, first = find_header(rows, body, settled is not None)
    sample = [row for row in rows[first:] if not is_blank(row)]
    if not sample:
        raise ZooError(f"{name} has a header but no rows.")
    top = first if header is None else header
    context.found["skip_rows"] = skip + starts[top]
    _note_skipped(lines[: starts[top]], "above the table", context)
    _note_skipped(
        lines[starts[top + 1] : starts[first]] if top < first else [], "of units", context
    )
    names = _names(None if header is None else rows[header], sample, separator, context)

    begin = sum(map(len, head[: skip + starts[first]]))
    end = _end_of_table(data, begin, separator, body, context)
    line = skip + starts[first] + 1
    cells = parse_rows(data[:end], begin, line, names, sample, separator, context)
    if header is not None and (codes := quality_codes(rows[header:first], sample)):
        context.note(f"Left out {counted(len(codes), 'column')} of codes for the values' quality.")
        cells = cells.drop(columns=[names[place] for place in codes])
    return unguarded(cells) if b"'" in data else cells


def _head(data: bytes, count: int) -> list[bytes]:
    """Up to `count` whole lines; fewer if they are very long."""
    size = _SAMPLE_BYTES
    while len(lines := data[:size].splitlines(keepends=True)) < count - _HEAD_LINES + 12:
        if size >= len(data):
            break
        size *= 4
    return (lines if size >= len(data) else lines[:-1])[:count]


def _note_skipped(lines: Sequence[str], where: str, context: Context) -> None:
    if filled := [text for line in lines if (text := line.strip(",;\t\r\n "))]:
        context.note(
            f"Skipped {counted(len(filled), context.row_word)} {where}: {quoted(filled[0])}"
            + (" and so on." if len(filled) > 1 else ".")
        )


def _names(
    header: Row | None, sample: Sequence[Row], separator: str, context: Context
) -> list[str]:
    width = sorted(map(len, sample))[len(sample) // 2]
    if header is None:
        context.note("There is no header, so the columns are called column_1, column_2 and so on.")
        return distinct_names([""] * width, context)
    names = list(header)
    if names[0].strip() == "#" and len(names) == width + 1:  # a header written as a comment
        del names[0]
    last_is_filled = not is_blank([row[-1] for row in sample if len(row) == width])
    if len(names) == width - 1 and last_is_filled and separator != "," and not says_time(names[0]):
        names.insert(0, "")  # R writes no name over its row names
    return distinct_names([re.sub(r"^# +(?!of\b)", "", names[0]), *names[1:]], context)


def _end_of_table(data: bytes, begin: int, separator: str, body: Body, context: Context) -> int:
    """Where the totals, footnotes and empty lines at the end begin."""
    tail = data[max(begin, len(data) - _SAMPLE_BYTES) :].splitlines(keepends=True)
    empty = sum(1 for _ in takewhile(lambda line: not line.strip(b",;\t\r\n "), reversed(tail)))
    tail = tail[1:][-_TAIL_LINES - empty :][::-1]
    lines = [line.decode() for line in tail]
    count, is_plain = 0, True
    for n, line in enumerate(lines):
        fields = next(records([line], separator))[1]
        if line.count('"') % 2:  # the end of a cell of many lines
            break
        is_plain &= body.is_footer(fields)
        if not is_plain and (body.has_values(fields) or len(body.kinds) == 1):
            break
        # A legend, such as "p, provisional", may look like anything, but an empty line sets it off.
        if is_plain or is_blank(fields):
            count, is_plain = n + 1, True
    footer = lines[:count]
    _note_skipped(footer[::-1], BELOW, context)
    return len(data) - [0, *accumulate(map(len, tail))][len(footer)]
