"""Parsing JSON and JSON Lines, within limits."""

import json
import re
from typing import Any

import pandas as pd

from zoo.reading import limits
from zoo.reading.context import Context
from zoo.reading.formats.frames import frame_cells
from zoo.reading.formats.json_tables import find_table, record_of, table_of_list
from zoo.reading.formats.prometheus import is_prometheus, read_prometheus
from zoo.support.errors import ZooError

# A delimited file may begin with a bracket too, as in "[date],[sales]" or "[1] Sales".
_OPENING = re.compile(
    rb"\s*(?:(?://|#|```).*\n\s*+)*+"  # a comment is no JSON, but is to be refused as a fault in it
    rb"""(?:\{\s*["'}]|\[\s*(?:[\[{"\]]|(?:[-+.\deE]+|null|NaN)\s*(?:,|\]\s*$)))"""
)
_SURROGATE = re.compile(rb"\\u[dD][89a-fA-F]")
_SPACE = re.compile(r"\s*")


def is_json(data: bytes) -> bool:
    """Whether UTF-8 text begins as an object or an array does."""
    return bool(_OPENING.match(data))


def read_json(data: bytes, name: str, context: Context) -> pd.DataFrame:
    """The cells of one document's table, or of a record on each line."""
    limits.check_bytes(len(data), name, limits.MOST_JSON_BYTES)
    try:
        return _cells(data, name, context)
    except RecursionError as error:
        raise ZooError(
            f"{name} is nested too deep. Save the table alone, as a list of records."
        ) from error


def _cells(data: bytes, name: str, context: Context) -> pd.DataFrame:
    documents = _documents(data, name)
    items, has_a_row_each = list(documents.values()), False
    listed = items[0] if len(items) == 1 and isinstance(items[0], list) else None
    if replies := next((x for x in (items, listed) if x and all(map(is_prometheus, x))), None):
        frame = read_prometheus(replies, name, context)
    elif len(items) == 1:
        frame = find_table(items[0], name, context)
    elif (lines := table_of_list(items, context)) is not None:
        frame, has_a_row_each = lines, len(items) - len(lines) in (0, 1)  # one may be a header
    else:
        raise ZooError(f"The lines of {name} are not all records, or all lists of values.")
    cells = frame_cells(frame, context)
    if has_a_row_each:
        context.row_word = "line"
        return cells.set_axis([line for line, _ in documents][-len(cells) :])
    context.row_word = "record"
    return cells.set_axis(pd.RangeIndex(1, len(cells) + 1))


def _documents(data: bytes, name: str) -> dict[tuple[int, int], Any]:
    """Each document, under the line and the character at which it begins."""
    text, decoder = data.decode().rstrip(), json.JSONDecoder(object_pairs_hook=record_of)
    has_surrogates = bool(_SURROGATE.search(data))
    documents, line, start, end = {}, 1, 0, 0
    while end < len(text):
        before, start = start, space.end() if (space := _SPACE.match(text, end)) else end
        line += text.count("\n", before, start)
        try:
            documents[line, start], end = decoder.raw_decode(text, start)
            if has_surrogates:  # half of a pair could never be written out again
                json.dumps(documents[line, start], ensure_ascii=False).encode()
        except json.JSONDecodeError as error:
            raise ZooError(
                f"{name} is not valid JSON at line {error.lineno}, column {error.colno} "
                f"({error.msg}). Correct it, or export the file again if it is cut short."
            ) from error
        except ValueError as error:
            cause = str(error).rstrip(".")
            raise ZooError(f"Cannot read the JSON from line {line} of {name}: {cause}.") from error
    return documents
