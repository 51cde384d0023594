"""Series that are only in the plan. Each joins the history with one empty row."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from zoo.data.spec import DataSpec
from zoo.tables.frequency import step_numbers
from zoo.tables.hierarchy.nodes import Nodes
from zoo.tables.table import Table


def with_launches(table: Table, plan: Table, spec: DataSpec, known: Collection[str]) -> Table:
    """The table with the plan's new series, over the steps of the series that ends last.

    Args:
        table: What `with_future` made.
        plan: The future rows.
        spec: The model's.
        known: The series that have a history elsewhere, and were only left out of this one.
    """
    if not (table.ids and plan.ids) or bool(table.nodes) != bool(plan.nodes):
        return table
    end = table.bounds[1:][table.frame.index[table.bounds[1:] - 1].argmax()]
    times = table.frame.index[end - spec.horizon - 1 : end]
    first = np.zeros(len(plan.ids), np.int64)  # without dates, the rows follow on in order
    if table.freq:
        first = step_numbers(plan.frame.index[plan.bounds[:-1]], table.freq)
        first -= step_numbers(times[1:2], table.freq)
    names = pd.Index(plan.ids)
    is_new = ~names.isin([*table.ids, *known]) & (first < spec.horizon) & (first + plan.lengths > 0)
    nodes = table.nodes
    if nodes and plan.nodes:
        count = plan.nodes.n_aggregates
        bottom = nodes.labels[nodes.n_aggregates :], plan.nodes.labels[count:][is_new[count:]]
        nodes = replace(Nodes.above(pd.concat(bottom), nodes.nests), ended=nodes.ended)
        is_new = names.isin(nodes.labels.index) & ~names.isin(table.ids)
    if not len(new := np.flatnonzero(is_new)):
        return table

    steps = np.arange(-1, spec.horizon) - first[new, None]
    rows = plan.bounds[new, None] + steps.clip(0, plan.lengths[new, None] - 1)
    columns = [name for name in spec.supplied + spec.static if name in plan.frame]
    coming = plan.frame[columns].iloc[rows.ravel()]
    coming = coming.set_axis(times[np.tile(np.arange(len(times)), len(new))])

    ids = pd.Index([*table.ids, *names[new]])
    order = ids.get_indexer(nodes.labels.index) if nodes else np.arange(len(ids))
    lengths = np.append(table.lengths, np.full(len(new), len(times)))
    by_series = np.argsort(np.argsort(order).repeat(lengths), kind="stable")
    given = None
    if table.given_ids is not None and plan.given_ids is not None:
        given = pd.concat([table.given_ids, plan.given_ids.iloc[new]], ignore_index=True)
    return replace(
        table,
        frame=pd.concat([table.frame, coming]).iloc[by_series],
        bounds=np.append(0, lengths[order].cumsum()),
        ids=tuple(ids[order]),
        given_ids=given,
        nodes=nodes,
        launches=table.launches | dict(zip(names[new], first[new].clip(0).tolist(), strict=True)),
    )
