"""The limits of a horizon, a season and a look-back, past which the memory or the calendar ends."""

import pandas as pd

from zoo.support.errors import ZooError
from zoo.support.memory import workers_hint
from zoo.tables.frequency import DAY, YEAR_DAYS, step_length
from zoo.tables.table import Table

MOST_STEPS = 1_000_000
MOST_ROWS = 50_000_000  # a few GB, with the intervals
MOST_YEARS = 1000  # dates end with the year 9999, and a plot needs a margin before that
_LAST_YEAR = 9999
# A length may always be so many times the longest series, or a week of minutes.
_MOST_HISTORIES, _ALWAYS_ALLOWED = 20, 10_080
# Past that, the rows that it may span in all the series together. Each is about 1 GB for Auto.
_MOST_BEYOND = {"horizon": 100_000, "season_length": 1_000_000, "lookback": 100_000}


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


def require_in_proportion(table: Table, n_targets: int, **lengths: int) -> None:
    """Refuse a horizon, a season or a look-back that is out of all proportion to the data."""
    longest, count = int(table.lengths.max()), len(table.lengths) * n_targets
    for name, length in lengths.items():
        most = max(_MOST_HISTORIES * longest, _ALWAYS_ALLOWED, _MOST_BEYOND[name] // count)
        if length > most:
            raise ZooError(
                f"--data.{name} is {length:,}, but the longest series has {longest:,} rows, and "
                f"the limit for this data is {most:,}. Give a smaller number of rows."
            )
