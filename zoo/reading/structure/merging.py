"""Merging the rows that fall in one step."""

import numpy as np
import pandas as pd

from zoo.reading.context import Context, counted
from zoo.reading.names import surely_level
from zoo.reading.options import as_option
from zoo.reading.questions import Answer, question
from zoo.reading.structure.rows import Rows
from zoo.support.errors import listing

# If so many steps of a series, and such a share of them, hold different rows, the way in which they
# are merged shapes its forecast. Fewer are the hours that a change of the clocks repeats.
_MANY_STEPS, _MANY_SHARE = 3, 0.1
_UNLIKE, _UNLIKE_SHARE = 0.5, 0.01  # a smaller share is enough if rows differ by half their size


def merged(
    rows: Rows, is_new: np.ndarray, amounts: list[str], averaged: list[str], context: Context
) -> pd.DataFrame:
    """A row for each step.

    Args:
        rows: In order, with the times that they came with.
        is_new: [rows], True for the first of each step.
        amounts: The columns to forecast.
        averaged: The columns of numbers that are never added up.
        context: The reading's.
    """
    frame, first = rows.frame, is_new.argmin()
    if not (how := context.options.duplicates or context.remembered.get("duplicates")):
        _require_plain_mean(rows, is_new, amounts, context)
        how = "mean"
    context.note(
        f"Merged {len(frame):,} events into {counted(is_new.sum(), 'step')}, taking the {how}."
        if context.log
        else f"Merged {counted((~is_new).sum(), 'duplicate row')} into others of the same time, "
        f"taking the {how}; the first is {context.place(rows.lines[first])} ({rows.times[first]})."
    )
    groups = frame.groupby(is_new.cumsum(), sort=False)
    numeric = [name for name, dtype in frame.dtypes.items() if dtype.kind == "f"]
    text = groups[frame.columns.difference(numeric)].agg("last" if how == "last" else "first")
    numbers = groups[numeric].sum(min_count=1) if how == "sum" else groups[numeric].agg(how)
    if how == "sum" and averaged:
        numbers[averaged] = groups[averaged].mean()
    return pd.concat([numbers, text], axis=1)[frame.columns]


def _require_plain_mean(
    rows: Rows, is_new: np.ndarray, amounts: list[str], context: Context
) -> None:
    """Ask, unless the merged rows are few, or copies, or readings such as temperatures."""
    later = np.flatnonzero(~is_new)
    is_repeat = rows.clock[later] == rows.clock[later - 1]
    summable = [name for name in amounts if not surely_level(name)]
    now, before = (rows.frame.iloc[x][amounts].to_numpy() for x in (later, later - 1))
    conflicts = later[is_repeat & (abs(now - before) > 0).any(1)]
    is_unlike = abs(now - before) > _UNLIKE * np.maximum(abs(now), abs(before))
    unlike = later[is_repeat & is_unlike.all(1)] if summable else later[:0]
    is_open = _are_many(conflicts, rows, is_new) or _are_many(unlike, rows, is_new, _UNLIKE_SHARE)
    sums: dict[str, Answer] = {
        "To add them up": {"duplicates": "sum"},
        "To average them": {"duplicates": "mean"},
    }
    if (summable or context.options.id_column is None) and is_open:
        lines = " and ".join(context.place(rows.lines[conflicts[0] + n]) for n in (-1, 0))
        answers = sums | {"If a later row corrects an earlier one": {"duplicates": "last"}}
        if ids := context.doubtful_ids:
            answers[f"For a series for each {listing(ids)}"] = {"id_column": as_option(ids)}
        raise question(
            f"{counted(len(conflicts), 'row')} repeat the time of another with other values, such "
            f"as {lines} ({rows.times[conflicts[0]]}). If they are of different series, name the "
            "columns that tell them apart in --data.id_column.",
            answers,
        )
    if summable and _are_many(finer := later[~is_repeat], rows, is_new):
        raise question(
            f"Several rows fall in one step, such as {rows.times[finer[0] - 1]} and "
            f"{rows.times[finer[0]]}, and {summable[0]!r} may be an amount or a reading.",
            sums,
        )


def _are_many(some: np.ndarray, rows: Rows, is_new: np.ndarray, share: float = _MANY_SHARE) -> bool:
    """Whether some series has these rows in many of its steps."""
    owners = rows.series[is_new]
    counts = np.bincount(owners[np.unique(is_new.cumsum()[some] - 1)], minlength=owners[-1] + 1)
    sizes = np.bincount(owners)
    return bool((counts >= np.maximum(np.minimum(sizes, _MANY_STEPS), share * sizes)).any())
