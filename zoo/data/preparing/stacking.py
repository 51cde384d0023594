"""Series that begin too late to have training rows. A wide table becomes a long one for them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zoo.data.preparing.roles import require_columns, require_numbers
from zoo.support.errors import ZooError, listing
from zoo.tables.table import Table

STACKED = "stacked"
"""The key in `Table.reading` for the columns that were made series."""
VALUE = "(value)"
"""The one target of a stacked table; the brackets keep it apart from the other columns."""


def late_columns(table: Table, targets: Sequence[str], training_rows: int) -> list[str]:
    """The targets of a wide table that have values, but none in the training rows."""
    unseen = table.frame.iloc[:training_rows].isna().all()
    return [name for name in targets if unseen[name] and table.frame[name].notna().any()]


def from_first_values(table: Table, targets: Sequence[str], train_end: np.ndarray) -> Table:
    """A long table, without the first rows of each series whose training rows are all empty."""
    series = table.series_of_rows
    before = np.append(0, table.frame[list(targets)].notna().any(axis=1).to_numpy().cumsum())
    start = before[table.bounds[:-1]]
    is_late = (before[train_end] == start) & (before[table.bounds[1:]] > start)
    return table.keep(~is_late[series] | (before[1:] > start[series])) if is_late.any() else table


def stacked(table: Table, targets: Sequence[str]) -> Table:
    """A series for each target, from its first value on. Each has all the other columns."""
    if table.ids is not None:
        raise ZooError(
            f"The model was trained on one wide table, but the data holds {len(table.ids)} series. "
            "Give one at a time, or train a model on the long table."
        )
    require_columns(table, targets)
    require_numbers(table, targets)
    values = table.frame[list(targets)].to_numpy().T
    has_begun = np.logical_or.accumulate(~np.isnan(values), axis=1)
    is_kept, notes = has_begun[:, -1], table.notes
    if not is_kept.any():  # which is refused later, as in any table
        has_begun[:], is_kept = True, ~is_kept
    names = np.array(targets, object)
    if not is_kept.all():
        notes += (f"Left out series {listing(names[~is_kept])}, with no value.",)
    frame = table.frame.drop(columns=list(targets)).iloc[np.nonzero(has_begun)[1]]
    return replace(
        table,
        frame=frame.assign(**{VALUE: values[has_begun]}),
        bounds=np.append(0, has_begun[is_kept].sum(1).cumsum()),
        ids=tuple(names[is_kept]),
        reading=table.reading | {STACKED: list(targets)},
        notes=notes,
    )
