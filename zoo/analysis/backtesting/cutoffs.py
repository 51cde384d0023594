"""Where each fold cuts each series, so that nothing dated after a cutoff reaches its fold."""

from collections.abc import Iterator

import numpy as np

from zoo.support.errors import ZooError, listing
from zoo.support.spelling import get_logger
from zoo.tables.table import Table

log = get_logger(__name__)


def cutoffs(
    table: Table, end: np.ndarray, horizon: int, folds: int, step: int, for_search: bool = False
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each group of series that end together: which they are, and origins [folds, series].

    A group's origins lead up to its own end. Every other series is cut at the same dates, and so
    gives the fit only what was known then. Series without dates are one group.

    With `for_search`, the messages name no option that `zoo tune` lacks.
    """
    start, index = table.bounds[:-1], table.frame.index
    taken = horizon + (folds - 1) * step
    if (left := int((end - start).max()) - taken) <= horizon:
        options = "--folds" if for_search else "--folds, --step"
        raise ZooError(
            f"{folds} folds take the last {taken:,} rows, which leaves "
            f"{max(left, 0):,} to fit on. Lower {options} or --data.horizon."
        )
    origins = end - horizon - min(step, taken) * np.arange(folds)[::-1, None]
    usable = origins[0] - start > horizon
    if short := [(table.ids or ())[i] for i in np.flatnonzero(~usable)]:
        log.warning("Series %s are too short for the first fold, and are left out.", listing(short))
    if table.freq is None:
        yield usable, np.where(usable, origins, start)
        return
    last = index[end - 1]
    if len(dates := last[usable].unique()) > 1:
        log.warning(
            "The series end on %d different dates. Each date gets fits of its own, so that no "
            "series sees another's future%s.",
            len(dates),
            "" if for_search else "; `--refit 0` makes fewer",
        )
    for date in dates:
        group = usable & (last == date)
        known = [index <= index[origin - 1] for origin in origins[:, group.argmax()]]
        rows = start + np.add.reduceat(known, start, axis=1, dtype=np.int64)
        yield group, np.minimum(rows, end)
