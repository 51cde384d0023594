"""The limits of a horizon, past which a forecast would fill the memory or leave the calendar."""

import pandas as pd

from zoo.support.errors import ZooError
from zoo.support.memory import workers_hint
from zoo.tables.frequency import DAY, YEAR_DAYS, step_length
from zoo.tables.table import Table

MOST_STEPS = 1_000_000
MOST_ROWS = 50_000_000  # a few GB, with the intervals
MOST_YEARS = 1000  # dates end with the year 9999, and a plot needs a margin before that
_LAST_YEAR = 9999


def require_few_steps(horizon: int) -> None:
    """Refuse a horizon that is too long for any data."""
    if horizon > MOST_STEPS:
        raise ZooError(
            f"--data.horizon is {horizon:,}, and the limit is {MOST_STEPS:,} steps. Ask for fewer, "
            "or choose a coarser --data.freq."
        )


def require_within_limits(horizon: int, table: Table, n_targets: int) -> None:
    """Refuse a horizon that is too long for this table."""
    require_few_steps(horizon)
    if horizon * (count := len(table.lengths) * n_targets) > MOST_ROWS:
        raise ZooError(
            f"--data.horizon is {horizon:,} for {count:,} series, and the limit for a forecast is "
            f"{MOST_ROWS:,} rows. Ask for at most {MOST_ROWS // count:,} steps."
            + f" {workers_hint()}"
            * (len(table.lengths) > 1)
        )
    if table.freq is None:
        return
    last: pd.Timestamp = table.frame.index[table.bounds[1:] - 1].max()
    years = min(MOST_YEARS, _LAST_YEAR - last.year)
    if horizon * (step_length(table.freq) / DAY) > years * YEAR_DAYS:
        raise ZooError(
            f"--data.horizon is {horizon:,} steps of frequency {table.freq}, and the limit is "
            f"{years:,} years after the data. Ask for fewer steps."
        )
