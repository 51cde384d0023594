"""Tables in which time runs across the columns."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from zoo.reading.context import Context
from zoo.reading.names import calendar_part, says_id, says_series, says_time
from zoo.reading.options import as_names, as_option
from zoo.reading.structure.periods import (
    first_block_of_years,
    periods_across,
    periods_down,
    refuse_fiscal_years,
)
from zoo.reading.times.dates import is_date
from zoo.reading.values.annotations import FLAG, YEAR, without_footnotes
from zoo.support.errors import ZooError, listing

_NUMBERED = re.compile(r"(\D*)(\d+)")
_SPLIT_YEAR = re.compile(r"(19|20)\d\d/(19|20)?\d\d")
_CONSECUTIVE = 0.9  # of the numbered columns, since a few steps may be absent


class _Header(NamedTuple):
    """A header of times.

    Attributes:
        cells: The rows below it that are to be read.
        labels: The time, or the part of it, that each such column stands for.
        time: The time columns of the turned table. The labels go into the last.
    """

    cells: pd.DataFrame
    labels: dict[str, str]
    time: list[str]


def turn_if_across(cells: pd.DataFrame, times: list[str], context: Context) -> pd.DataFrame | None:
    """The table with a row for each cell, if the header is dates, periods or numbered steps.

    The options in `context` are then set to the new table's time and id columns.
    """
    options, names = context.options, _without_flags(cells)
    if options.id_column == "none" or options.time_column is not None:
        return None
    if (header := _header(cells[names], times, context)) is None:
        return None
    if len(names) < cells.shape[1]:
        context.note("Left out the flags beside the numbers, which have columns of their own.")
    cells, labels, time = header
    across, names = list(labels), list(cells)
    rest = cells.drop(columns=[*across, *(n for n in ("value", time[-1]) if n in names)])
    ids = as_names(options.id_column) or _ids(rest, time, context)
    rest = rest[
        [n for n in rest if n in (*ids, *time) or rest[n].dtype.kind == "O" or context.is_named(n)]
    ]
    if not ids and len(cells) > 1 and len(time) == 1:
        rest, ids = rest.assign(unique_id=cells.index), ["unique_id"]

    values = cells[across].to_numpy()
    filled = pd.notna(values)
    if time[-1] == "year":  # a column at a time, so that the rows are in order
        columns, rows = np.nonzero(filled.T)
    else:  # empty cells before a series' start or after its end are only padding
        rows, columns = np.nonzero(
            (filled.cumsum(1) > 0) & (filled[:, ::-1].cumsum(1) > 0)[:, ::-1]
        )
    turned = rest.iloc[rows].assign(**{time[-1]: np.array(list(labels.values()), object)[columns]})
    turned["value"] = values[rows, columns]
    if turned.empty:
        raise ZooError(f"Columns {across[0]!r} to {across[-1]!r} are empty.")
    left = [name for name in names if name not in across and name not in rest]
    context.note(
        f"The headers {across[0]!r} to {across[-1]!r} were read as times, and the cells below them "
        f"as the column 'value'{f'; {left} were left out' if left else ''}. If they are not times, "
        "set `--data.id_column none`."
    )
    time = sorted(time, key=lambda name: calendar_part(name) != "year")
    context.options = replace(options, time_column=time, id_column=as_option(ids))
    return turned


def _header(cells: pd.DataFrame, times: list[str], context: Context) -> _Header | None:
    names = list(cells)
    years = [name for name in names if YEAR.fullmatch(_undressed(name))]
    split = [name for name in names if _SPLIT_YEAR.fullmatch(name)]
    split = split if len(split) > len(years) else []  # a few are ratios, such as 2024/2023
    if len(times) == 1 and calendar_part(times[0]) == "year" and (found := periods_across(names)):
        part, numbers = found
        keys = [x for x in names if x not in numbers and _may_name(x, cells, context)]
        cells = first_block_of_years(cells, times[0], keys, context)
        header = _Header(cells, {name: str(n) for name, n in numbers.items()}, [times[0], part])
    elif any(map(context.is_named, years)):
        return None
    elif (
        (years or split)
        and all(calendar_part(name) in ("month", "quarter") for name in times)
        and (down := periods_down(cells, split or years, context))
    ):
        if split:
            refuse_fiscal_years(f"is written {split[0]!r}")
        header = _Header(down[0], {name: _undressed(name) for name in years}, [down[1], "year"])
    elif times:
        return None
    elif dated := _dated(names):
        header = _Header(cells, {name: _undressed(name) for name in dated}, ["date"])
    elif steps := _numbered(cells, context):
        # The steps keep the header's numbers, unless there was no header to give them.
        first = min(steps.values()) if names[-1].startswith("column_") else 0
        header = _Header(cells, {name: str(n - first) for name, n in steps.items()}, ["ds"])
    else:
        return None
    if any(map(context.is_named, header.labels)):
        return None
    return _without_repeated_times(header, context)


def _without_repeated_times(header: _Header, context: Context) -> _Header:
    """Of columns for one time, such as 2024 and a restated 2024¹⁾, keep the first."""
    # A header that is exactly the same has been renamed, as in 2024_2.
    times = {x: header.labels.get(x.rpartition("_")[0], t) for x, t in header.labels.items()}
    first = {time: name for name, time in reversed(times.items())}
    if not (again := [name for name, time in times.items() if first[time] != name]):
        return header
    context.note(f"Left out {listing(again)}: an earlier column is for the same time.")
    labels = {name: time for name, time in header.labels.items() if name not in again}
    return header._replace(cells=header.cells.drop(columns=again), labels=labels)


def _may_name(name: str, cells: pd.DataFrame, context: Context) -> bool:
    """Whether a column may name the series."""
    is_declared = name in as_names(context.options.id_column)
    return is_declared or cells[name].dtype.kind == "O" or says_id(name)


def _without_flags(cells: pd.DataFrame) -> list[str]:
    """All but the nameless columns of a few letters that Eurostat puts after each date."""
    names = list(cells)
    flags = {
        name
        for before, name in pairwise(names)
        if name.startswith("column_")
        and cells[name].dtype.kind == "O"
        and is_date(_undressed(before))
        and all(re.fullmatch(r"\D{0,5}", str(cell).strip()) for cell in cells[name].dropna())
    }
    return [name for name in names if name not in flags]


def _undressed(name: str) -> str:
    """The bare date in R's 'X1990', the World Bank's '1990 [YR1990]' or a flagged '1990 (p)'."""
    name = re.sub(r"^(?:[XY]|FY ?)(?=\d{4})| \[.*\]$|(?<=\d{4}) ?(?:год|г\.?|年$)", "", name)
    return re.sub(r"(?<=^\d{4})[eprEPR]$", "", FLAG.sub("", without_footnotes(name)))


def _dated(names: list[str]) -> list[str]:
    def is_time(text: str) -> bool:
        return is_date(text) and (not text.isdigit() or "1800" <= text[:4] <= "2100")

    if not any(is_time(_undressed(name)) for name in names[-3:]):
        return []
    dated = [name for name in names if is_time(_undressed(name))]
    return dated if len(dated) >= max(3, len(names) / 2) else []


def _numbered(cells: pd.DataFrame, context: Context) -> dict[str, int]:
    """V2, V3, ... or d_1, d_2, ... beside a column that names each row, as in M4 and M5."""
    first = cells.columns[0]
    labels = cells.iloc[:, 0 if _may_name(first, cells, context) else -1]
    matches = [
        match for name in cells if name != labels.name and (match := _NUMBERED.fullmatch(name))
    ]
    if len(matches) < max(12, cells.shape[1] - 8) or len({match[1] for match in matches}) > 1:
        return {}
    is_named = labels.dtype.kind == "O" and not str(labels.iloc[0])[0].isdigit()
    if labels.name == first:  # an `id` of 1, 2, 3 may as well count the time
        is_named |= says_series(first) or first in as_names(context.options.id_column)
        is_named |= says_id(first) and _is_step(matches[0][1])
    steps = np.diff(sorted(int(match[2]) for match in matches))
    counts = steps.all() and (steps == 1).mean() >= _CONSECUTIVE
    is_across = is_named and labels.is_unique and counts
    return {match[0]: int(match[2]) for match in matches} if is_across else {}


def _is_step(prefix: str) -> bool:
    word = prefix.strip("_ ").casefold()
    return word in ("d", "w", "m") or says_time(word)


def _ids(rest: pd.DataFrame, time: list[str], context: Context) -> list[str]:
    """The first column that tells the rows apart, or else all the text together."""
    keys = [name for name in time if name in rest]
    if keys and rest[keys[0]].is_unique:
        return []
    names = [n for n in rest if n not in keys and (rest[n].dtype.kind == "O" or says_id(n))]
    names = [name for name in names if not context.is_named(name)]
    alone = (n for n in names if rest[n].notna().all() and not rest.duplicated([n, *keys]).any())
    return next(([name] for name in alone), names)
