"""The `.tsf` format of the Monash forecasting archive (Godahewa et al., 2021): a series a line."""

import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd

from zoo.reading import limits
from zoo.reading.context import Context, quoted
from zoo.reading.formats.encoding import to_utf8
from zoo.support.errors import ZooError
from zoo.tables.frequency import advance, season_length

_FREQUENCIES = {
    **{"yearly": "YS", "quarterly": "QS", "monthly": "MS", "weekly": "7D", "daily": "D"},
    **{"hourly": "h", "half_hourly": "30min", "minutely": "min", "seconds": "s"},
}
_UNITS = {"second": "s", "minute": "min", "hour": "h", "day": "D"}


def is_tsf(data: bytes) -> bool:
    """Whether the first line that is no comment declares a relation or an attribute."""
    lines = (line.strip() for line in data[: 2**16].removeprefix(b"\xef\xbb\xbf").splitlines())
    first = next((line for line in lines if line and not line.startswith(b"#")), b"")
    return first.startswith((b"@relation ", b"@attribute "))


def read_tsf(data: bytes, name: str, context: Context) -> pd.DataFrame:
    """A row for each value: `unique_id`, `ds` if there are dates, `value`, and other attributes.

    The options in `context` are then set to those columns and the file's frequency.
    """
    # The archive's comments are in various encodings, and say nothing about the data.
    plain = (b"" if line.lstrip().startswith(b"#") else line for line in data.splitlines())
    lines = to_utf8(b"\n".join(plain), name, context).decode().split("\n")
    kinds, freq, first = _header(lines, name)
    rows = {n: line.strip() for n, line in enumerate(lines[first:], first + 1) if line.strip()}
    if not rows:
        raise ZooError(f"{name} has a header but no series.")
    limits.check_shape(sum(row.count(",") + 1 for row in rows.values()), len(kinds) + 1)
    fields, values = zip(*(_series(row, n, len(kinds)) for n, row in rows.items()), strict=True)
    attributes = pd.DataFrame(fields, index=list(rows), columns=list(kinds), dtype=object)
    lengths = np.array([len(series) for series in values])

    dates = [key for key, kind in kinds.items() if kind == "date"]
    names = [key for key, kind in kinds.items() if kind == "string" and attributes[key].is_unique]
    ids = attributes.pop(names[0]) if names else attributes.index.map(str)
    cells = {"unique_id": pd.Categorical(ids).repeat(lengths)}
    options = replace(context.options, id_column="unique_id", time_column="none")
    if dates and freq:
        starts = _starts(attributes.pop(dates[0])).repeat(lengths)
        steps = np.arange(lengths.sum()) - (lengths.cumsum() - lengths).repeat(lengths)
        cells["ds"] = advance(starts, steps, freq)
        options = replace(options, time_column="ds", freq=options.freq or freq)
    else:
        options = replace(options, season_length=options.season_length or season_length(freq))
    cells["value"] = np.concatenate(values)
    cells |= {key: pd.Categorical(column).repeat(lengths) for key, column in attributes.items()}
    context.options = options
    return pd.DataFrame(cells).set_axis(attributes.index.repeat(lengths))


def _header(lines: list[str], name: str) -> tuple[dict[str, str], str | None, int]:
    """(each attribute's type, the frequency, the number of lines above the series)"""
    kinds, freq = {}, None
    for number, line in enumerate(lines, 1):
        match line.split():
            case ["@attribute", key, kind]:
                kinds[key] = kind
            case ["@frequency", word]:
                freq = _frequency(word, number)
            case ["@data"]:
                return kinds, freq, number
    raise ZooError(f"{name} begins like a .tsf file, but has no @data line above its series.")


def _frequency(word: str, line: int) -> str:
    if match := re.fullmatch(rf"([1-9]\d*)_({'|'.join(_UNITS)})s?", word):
        return match[1] + _UNITS[match[2]]
    if word not in _FREQUENCIES:
        raise ZooError(
            f"Line {line}: the frequency {quoted(word)} is not known. Write one of "
            f"{', '.join(_FREQUENCIES)}, or one like 10_minutes."
        )
    return _FREQUENCIES[word]


def _series(row: str, line: int, n_attributes: int) -> tuple[list[str], np.ndarray]:
    *fields, values = row.split(":")
    if len(fields) != n_attributes:
        raise ZooError(
            f"Line {line} should have {n_attributes} attributes before its values, each ended by "
            f"a colon, but it has {len(fields)}."
        )
    try:
        return fields, np.array(values.replace("?", "nan").split(","), float)
    except ValueError as error:
        raise ZooError(f"Line {line}: {error}. Write a missing value as '?'.") from error


def _starts(texts: pd.Series) -> pd.DatetimeIndex:
    """In microseconds, since yearly series run past the years that nanoseconds can hold."""
    stamps = {}
    for line, text in texts.drop_duplicates().items():
        try:
            stamps[text] = datetime.strptime(text, "%Y-%m-%d %H-%M-%S")
        except ValueError as error:
            raise ZooError(
                f"Line {line}: {quoted(text)} is not a start such as 2024-01-31 00-00-00."
            ) from error
    return pd.DatetimeIndex(np.array([stamps[text] for text in texts], "M8[us]"))
