"""From the series that were read to a table with a series for every node."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from zoo.support.errors import ZooError, listing
from zoo.tables.frequency import advance, on_own_day, step_numbers
from zoo.tables.hierarchy.double_counts import Note, counted_elsewhere, counted_once
from zoo.tables.hierarchy.gaps import impute
from zoo.tables.hierarchy.nests import ALL, Nests
from zoo.tables.hierarchy.nodes import Nodes
from zoo.tables.table import OUT_OF_STOCK, Table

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
        values = _Grid(table).spread(table.frame[targets[0]])
        kept = counted_once(labels, values, nests, note)
    if not kept.all():
        table, labels = table.keep(kept.repeat(table.lengths)), labels[kept]
    if (is_blank := (labels == "").any()).any():
        note(f"Rows with no {listing(labels.columns[is_blank])} make the group {_BLANK!r}.")
        labels = labels.replace("", _BLANK)
    nodes, grid = Nodes.above(labels, nests), _Grid(table)
    if len(nodes.labels) * len(grid.times) > _MOST_CELLS:
        raise ZooError(
            f"--data.hierarchy makes {len(nodes.labels):,} series of {len(grid.times):,} steps, "
            f"and the limit is {_MOST_CELLS:,} values. Name fewer columns, or keep fewer rows."
        )
    sums, ids = nodes.summing_matrix(labels), np.array(table.ids or ())

    columns, last = {}, _reduce_by_node(np.maximum, sums, grid.last)
    has_ended, last_value = np.full(len(ids), bool(targets)), np.zeros(len(ids), np.int64)
    is_out = grid.spread(table.out_of_stock) == 1
    if OUT_OF_STOCK in table.frame:
        columns[OUT_OF_STOCK] = sums @ is_out.astype(float) > 0
    for name in targets:
        values = grid.spread(table.frame[name])
        elsewhere = counted_elsewhere(labels, ~np.isnan(values), nests)
        target = impute(values, elsewhere, is_out, grid.times, table)
        is_known = sums @ np.isfinite(target.own).astype(float) > 0
        columns[name] = np.where(is_known, sums @ target.filled, np.nan)
        last = np.maximum(last, np.flatnonzero(is_known.any(0)).max(initial=0))
        has_ended &= target.has_ended
        last_value = np.maximum(last_value, target.last)
        if target.n_imputed.any():
            note(
                f"Series {listing(ids[target.n_imputed > 0].tolist(), 3)} lack values of {name!r} "
                f"({target.n_imputed.sum():,} in all). In the totals, each is taken from one "
                "season before. If a missing value means zero, set `--data.absent zero`."
            )
    if has_ended.any():
        note(
            f"Series {listing(ids[has_ended].tolist(), 3)} stop before the others. Each is "
            "taken to have ended, and counts as 0 from then on."
        )

    is_over = _reduce_by_node(np.minimum, sums, has_ended)
    last[is_over] = last.max()  # any rows to come are empty there, and need no plan
    held = grid.between(_reduce_by_node(np.minimum, sums, grid.first), last)
    frame = {
        name: columns[name][held] if name in columns else _covariate(column, grid, sums, held)
        for name, column in table.frame.items()
    }
    stops = grid.origin + _reduce_by_node(np.maximum, sums, last_value)
    ended = dict(zip(nodes.labels.index[is_over], stops[is_over], strict=True))
    return replace(
        table,
        frame=pd.DataFrame(frame, grid.times[np.nonzero(held)[1]]),
        bounds=np.append(0, held.sum(1).cumsum()),
        ids=tuple(nodes.labels.index),
        given_ids=None,
        nodes=replace(nodes, ended=ended),
    )


class _Grid:
    """Turns a column into a matrix with a row for each series and a column for each step.

    Attributes:
        origin: The `step_numbers` of the first step.
        times: [steps]
        first, last: [series], the steps of each series' first and last rows.
    """

    def __init__(self, table: Table) -> None:
        index, starts = table.frame.index, table.bounds[:-1]
        first = step_numbers(index[starts], table.freq)
        self.origin = int(first.min())
        self.first = first - self.origin
        self.last = self.first + table.lengths - 1
        steps = np.arange(self.last.max() + 1)
        own = index[slice(*table.bounds[first.argmin() :][:2])]  # of the series that starts first
        times = advance(own[:1].repeat(len(steps)), steps, table.freq)
        self.times = on_own_day(times, np.array([len(steps)]), own, np.array([0]), table.freq)
        self._held = self.between(self.first, self.last)

    def between(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        """[series, steps]: True from each `first` step to each `last`."""
        steps = np.arange(len(self.times))
        return (steps >= first[:, None]) & (steps <= last[:, None])

    def spread(self, column: pd.Series | np.ndarray) -> np.ndarray:
        """[rows] -> [series, steps], with NaN where a series has no row."""
        matrix = np.full(self._held.shape, np.nan)
        matrix[self._held] = column
        return matrix


def _covariate(
    column: pd.Series, grid: _Grid, sums: sparse.csr_array, held: np.ndarray
) -> np.ndarray | pd.Categorical:
    """For each node's rows: the mean of its series' numbers, or the text that they all have."""
    is_text = isinstance(column.dtype, pd.CategoricalDtype)
    values = grid.spread(column.cat.codes.where(column.notna()) if is_text else column)
    low, high = np.fmin.reduce(values, 1), np.fmax.reduce(values, 1)
    if is_attribute := np.array_equal(low, high, equal_nan=True):
        values = low[:, None]  # or a total's would change when a series starts
    count = sums @ np.isfinite(values).astype(float)
    count[count == 0] = np.nan
    mean = sums @ np.nan_to_num(values) / count
    if is_text:
        agree = sums @ np.nan_to_num(values**2) / count == mean**2
        mean = np.where(agree, mean, -1)
    rows = mean[:, 0].repeat(held.sum(1)) if is_attribute else mean[held]
    return pd.Categorical.from_codes(rows.astype(int), dtype=column.dtype) if is_text else rows


def _reduce_by_node(how: np.ufunc, sums: sparse.csr_array, values: np.ndarray) -> np.ndarray:
    """[series] -> [nodes]"""
    return how.reduceat(values[sums.indices], sums.indptr[:-1])
