"""The known-future covariates of a hierarchy, for the series that its history has."""

from dataclasses import replace

import numpy as np

from zoo.tables.hierarchy.summing import with_totals
from zoo.tables.table import Table


def without_new_nodes(plan: Table, history: Table) -> Table:
    """Drop the plans of series with no history, so that they do not move a group's mean."""
    if plan.nodes is None or history.nodes is None:
        return plan
    is_bottom = np.arange(len(plan.lengths)) >= plan.nodes.n_aggregates
    kept = is_bottom & plan.nodes.labels.index.isin(history.nodes.labels.index)
    if kept.sum() in (0, is_bottom.sum()):
        return plan
    bottom = plan.keep(kept.repeat(plan.lengths))
    return with_totals(bottom, plan.nodes.labels[kept], plan.nodes.nests, (), lambda _: None)


def with_ended_nodes(plan: Table, history: Table) -> Table:
    """Give an ended series the total's plan, since it has none. Its forecast is 0."""
    if plan.nodes is None or history.nodes is None or plan.ids is None:
        return plan
    absent = sorted(set(history.nodes.ended) - set(plan.ids))
    rows = np.append(np.arange(len(plan.frame)), np.tile(np.arange(plan.lengths[0]), len(absent)))
    bounds = np.append(
        plan.bounds, plan.bounds[-1] + plan.lengths[0] * np.arange(1, len(absent) + 1)
    )
    ids = (*plan.ids, *absent)
    return replace(plan, frame=plan.frame.iloc[rows], bounds=bounds, ids=ids, nodes=None)
