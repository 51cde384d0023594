"""Parsing the rows with pandas, at its full speed wherever that cannot misread them."""

import io
import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from zoo.reading import limits
from zoo.reading.context import Context
from zoo.reading.formats.layout import Kind, Row, kind_of
from zoo.reading.formats.records import SPACES, records, survey
from zoo.reading.names import says_id, says_time
from zoo.reading.options import as_names
from zoo.reading.times.dates import is_date
from zoo.reading.values.numbers import MISSING, evident_mark
from zoo.support.errors import ZooError

_NO_MARK = "\x01"  # makes pandas leave every number that has a mark as text
_CHUNK = 2**17  # bytes; few enough to stay in the cache
_LINES_SAMPLED, _LINE_BYTES = 100, 300
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?")


def parse_rows(
    data: bytes,
    begin: int,
    first_line: int,
    names: list[str],
    sample: Sequence[Row],
    separator: str,
    context: Context,
) -> pd.DataFrame:
    """The rows from byte `begin` on, indexed by line. `sample` is the first of them, as text."""
    breaks, separators = _count(data, begin, "\n" if b"\n" in data else "\r", separator)
    count, width = breaks + (not data.endswith((b"\n", b"\r"))), len(names)
    limits.check_shape(count, width)
    cells = [[row[i].strip() for row in sample[:50] if i < len(row)] for i in range(width)]
    as_text = {i for i, name in enumerate(names) if _keeps_spelling(name, cells[i], context)}
    as_text |= _spelt_twice(data, begin, separator, width) if names[2:] else set()
    decimal = _decimal([cells[i] for i in range(width) if i not in as_text], separator, context)
    marks = [*MISSING, *(m for m in context.options.missing_values or () if isinstance(m, str))]
    indented = _has_indented_cell(data, begin, separator)

    def parse(as_text: set[int], dates: set[int]) -> pd.DataFrame:
        stream = io.BytesIO(data)  # shares the bytes, where a slice would copy them
        stream.seek(begin)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about mixed columns, which are read again as text
            return pd.read_csv(
                stream,
                sep=r"\s+" if separator == SPACES else separator,
                names=range(width),
                index_col=False,
                dtype=dict.fromkeys(as_text - dates, object),
                parse_dates=list(dates),
                decimal=decimal,
                na_values={i: [""] if i in as_text else marks for i in range(width)},
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=indented,
            )

    def surveyed() -> tuple[np.ndarray, int]:
        return survey(data[begin:], separator, len(names), first_line, context)

    lines = pd.RangeIndex(first_line, first_line + count)
    # Counting is much quicker than a survey, and pandas alone pads short rows silently.
    if separators != count * (width - 1) or separator == SPACES:
        lines, width = surveyed()
    try:
        frame = parse(as_text, _iso_columns(cells, context))
    except pd.errors.ParserError as error:
        raise ZooError(
            f"{context.opening(surveyed()[0][-1])} opens a quotation mark that is never "
            f"closed, or the lines are uneven ({str(error).strip()}). Correct it, or set "
            "--data.separator."
        ) from error
    if len(frame) != len(lines):
        lines = surveyed()[0]
    if mixed := {i for i, dtype in frame.dtypes.items() if dtype.kind == "O"} - as_text:
        frame = parse(as_text | mixed, set())
    return frame.iloc[:, : len(names)].set_axis(names, axis=1).set_axis(lines)


def _count(data: bytes, begin: int, *characters: str) -> list[int]:
    """How often each character occurs; several times as fast as `bytes.count`."""
    codes = np.frombuffer(data, np.uint8)
    chunks = (codes[start : start + _CHUNK] for start in range(begin, len(codes), _CHUNK))
    counts = [[np.count_nonzero(chunk == ord(each)) for each in characters] for chunk in chunks]
    return np.array(counts, np.int64).reshape(-1, len(characters)).sum(0).tolist()


def _has_indented_cell(data: bytes, begin: int, separator: str) -> bool:
    """Whether a cell may start with a space. Asking pandas to skip those slows it by a third."""
    if separator == SPACES or data.startswith(b" ", begin):
        return True
    codes = np.frombuffer(data, np.uint8)
    for start in range(begin, len(codes), _CHUNK):
        chunk = codes[start : start + _CHUNK + 1]
        opens = (chunk == ord(separator)) | (chunk <= ord("\r"))
        if (opens[:-1] & (chunk[1:] == ord(" "))).any():
            return True
    return False


def _decimal(columns: list[list[str]], separator: str, context: Context) -> str:
    """The decimal mark for pandas. If the first rows are ambiguous, all rows decide later."""
    cells = (cell for column in columns[:100] for cell in column)
    if mark := context.options.decimal_mark or evident_mark(cells):
        context.found["decimal"] = mark
    elif separator == "," and context.remembered.get("decimal") != ",":
        mark = "."
    return mark if mark and mark != separator else _NO_MARK


def _iso_columns(columns: list[list[str]], context: Context) -> set[int]:
    """The first column of ISO dates, which pandas can parse without making text of it.

    pandas holds every cell to the first one's pattern, and gives text if any departs from it.
    """
    if context.options.time_format is None and context.options.time_column != "none":
        for i, cells in enumerate(columns[:100]):
            if cells and _ISO.fullmatch(cells[0]) and is_date(cells[0]):
                return {i}
    return set()


def _spelt_twice(data: bytes, begin: int, separator: str, width: int) -> set[int]:
    """The columns that have both 1.1 and 1.10, as versions do, in lines from all over the file."""
    places = np.random.default_rng(0).integers(begin - 1, len(data), _LINES_SAMPLED)
    pieces = (data[at : at + _LINE_BYTES].decode(errors="ignore") for at in places.tolist())
    lines = {line for piece in pieces for line in piece.splitlines()[1:-1][:2]}
    if not re.search(r"\.\d+0\b", "\n".join(lines)):
        return set()
    rows = (next(records([line], separator))[1] for line in lines)
    columns = map(set, zip(*(row for row in rows if len(row) == width), strict=True))
    return {
        i
        for i, cells in enumerate(columns)
        if any("." in x and x.endswith("0") and x[:-1] in cells for x in cells)
    }


def _keeps_spelling(name: str, cells: list[str], context: Context) -> bool:
    """Whether parsing would lose something: ids such as 007 or NA, months such as 2024.10."""
    if name in as_names(context.options.id_column or context.remembered.get("id_column")):
        return True
    if name in context.categories:
        return True
    if name in (context.options.where or ()) or (says_id(name) and not context.is_named(name)):
        return True
    if says_time(name) or name in as_names(context.options.time_column):
        if "%" in (context.options.time_format or ""):
            return True
        if any(re.fullmatch(r"\d{1,4}\.\d\d|\d\d?\.\d{4}", cell) for cell in cells):
            return True
    kinds = [kind_of(cell) for cell in cells[:5]]
    is_text = Kind.NUMBER not in kinds and (Kind.WORD in kinds or Kind.DATE in kinds)
    return is_text or any(cell[:1] == "0" and cell[1:].isdecimal() for cell in cells)
