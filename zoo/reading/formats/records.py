"""Cutting text into records and fields."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from zoo.reading.context import Context, counted
from zoo.reading.formats.layout import Kind, count_values, is_blank, kind_of
from zoo.support.errors import ZooError

SPACES = " "
_SPELT = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}


def records(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each record's fields, after the number of lines that precede it."""
    if separator == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader, before = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    try:
        for fields in reader:
            yield before, fields
            before = reader.line_num
    except csv.Error as error:
        raise ZooError(
            f"A cell about {before + 1:,} lines into the table never ends. Look for a quotation "
            "mark that is not closed, or set --data.separator."
        ) from error


def declared_separator(spelling: str) -> str:
    """The character that `--data.separator` stands for."""
    separator = _SPELT.get(spelling.lower(), spelling)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise ZooError(
            f"--data.separator must be one ASCII character, 'tab' or 'space', not {spelling!r}."
        )
    return separator


def find_separator(lines: Sequence[str]) -> str:
    """The separator that cuts the most numbers and dates out of the later lines.

    `csv.Sniffer` mistakes decimal commas and quoted words for separators.
    """
    filled = [line for line in lines if line.strip()]
    later = [line[:2000] for line in filled[len(filled) // 2 :][-30:]]

    def values(separator: str) -> int:
        rows = [fields for line in later for _, fields in records([line], separator)]
        counts = [count_values(row) for row in rows if len(row) > 1]
        return sum(counts) if 2 * np.count_nonzero(counts) >= len(rows) else 0

    best = max("\t;|,", key=values)
    if not values(best):
        best = SPACES if values(SPACES) else max(",;\t|", key=filled[-1].count)
    # Under a one-word header, "1,5" or "1 500" is one number rather than two.
    if best in (",", SPACES) and all(kind_of(line) != Kind.WORD for line in later):
        heads = [fields for _, fields in records(filled[:10], best) if not count_values(fields)]
        if heads and all(len(fields) == 1 for fields in heads):
            return ";"
    return best


def survey(
    text: bytes, separator: str, columns: int, first_line: int, context: Context
) -> tuple[np.ndarray, int]:
    """Check each record against the header: (the records' lines, the most fields in any)."""
    lines, short, most, has_quotes = [], [], columns, b'"' in text
    stream = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    for before, fields in records(stream, separator):
        lines.append(before + first_line)
        if has_quotes and any(_holds_rows(cell, separator, columns) for cell in fields):
            raise ZooError(
                f"{context.opening(lines[-1])} opens a quotation mark, and the rows below it have "
                "become a part of that cell. Close the mark, or remove it."
            )
        if len(fields) > columns:
            most = max(most, len(fields))
            if not is_blank(fields[columns:]):
                raise ZooError(
                    f"{context.opening(lines[-1])} has {len(fields)} fields, but the "
                    f"table has {counted(columns, 'column')}. Put a cell that holds "
                    f"{separator!r} in quotes, or set --data.separator or --data.skip_rows."
                )
        elif len(fields) < columns and not is_blank(fields):
            short.append(lines[-1])
    if short:
        context.note(
            f"Too few fields in {counted(len(short), context.row_word)}, first "
            f"{context.place(short[0])}; the last columns were taken to be empty there."
        )
    return np.array(lines), most


def _holds_rows(cell: str, separator: str, columns: int) -> bool:
    """Whether a later line of a cell has the fields of a row, with a number or date among them."""
    rows = (line.split(separator) for line in cell.splitlines()[1:]) if "\n" in cell else ()
    return any(len(row) == columns > 1 and count_values(row) for row in rows)
