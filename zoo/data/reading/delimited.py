"""Reading the table out of delimited text."""

import io
import re
import warnings
from collections.abc import Sequence
from itertools import accumulate

import pandas as pd

from zoo.data.reading import limits
from zoo.data.reading.context import Context, counted, quoted
from zoo.data.reading.layout import Body, Kind, Row, find_header, is_blank, kind_of
from zoo.data.reading.names import distinct_names, says_id, says_time
from zoo.data.reading.numbers import MISSING, evident_mark
from zoo.data.reading.options import as_names
from zoo.data.reading.records import SPACES, declared_separator, find_separator, records, survey
from zoo.errors import ZooError

_HEAD_LINES, _TAIL_LINES, _SAMPLE_BYTES = 400, 100, 2**19
_NO_MARK = "\x01"  # makes pandas leave every number that has a mark as text


def read_delimited(
    data: bytes, name: str, context: Context, separator: str | None = None
) -> pd.DataFrame:
    """The cells of UTF-8 text. Columns of plain numbers are parsed; the rest stay as text."""
    if b"\r\r\n" in data[:_SAMPLE_BYTES]:  # Python's csv module on Windows, misused
        data = data.replace(b"\r\r\n", b"\n")
    skip = context.options.skip_rows or 0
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
    header, first = find_header(rows, body, context.options.skip_rows is not None)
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
    return _parse(data[begin:end], line, names, sample, separator, context)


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
    tail = tail[1:][-_TAIL_LINES:][::-1]
    footer = []
    for line in map(bytes.decode, tail):
        fields = next(records([line], separator))[1]
        if line.count('"') % 2 or not body.is_footer(fields):  # or the end of a cell of many lines
            break
        footer.append(line)
    _note_skipped(footer[::-1], "below the table", context)
    return len(data) - [0, *accumulate(map(len, tail))][len(footer)]


def _parse(
    text: bytes,
    first_line: int,
    names: list[str],
    sample: Sequence[Row],
    separator: str,
    context: Context,
) -> pd.DataFrame:
    count = (text.count(b"\n") or text.count(b"\r")) + (not text.endswith((b"\n", b"\r")))
    limits.check_shape(count, len(names))
    cells = [[row[i].strip() for row in sample[:50] if i < len(row)] for i in range(len(names))]
    as_text = [i for i, name in enumerate(names) if _keeps_spelling(name, cells[i], context)]
    numbers = [cell for i, column in enumerate(cells[:100]) if i not in as_text for cell in column]
    evident = context.options.decimal_mark or evident_mark(numbers)
    if evident:
        context.found["decimal"] = evident
    is_custom = separator == "," and context.remembered.get("decimal") != ","
    decimal = evident or ("." if is_custom else _NO_MARK)

    def parse(width: int, as_text: list[int]) -> pd.DataFrame:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about mixed columns, which are read again as text
            return pd.read_csv(
                io.BytesIO(text),
                sep=r"\s+" if separator == SPACES else separator,
                names=range(width),
                index_col=False,
                dtype=dict.fromkeys(as_text, object),
                decimal=_NO_MARK if decimal == separator else decimal,
                na_values={i: [""] if i in as_text else marks for i in range(width)},
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )

    marks = [*MISSING, *(m for m in context.options.missing_values or () if isinstance(m, str))]
    lines, width = pd.RangeIndex(first_line, first_line + count), len(names)
    # Counting is much quicker than a survey, and pandas alone pads short rows without a word.
    if text.count(separator.encode()) != count * (width - 1) or separator == SPACES:
        lines, width = survey(text, separator, len(names), first_line, context)
    try:
        frame = parse(width, as_text)
    except pd.errors.ParserError as error:
        last = survey(text, separator, len(names), first_line, context)[0][-1]
        raise ZooError(
            f"{context.place(last).capitalize()} opens a quotation mark that is never closed, or "
            f"the lines are uneven ({str(error).strip()}). Correct it, or set --data.separator."
        ) from error
    if len(frame) != len(lines):
        lines = survey(text, separator, len(names), first_line, context)[0]
    if mixed := [i for i in frame if i not in as_text and frame[i].dtype.kind == "O"]:
        frame = parse(width, as_text + mixed)
    return frame.iloc[:, : len(names)].set_axis(names, axis=1).set_axis(lines)


def _keeps_spelling(name: str, cells: list[str], context: Context) -> bool:
    """Whether parsing would lose something: ids such as 007 or NA, months such as 2024.10."""
    if name in as_names(context.options.id_column or context.remembered.get("id_column")):
        return True
    if says_id(name) and not context.is_named(name):
        return True
    if says_time(name) or name in as_names(context.options.time_column):
        if "%" in (context.options.time_format or ""):
            return True
        if any(re.fullmatch(r"\d{1,4}\.\d\d|\d\d?\.\d{4}", cell) for cell in cells):
            return True
    kinds = [kind_of(cell) for cell in cells[:5]]
    is_text = Kind.NUMBER not in kinds and (Kind.WORD in kinds or Kind.DATE in kinds)
    return is_text or any(re.fullmatch(r"0\d+", cell) for cell in cells)
