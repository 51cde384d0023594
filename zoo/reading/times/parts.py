"""Finding a date that is spread over columns for the year, the month and so on."""

import numpy as np
import pandas as pd

from zoo.reading.context import Context
from zoo.reading.names import calendar_part
from zoo.reading.times.dates import read_month, read_quarter
from zoo.reading.times.stamps import as_numbers, number_format, spread
from zoo.support.errors import listing

_CHAINS = (
    ("year", "month", "day", "hour", "minute", "second"),
    ("year", "day_of_year", "hour", "minute", "second"),
    ("year", "week"),
    ("year", "quarter"),
)
# For each column after the year: its lowest and highest value.
_ROUNDS = ((1, 366), (1, 31), (0, 24), (0, 59))


def within(column: pd.Series, most: int) -> bool:
    """Whether nearly all of the column is numbers from 0 to `most`."""
    values = as_numbers(spread(column))
    return len(values) > 0 and bool(((values >= 0) & (values <= most)).mean() > 0.9)


def named_parts(names: list[str], cells: pd.DataFrame) -> list[str]:
    """The longest run of year, month, day and so on that the columns' names offer."""
    parts: dict[str | None, str] = {}
    for name in names:
        part = calendar_part(name)
        parts.setdefault("minute" if part == "month" and "hour" in parts else part, name)
    if "year" not in parts or not within(cells[parts["year"]], 2200):
        return []
    if "month" not in parts:
        months = [
            n for n in names if all(read_month(str(x)) for x in spread(cells[n]).tolist() or [0])
        ]
        parts |= dict(zip(["month"], months, strict=False))
    if "day" in parts and not within(cells[parts["day"]], 31):
        parts["day_of_year" if within(cells[parts["day"]], 366) else None] = parts.pop("day")
    runs = []
    for chain in _CHAINS:
        present = [part in parts for part in chain]
        runs.append([parts[part] for part in chain[: [*present, False].index(False)]])
    longest = max(runs, key=len)
    is_year = len(longest) > 1 or format_of(cells[longest[0]]) in ("%Y", "years")
    return longest if is_year else []


def format_of(column: pd.Series) -> str | None:
    """The `time_format` of a column of numbers; None for any other."""
    few = as_numbers(spread(column, 200))
    is_numeric = len(few) and np.isfinite(few).mean() > 0.9
    return number_format(str(column.name), few[np.isfinite(few)]) if is_numeric else None


def nameless_parts(names: list[str], cells: pd.DataFrame, context: Context) -> list[str]:
    """Find unnamed date columns: the years, then those that count like months or days."""
    if context.remembered.get("time_column") == "none":
        return []
    blank = [name for name in names[:8] if name.startswith("column_") or len(name) == 1]
    years = [i for i, name in enumerate(blank[:3]) if format_of(cells[name]) == "%Y"]
    if not years:
        return []
    first, *later = blank[years[0] :]
    found, clock = [first], as_numbers(cells[first])
    for name, (lowest, highest) in zip(later, _ROUNDS, strict=False):
        values = _numbers_or_months(cells[name])
        steps, is_same = np.diff(values), np.diff(clock) == 0
        moves = steps[is_same & (steps != 0)]
        is_part = (values % 1 == 0).all() and values.min() >= lowest and values.max() <= highest
        # Within a year its months only rise, or only fall, and nearly always by the same step.
        is_enough = len(moves) > 2 or (len(moves) > 0 and (steps == 0).mean() > 0.9)
        is_steady = is_enough and (moves == np.median(moves)).mean() > 0.7
        if not (is_part and is_steady and abs(np.sign(moves).mean()) > 0.95):
            break
        found, clock = [*found, name], clock * (highest + 1) + values
    if len(found) == 1 or len(found) == cells.shape[1]:
        return []
    context.note(
        f"Columns {listing(found)} were read as the year and its parts. If they are not, set "
        "--data.time_column."
    )
    return found


def _numbers_or_months(column: pd.Series) -> np.ndarray:
    codes, cells = pd.factorize(column)
    numbers = [read_month(str(cell)) or read_quarter(str(cell)) or cell for cell in cells]
    return np.append(as_numbers(pd.Series(numbers)), np.nan)[codes]
