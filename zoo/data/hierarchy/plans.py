"""The known-future covariates of a hierarchy in which some series have ended."""

from dataclasses import replace

import numpy as np

from zoo.data.table import Table


def with_ended_nodes(plan: Table, history: Table) -> Table:
    """Nobody plans for a store that has closed. It takes the total's rows, and is forecast as 0."""
    if plan.nodes is None or history.nodes is None or plan.ids is None:
        return plan
    absent = sorted(set(history.nodes.ended) - set(plan.ids))
    rows = np.append(np.arange(len(plan.frame)), np.tile(np.arange(plan.lengths[0]), len(absent)))
    bounds = np.append(
        plan.bounds, plan.bounds[-1] + plan.lengths[0] * np.arange(1, len(absent) + 1)
    )
    ids = (*plan.ids, *absent)
    return replace(plan, frame=plan.frame.iloc[rows], bounds=bounds, ids=ids, nodes=None)
