"""Which rows a model was fitted to, so that it is never scored on them.

A record has each series' last training and validation time. Two files may hold other series on the
same dates, or one series under two names, so a series is recognised by checksums of a few rows.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from zoo.data.preparing.splits import Split
from zoo.data.windowing.windows import Windows
from zoo.support.errors import ZooError
from zoo.tables.table import Table

Record = dict[str, Any]
"""`ids`; `train` and `val` [series], the last times; `times` and `checksums` [series, probes].

A record that came with another model's weights has the key `inherited`. One of a model that keeps
its units has `changes`, from `usual_changes`. That of the last fit has `peers`, for cold starts.
"""

_PROBES = 8
_FEWEST_ROWS = 20  # from which a deviation is measured
_LARGEST_CHANGE = 0.9  # the quantile at which the sizes of changes are cut off
_NEVER = np.iinfo(np.int64).min


def record(table: Table, split: Split, targets: Sequence[str]) -> Record:
    """The rows with a target that lie before the split's test rows."""
    values, times = table.frame[list(targets)].to_numpy(np.float64), _times(table)
    present = np.flatnonzero(~np.isnan(values).all(1))
    # Zeros, and rows that repeat the one before, might match in any series.
    checksums = _checksums(values)
    telling = np.flatnonzero((checksums != 0) & (np.diff(checksums, prepend=0) != 0))
    first, end = (np.searchsorted(telling, x)[:, None] for x in (split.start, split.val_end))
    probes = np.append(telling, 0)[end - 1 - (end - first) * np.arange(_PROBES) // _PROBES]
    last = (present[(np.searchsorted(present, x) - 1).clip(0)] for x in split[1:3])
    parts = dict(zip(("train", "val"), (times[rows] for rows in last), strict=True))
    parts["times"] = np.where(end > first, times[probes], _NEVER)
    parts["checksums"] = np.where(end > first, checksums[probes], 0)
    return {"ids": table.ids} | {name: torch.from_numpy(x) for name, x in parts.items()}


def require_unseen(records: Sequence[Record], windows: Windows) -> None:
    """Refuse validation rows that the model was trained on, and test rows that it saw at all."""
    table, (begin, end) = windows.panel.table, windows.rows
    times, scored = _times(table), "validation" if windows.part == "val" else "test"
    for each in records:
        for part, verb in (("train", "fitted to"), ("val", "validated and calibrated on")):
            if part == windows.part:
                continue
            numbers = _recognised(each, table, windows.panel.spec.targets)
            last = np.where(numbers < 0, _NEVER, each[part].numpy()[numbers])
            if not (seen := (end > begin) & (times[begin.clip(max=len(times) - 1)] <= last)).any():
                continue
            series = int(seen.argmax())
            count = int((times[begin[series] : end[series]] <= last[series]).sum())
            remedy = "Score later rows, or run `zoo backtest`."
            if "inherited" in each:
                remedy = "Its starting weights saw them. Start from weights fitted to earlier rows."
            raise ZooError(
                f"The {scored} rows overlap those that the model was {verb}: {count:,} rows from "
                f"{table.frame.index[begin[series]]} to {table.place(begin[series] + count - 1)}. "
                f"The score would be too good. {remedy}"
            )


def has_other_values(
    records: Sequence[Record],
    table: Table,
    targets: Sequence[str],
    otherwise: np.ndarray | bool = False,
) -> np.ndarray:
    """[series]: whether it differs from the last fit's series of its name, at the same times.

    For a series that has none of those times, the answer is `otherwise`.
    """
    if not records:
        return np.full(len(table.lengths), otherwise)
    _, shared, is_same = _compared(records[-1], table, targets)
    return np.where(shared > 0, ~is_same, otherwise)


def training_ends(records: Sequence[Record], table: Table) -> np.ndarray:
    """[series]: the row after those that the last fit trained on; its end if it has only a few."""
    last = records[-1]["train"].numpy()[numbers_in(records[-1], table)]
    counts = np.add.reduceat(_times(table) <= last[table.series_of_rows], table.bounds[:-1])
    return np.where(counts >= _FEWEST_ROWS, table.bounds[:-1] + counts, table.bounds[1:])


def usual_changes(table: Table, targets: Sequence[str], end: np.ndarray) -> Tensor:
    """[series, targets]: the mean size of the changes before the rows `end`, outliers aside."""
    series, values = table.series_of_rows, table.frame[list(targets)].to_numpy(np.float64)
    values = np.where((np.arange(len(series)) < end[series])[:, None], values, np.nan)
    sizes = pd.DataFrame(values).groupby(series).diff().abs()
    largest = sizes.groupby(series).quantile(_LARGEST_CHANGE).to_numpy()[series]
    means = sizes.mask(sizes > largest, largest).groupby(series).mean()
    return torch.tensor(means.to_numpy()).nan_to_num()


def change_of_units(known: Record, table: Table, targets: Sequence[str], end: np.ndarray) -> Tensor:
    """[series, targets]: the size of the rows before `end` over that at the fit; NaN if unknown."""
    now, then = usual_changes(table, targets, end), known["changes"][numbers_in(known, table)]
    return (now / then).where(now * then > 0, torch.nan)


def has_newer_rows(records: Sequence[Record], table: Table, end: np.ndarray) -> bool:
    """Whether a series, up to its row `end`, goes on after all the rows of the last fit."""
    return bool(records) and _times(table)[end - 1].max() > int(records[-1]["val"].max())


def _recognised(known: Record, table: Table, targets: Sequence[str]) -> np.ndarray:
    """For each series of the table, its number in the record; -1 if it is another series."""
    numbers, _, is_same = _compared(known, table, targets)
    return np.where(is_same, numbers, -1)


def _compared(known: Record, table: Table, targets: Sequence[str]) -> tuple[np.ndarray, ...]:
    """Each [series]: its number by name, how many probes' times it has, and if they match."""
    numbers = numbers_in(known, table)
    wanted = [np.arange(len(numbers)).repeat(_PROBES), known["times"].numpy()[numbers].ravel()]
    places = pd.MultiIndex.from_arrays([table.series_of_rows, _times(table)])
    firsts = np.flatnonzero(~places.duplicated())  # Weather has a stamp twice
    rows = np.append(firsts, -1)[places[firsts].get_indexer(pd.MultiIndex.from_arrays(wanted))]
    found = _checksums(table.frame[list(targets)].iloc[rows].to_numpy(np.float64))
    there = (rows >= 0).reshape(-1, _PROBES)
    same = (there & (found.reshape(there.shape) == known["checksums"].numpy()[numbers])).sum(1)
    shared = there.sum(1) * (numbers >= 0)
    return numbers, shared, (same > 0) & (same >= 0.75 * there.sum(1))  # a few may be revised


def numbers_in(known: Record, table: Table) -> np.ndarray:
    """For each series of the table, the number of the record's series of that name, or -1."""
    if table.ids and known["ids"]:
        return pd.Index(known["ids"]).get_indexer(pd.Index(table.ids))
    return np.zeros(len(table.lengths), dtype=np.int64)


def _times(table: Table) -> np.ndarray:
    """Microseconds, or the steps of an undated table."""
    index = table.frame.index
    return index.as_unit("us").asi8 if isinstance(index, pd.DatetimeIndex) else index.to_numpy()


def _checksums(values: np.ndarray) -> np.ndarray:
    """[rows, targets] -> [rows]. Values are hashed as float32, which survives a CSV file."""
    bits = np.nan_to_num(values.astype(np.float32), copy=False).view(np.int32)
    return bits @ np.arange(1, 2 * bits.shape[1], 2, dtype=np.int32)
