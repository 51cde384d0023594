"""Reading the grouping columns of a hierarchy."""

from dataclasses import replace

import numpy as np
import pandas as pd

from zoo.reading.context import Context
from zoo.reading.structure.labels import label_of
from zoo.support.errors import ZooError, listing, suggest
from zoo.tables.hierarchy.nests import Nests, columns_of, nests_of
from zoo.tables.hierarchy.summing import with_totals
from zoo.tables.table import Table


def find_nests(cells: pd.DataFrame, context: Context) -> Nests:
    """The hierarchy; none for a plan of covariates that is the same for every series."""
    if context.options.hierarchy is None:
        return ()
    nests = nests_of(context.options.hierarchy)
    absent = [name for name in columns_of(nests) if name not in cells]
    if context.is_plan and absent == columns_of(nests):
        return ()
    if absent:
        subject = "the future rows" if context.is_plan else "the data"
        raise ZooError(
            f"--data.hierarchy names {absent[0]!r}, which is no column of {subject}. "
            + suggest(absent[0], cells.columns)
        )
    if both := [name for name in columns_of(nests) if context.is_target(name)]:
        raise ZooError(f"{both[0]!r} is named in --data.hierarchy, so it cannot be a target too.")
    return nests


def groups_name_the_series(
    names: list[str], cells: pd.DataFrame, times: pd.Index | None, context: Context
) -> bool:
    """Whether the grouping columns need no other to tell apart the series inside a group."""
    return (
        bool(names)
        and context.options.id_column is None
        and (
            times is None
            or context.options.duplicates == "sum"
            or not pd.MultiIndex.from_arrays([times, *(cells[x] for x in names)]).has_duplicates
        )
    )


def labels_by_id(
    cells: pd.DataFrame, names: list[str], series: np.ndarray, ids: tuple[str, ...]
) -> pd.DataFrame:
    """Each series' text in each of the columns that name it."""
    first, labels = np.unique(series, return_index=True)[1], {}
    for name in names:
        codes, values = pd.factorize(cells[name])
        words = np.array([*(label_of(value) for value in values.tolist()), ""], object)
        labels[name], spelt = words[codes[first]], pd.factorize(words)[0][codes]
        if (mixed := spelt != spelt[first][series]).any():
            raise ZooError(
                f"Two series would both be named {ids[series[mixed.argmax()]]!r}. Take the '/' "
                "out of their names."
            )
    return pd.DataFrame(labels, pd.Index(ids, dtype=object), dtype=object)


def as_hierarchy(table: Table, labels: pd.DataFrame, nests: Nests, context: Context) -> Table:
    """The table with a series for every node."""
    if context.found.get("time_column") == "none" and np.ptp(table.lengths):
        raise ZooError(
            "The series differ in length and have no times, so their rows cannot be added up. "
            "Name the time in --data.time_column."
        )
    named = context.targets or table.value_columns
    targets = [x for x in table.numeric_columns if x in named and context.may_be_target(x)]
    inner = [name for name in labels if name not in columns_of(nests)]
    if inner and labels.duplicated(columns_of(nests)).any() and not context.remembered:
        context.note(
            f"The series of {listing(inner)} are added up within each group. To forecast them "
            "too, name the column in --data.hierarchy."
        )
    if new := table.unstarted:
        new = with_totals(new, labels.loc[list(new.ids or ())], nests, [], context.note)
        table = replace(table, unstarted=new)
    labels = labels.loc[list(table.ids or ())]
    return with_totals(table, labels, nests, [] if context.is_plan else targets, context.note)
