"""A number for each series, which is the same in any process, file format and row order."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from zoo.data.reading.values.columns import spelling

KEY = "(key)"
"""The column that holds it. Two series with one key would only share a partition."""


def with_keys(rows: pd.DataFrame, id_columns: Sequence[str]) -> pd.DataFrame:
    """Ids that the reader takes for one name, such as 7, 7.0 and "7 ", get one key."""
    keys = np.zeros(len(rows), np.uint64)
    for name in id_columns:
        codes, distinct = pd.factorize(rows[name])
        hashes = np.append(_hashed(_as_text(distinct)), np.uint64(0))  # the last is for no value
        keys = mixed(keys + hashes[codes])
    return rows.assign(**{KEY: keys})


def mixed(numbers: np.ndarray) -> np.ndarray:
    """Unsigned numbers that look random, and differ where `numbers` do."""
    return pd.util.hash_array(numbers, categorize=False)


def _as_text(distinct: pd.Index) -> pa.LargeStringArray:
    is_plain = distinct.dtype != object and (
        distinct.dtype.kind in "iu" or pd.api.types.is_string_dtype(distinct.dtype)
    )
    cells = distinct.array if is_plain else [spelling(cell) for cell in distinct]
    text = pa.chunked_array(pa.table({"": pa.array(cells)})[0]).cast(pa.large_string())
    text = pc.utf8_trim_whitespace(text.combine_chunks())
    return text if pc.all(pc.string_is_ascii(text)).as_py() else pc.utf8_normalize(text, "NFD")


def _hashed(text: pa.LargeStringArray) -> np.ndarray:
    """Each text's bytes, weighted by their places and summed. pandas would make Python objects."""
    if not len(text):
        return np.zeros(0, np.uint64)
    _, offsets, data = text.buffers()
    starts = np.frombuffer(offsets, np.int64)[text.offset :][: len(text) + 1]
    lengths, content = np.diff(starts), np.frombuffer(data, np.uint8)
    weights = mixed(np.arange(1, lengths.max() + 1, dtype=np.uint64))
    sums, longer = np.zeros(len(text), np.uint64), np.arange(len(text))
    for place, weight in enumerate(weights):
        if place >= lengths.min():
            longer = longer[lengths[longer] > place]
        sums[longer] += content[starts[longer] + place] * weight
    return sums
