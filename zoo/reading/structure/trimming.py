"""Leaving out the rows, columns and series that hold no data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from zoo.reading.context import Context, counted
from zoo.reading.options import as_names
from zoo.reading.values.annotations import YEAR, without_footnotes
from zoo.support.errors import ZooError, listing
from zoo.tables.table import Table

_FIRST_COLUMNS = 4  # where a table has its years


def trimmed(cells: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Without empty columns, empty rows, and the repeated headers of files joined end to end."""
    if len(cells) > 1000 and _is_plainly_full(cells):
        return cells
    absent = cells.isna().to_numpy()
    if absent.all():
        raise ZooError("Every cell of the data is empty.")
    options = context.options
    declared = [*as_names(options.time_column), *as_names(options.id_column), options.out_of_stock]
    empty = [
        name
        for name in cells.columns[absent.all(0)]
        if name not in (*declared, *(context.named or ()))
    ]
    if empty:
        cells = cells.drop(columns=empty)
        titled = [name for name in empty if not name.startswith("column_")]
        if titled and not context.excerpt:  # whose columns may have values in other series
            context.note(f"Left out {counted(len(titled), 'empty column')}: {listing(titled)}.")
    # In a lone column, an empty cell is a missing value that keeps the others in their places.
    if cells.shape[1] > 1 and (blank := absent.all(1)).any():
        cells = _without(cells, blank, "empty row", context)
    if all(dtype.kind == "O" for dtype in cells.dtypes):
        is_header = np.ones(len(cells), bool)
        for name in cells.columns[:2]:
            is_header &= cells[name].isin([name]).to_numpy()
        if is_header.any() and not is_header.all():
            cells = _without(cells, is_header, "repeated header", context)
    return _with_bare_years(cells, context)


def without_empty_series(table: Table, targets: list[str], context: Context) -> Table:
    """Without the series that have no value to forecast from, unless no series has one.

    Those with rows after the others' last value are new, and are kept aside as `Table.unstarted`.
    """
    if table.ids is None or not targets or context.is_plan:
        return table
    ends, times = table.ends(targets), table.frame.index
    is_empty = ends == table.bounds[:-1]
    if is_empty.all() or not is_empty.any():
        return table
    is_new = is_empty & (times[table.bounds[1:] - 1] > times[ends[~is_empty] - 1].max())
    if len(names := np.array(table.ids, object)[is_empty & ~is_new]):
        context.note(f"Left out series {listing(names)}, with no value of {listing(targets)}.")
    unstarted = table.keep(is_new.repeat(table.lengths)) if is_new.any() else None
    return replace(table.keep(~is_empty.repeat(table.lengths)), unstarted=unstarted)


def _with_bare_years(cells: pd.DataFrame, context: Context) -> pd.DataFrame:
    """A column of years, in which some have the mark of a footnote."""
    for name, column in cells.iloc[:, :_FIRST_COLUMNS].items():
        if column.dtype.kind != "O" or not YEAR.fullmatch(without_footnotes(str(column.iloc[0]))):
            continue
        codes, distinct = pd.factorize(column)
        texts = [str(cell).strip() for cell in distinct]
        years = list(map(without_footnotes, texts))
        if years != texts and all(map(YEAR.fullmatch, years)):
            context.note(f"Left out the marks of footnotes beside the years in {name!r}.")
            cells = cells.assign(**{name: np.array([*years, np.nan], float)[codes]})
    return cells


def _is_plainly_full(cells: pd.DataFrame) -> bool:
    """A full row leaves no column empty, and a full column of numbers no row empty or a header."""
    numeric = [name for name, dtype in cells.dtypes.items() if dtype.kind in "fiM"]
    return bool(numeric) and not cells[numeric[0]].hasnans and not cells.iloc[0].hasnans


def _without(cells: pd.DataFrame, rows: np.ndarray, kind: str, context: Context) -> pd.DataFrame:
    first = context.place(cells.index[rows.argmax()])
    context.note(f"Left out {counted(rows.sum(), kind)}, first in {first}.")
    return cells[~rows]
