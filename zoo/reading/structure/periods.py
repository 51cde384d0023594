"""Tables of years against months or quarters, as statistical offices print them."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from zoo.reading.context import Context, counted, quoted
from zoo.reading.names import calendar_part, says_time
from zoo.reading.times.dates import read_month, read_quarter
from zoo.reading.values.annotations import without_footnotes
from zoo.reading.values.columns import spelling
from zoo.support.errors import ZooError

PER_YEAR = {"month": 12, "quarter": 4}
_BARE = 3  # letters, as in Q1 or III, which may also name a quartile or a class


def numbers_of(labels: Iterable[object], part: str, may_count: bool) -> np.ndarray:
    """Which month or quarter each label names, or 0. With `may_count`, a bare number does."""

    def number(text: str) -> int:
        if part == "month" and re.fullmatch(r"M(0[1-9]|1[012])", text):
            return int(text[1:])
        if text.isdecimal():
            return int(text) if may_count and int(text) <= PER_YEAR[part] else 0
        return (read_month if part == "month" else read_quarter)(text) or 0

    return np.array([number(without_footnotes(spelling(label))) for label in labels], int)


def periods_across(names: list[str]) -> tuple[str, dict[str, int]] | None:
    """If the header has each month, or else each quarter, once: (which, the columns' numbers)."""
    for part, count in PER_YEAR.items():
        numbers = numbers_of(names, part, may_count=part == "month" and "13" not in names)
        if sorted(numbers[numbers > 0]) == list(range(1, count + 1)):
            _require_calendar_years(numbers[numbers > 0], names[(numbers > 0).argmax()])
            return part, {name: int(n) for name, n in zip(names, numbers, strict=True) if n}
    return None


def periods_down(
    cells: pd.DataFrame, years: list[str], context: Context
) -> tuple[pd.DataFrame, str] | None:
    """If a column beside the years names months or quarters: (their rows, that column's new name).

    The column then holds their numbers. Of several blocks that no column tells apart, the first is
    kept.
    """
    others = [name for name in cells if name not in years]
    for name in others:
        codes, labels = pd.factorize(cells[name])
        is_open = says_time(name) or name.startswith(("column_", "Unnamed", "index"))
        is_bare = all(len(spelling(label)) <= _BARE for label in labels)
        for part, count in PER_YEAR.items():
            if part == "quarter" and is_bare and not is_open:
                continue
            may_count = calendar_part(name) == part
            numbers = np.append(numbers_of(labels, part, may_count), 0)[codes]
            named = len(set(numbers) - {0})
            # Do not mistake the names May and Jan, or questions Q1 to Q10, for periods.
            if 2 * named > count and 2 * named > len(labels):
                keys = [x for x in others if x != name and cells[x].dtype.kind == "O"]
                keys += [x for x in context.declared_columns("id_column", cells) if x not in keys]
                kept = _first_block(cells, name, numbers, keys, context)
                rows = cells.drop(columns=name).assign(**{part: numbers})[kept]
                context.note(f"The rows of {name!r} were read as the {part}s of each year.")
                return rows, part
    return None


def _first_block(
    cells: pd.DataFrame, name: str, numbers: np.ndarray, keys: list[str], context: Context
) -> np.ndarray:
    """[rows]: the periods, up to the first that a series has for the second time."""
    is_period = numbers > 0
    is_again = cells[keys].assign(**{name: numbers}).duplicated().to_numpy() & is_period
    is_later = np.logical_or.accumulate(is_again)
    kept = is_period & ~is_later
    _require_calendar_years(pd.unique(numbers[kept]), cells[name][kept].iloc[0])
    end = int(np.flatnonzero(kept)[-1]) + 1 if is_later.any() else len(cells)
    if (others := ~kept[:end] & cells[:end].drop(columns=name).notna().any(axis=1)).any():
        context.note(
            f"Left out {counted(others.sum(), 'row')} for other periods, such as "
            f"{quoted(spelling(cells[name][:end][others].iloc[0]))}."
        )
    if is_later.any():
        _note_second_block(cells[name], end, context)
    return kept


def first_block_of_years(
    cells: pd.DataFrame, year: str, keys: list[str], context: Context
) -> pd.DataFrame:
    """The rows, up to where the years begin again for a series that has had them."""
    is_restart = cells.duplicated([year, *keys]) & (cells[year] == cells[year].iloc[0])
    if (end := int(is_restart.argmax())) < 2 or context.options.duplicates:
        return cells
    _note_second_block(cells[year], end, context)
    return cells[:end]


def _note_second_block(column: pd.Series, row: int, context: Context) -> None:
    context.note(
        f"Only the first block of rows was read. Another begins in "
        f"{context.place(column.index[row])}, with {quoted(spelling(column.iloc[row]))}; "
        "to forecast it, save it as a table of its own."
    )


def _require_calendar_years(numbers: np.ndarray, first: object) -> None:
    """Refuse periods that pass from the last of a year to the first, as a fiscal year's do."""
    order = np.diff(numbers)
    if (order > 0).any() and (order < 0).any() and abs(order).max() == np.ptp(numbers):
        refuse_fiscal_years(f"begins with {first!r}")


def refuse_fiscal_years(sign: str) -> None:
    """`sign` goes on from "The table's year"."""
    raise ZooError(
        f"The table's year {sign}, so it is not clear which calendar year each value is in. Give "
        "each value a full date."
    )
