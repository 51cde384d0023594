"""From the series that were read to a table with a series for every node."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from zoo.support.errors import ZooError, listing
from zoo.tables.hierarchy.double_counts import Note, counted_elsewhere, counted_once
from zoo.tables.hierarchy.gaps import completed
from zoo.tables.hierarchy.grid import Grid
from zoo.tables.hierarchy.nests import ALL, Nests
from zoo.tables.hierarchy.nodes import Nodes
from zoo.tables.table import Table

_BLANK = "(blank)"
_MOST_CELLS = 500_000_000  # as for a table that is read


def with_totals(
    table: Table, labels: pd.DataFrame, nests: Nests, targets: Sequence[str], note: Note
) -> Table:
    """The table of every node. Targets are added up, and other numbers are averaged.

    Args:
        table: The series as they were read.
        labels: A row for each: the grouping columns, and any others that name it.
        nests: The hierarchy.
        targets: The columns to add up. There are none in a plan of known-future covariates.
        note: Takes what the user should know.
    """
    kept = (labels != ALL).all(axis=1).to_numpy()
    if targets:
        values = Grid(table).spread(table.frame[targets[0]])
        kept = counted_once(labels, values, nests, note)
    if not kept.all():
        table, labels = table.keep(kept.repeat(table.lengths)), labels[kept]
    if (is_blank := (labels == "").any()).any():
        note(f"Rows with no {listing(labels.columns[is_blank])} make the group {_BLANK!r}.")
        labels = labels.replace("", _BLANK)
    nodes, grid = Nodes.above(labels, nests), Grid(table)
    if len(nodes.labels) * len(grid.times) > _MOST_CELLS:
        raise ZooError(
            f"--data.hierarchy makes {len(nodes.labels):,} series of {len(grid.times):,} steps, "
            f"and the limit is {_MOST_CELLS:,} values. Name fewer columns, or keep fewer rows."
        )
    holding, ids = nodes.holding(labels), np.array(table.ids or ())

    columns, last = {}, _reduced(np.maximum, holding, grid.last)
    has_ended, last_value = np.full(len(ids), bool(targets)), np.zeros(len(ids), np.int64)
    for name in targets:
        values = grid.spread(table.frame[name])
        elsewhere = counted_elsewhere(labels, ~np.isnan(values), nests)
        target = completed(values, elsewhere, grid.times, table)
        is_known = holding @ np.isfinite(target.own).astype(float) > 0
        columns[name] = np.where(is_known, holding @ target.filled, np.nan)
        last = np.maximum(last, np.flatnonzero(is_known.any(0)).max(initial=0))
        has_ended &= target.has_ended
        last_value = np.maximum(last_value, target.last)
        if target.guessed.any():
            note(
                f"Series {listing(ids[target.guessed > 0].tolist(), 3)} lack values of {name!r} "
                f"({target.guessed.sum():,} in all). In the totals, each is taken from one season "
                "before. If a missing value means zero, set `--data.absent zero`."
            )
    if has_ended.any():
        note(
            f"Series {listing(ids[has_ended].tolist(), 3)} stop before the others. Each is "
            "taken to have ended, and counts as 0 from then on."
        )

    is_over = _reduced(np.minimum, holding, has_ended)
    last[is_over] = last.max()  # any rows to come are empty there, and need no plan
    held = grid.between(_reduced(np.minimum, holding, grid.first), last)
    frame = {
        name: columns[name][held] if name in columns else _shared(column, grid, holding, held)
        for name, column in table.frame.items()
    }
    stops = grid.origin + _reduced(np.maximum, holding, last_value)
    return replace(
        table,
        frame=pd.DataFrame(frame, grid.times[np.nonzero(held)[1]]),
        bounds=np.append(0, held.sum(1).cumsum()),
        ids=tuple(nodes.labels.index),
        given_ids=None,
        nodes=replace(
            nodes, ended=dict(zip(nodes.labels.index[is_over], stops[is_over], strict=True))
        ),
    )


def _shared(
    column: pd.Series, grid: Grid, holding: sparse.csr_array, held: np.ndarray
) -> np.ndarray | pd.Categorical:
    """For each node's rows: the mean of its series' numbers, or the text that they all have."""
    is_text = isinstance(column.dtype, pd.CategoricalDtype)
    values = grid.spread(column.cat.codes.where(column.notna()) if is_text else column)
    low, high = np.fmin.reduce(values, 1), np.fmax.reduce(values, 1)
    if is_attribute := np.array_equal(low, high, equal_nan=True):
        values = low[:, None]  # or a total's would change when a series starts
    count = holding @ np.isfinite(values).astype(float)
    count[count == 0] = np.nan
    mean = holding @ np.nan_to_num(values) / count
    if is_text:
        agree = holding @ np.nan_to_num(values**2) / count == mean**2
        mean = np.where(agree, mean, -1)
    rows = mean[:, 0].repeat(held.sum(1)) if is_attribute else mean[held]
    return pd.Categorical.from_codes(rows.astype(int), dtype=column.dtype) if is_text else rows


def _reduced(how: np.ufunc, holding: sparse.csr_array, values: np.ndarray) -> np.ndarray:
    """[series] -> [nodes]"""
    return how.reduceat(values[holding.indices], holding.indptr[:-1])
