"""The steps of reading, in order."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.frequency import season_length
from zoo.data.reading.options import ReadOptions
from zoo.data.table import Table
from zoo.errors import ZooError


def read_frame(
    source: str | Path | pd.DataFrame, options: ReadOptions | None = None
) -> pd.DataFrame:
    """The parsed rows as they stand, with the time as the index."""
    frame = source.copy() if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    frame.columns = frame.columns.map(str)
    if not isinstance(frame.index, pd.DatetimeIndex):
        name = "ds" if "ds" in frame else frame.columns[0]
        if frame[name].dtype.kind not in "fi":
            frame.index = pd.DatetimeIndex(pd.to_datetime(frame.pop(name)))
    return frame.astype(
        {n: float if t.kind in "fib" else "category" for n, t in frame.dtypes.items()}
    )


def read_table(
    source: str | Path | pd.DataFrame,
    options: ReadOptions | None = None,
    *,
    columns: Sequence[str] | None = None,
    remembered: Mapping[str, Any] | None = None,
) -> Table:
    """Read a tidy, sorted CSV file or DataFrame."""
    options = options or ReadOptions()
    frame = read_frame(source, options)
    ids, bounds = None, np.array([0, len(frame)])
    if "unique_id" in frame:
        codes, names = pd.factorize(frame.pop("unique_id"))
        frame, ids = frame.iloc[np.argsort(codes, kind="stable")], tuple(map(str, names))
        bounds = np.concatenate([[0], np.bincount(codes).cumsum()])
    freq = None
    if isinstance(frame.index, pd.DatetimeIndex):
        freq = options.freq or pd.infer_freq(frame.index[: bounds[1]])
        if freq is None:
            raise ZooError("The rows are not evenly spaced in time.")
    return Table(frame, bounds, ids, freq, options.season_length or season_length(freq))
