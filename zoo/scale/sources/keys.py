"""A number for each series, which is the same in any process, file format and row order."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from zoo.reading.values.columns import spelling

KEY = "(key)"
"""The column that holds it. Two series with one key would only share a partition."""

_WORD = 8  # bytes
_MASKS = np.array([256**size - 1 for size in range(_WORD + 1)], np.uint64)  # keep the first bytes


def with_keys(rows: pd.DataFrame, id_columns: Sequence[str]) -> pd.DataFrame:
    """Ids that the reader takes for one name, such as 7, 7.0 and "7 ", get one key."""
    slash = pa.scalar("/", pa.large_string())
    names = pc.binary_join_element_wise(*(_as_text(rows[name]) for name in id_columns), slash)
    return rows.assign(**{KEY: mixed(_hashed(names))})


def mixed(numbers: np.ndarray) -> np.ndarray:
    """Unsigned numbers that look random, and differ where `numbers` do."""
    return pd.util.hash_array(numbers, categorize=False)


def _as_text(column: pd.Series) -> pa.LargeStringArray:
    """Trimmed and in one Unicode form, with "" for no value."""
    kind = column.dtype
    if kind != np.dtype(object) and (kind.kind in "iu" or pd.api.types.is_string_dtype(kind)):
        cells = pa.array(column.array)
    else:
        codes, distinct = pd.factorize(column)
        cells = pa.array(["", *map(spelling, distinct)]).take(codes + 1)
    text = pc.fill_null(cells.cast(pa.large_string()), "")
    text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
    if pc.all(pc.string_is_ascii(text)).as_py():
        return pc.ascii_trim_whitespace(text)
    return pc.utf8_normalize(pc.utf8_trim_whitespace(text), "NFD")


def _hashed(text: pa.LargeStringArray) -> np.ndarray:
    """Eight bytes at a time, from Arrow's buffers. pandas would make Python objects."""
    hashes = np.zeros(len(text), np.uint64)
    if not len(text):
        return hashes
    _, offsets, data = text.buffers()
    bounds = np.frombuffer(offsets, np.int64)[text.offset :][: len(text) + 1]
    starts, lengths, content = bounds[:-1], np.diff(bounds), data.to_pybytes() + bytes(_WORD)
    words = np.ndarray(len(content) - _WORD + 1, "<u8", content, strides=1)  # one at every byte
    for place in range(0, lengths.max(), _WORD):
        rows = slice(None) if place < lengths.min() else np.flatnonzero(lengths > place)
        word = words[starts[rows] + place] & _MASKS[np.minimum(lengths[rows] - place, _WORD)]
        hashes[rows] = mixed(hashes[rows] + word)
    return hashes
