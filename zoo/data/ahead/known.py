"""Looking up the known-future covariates for the steps to forecast."""

import numpy as np
import pandas as pd

from zoo.data.calendars.closed import closed_steps
from zoo.data.preparing.roles import require_columns, require_numbers
from zoo.data.spec import DataSpec
from zoo.reading.context import counted
from zoo.support.errors import SeriesError, ZooError, listing
from zoo.support.spelling import get_logger
from zoo.tables.table import Table

log = get_logger(__name__)


def require_same_clock(history: Table, future: Table) -> None:
    """Refuse future rows whose times cannot be compared with those of a dated history."""
    if history.freq is None:
        return
    if future.freq is None:
        raise ZooError(
            "The history has dates, but none were found in the future rows. Give --future the "
            "same time column."
        )
    zones = history.frame.index.tz, future.frame.index.tz
    if (zones[0] is None) != (zones[1] is None):
        past, coming = (f"the time zone {zone}" if zone else "no time zone" for zone in zones)
        raise ZooError(
            f"The future rows have {coming}, but the history has {past}. Write the times of both "
            "with a UTC offset, or of neither."
        )


def known_future(
    past: Table, table: Table, future: Table | None, spec: DataSpec, asked: int, skipped: np.ndarray
) -> pd.DataFrame:
    """The covariates over each series' horizon. An empty cell is filled later, like the history's.

    Args:
        past: Each series up to the row before its horizon.
        table: The whole history, whose last rows hold the covariates if there is no `future`.
        future: The rows that the user gave for them.
        spec: The model's.
        asked: The steps that the user wants; later ones need no row.
        skipped: [series], the closed steps by which each horizon was put off.
    """
    source, times = future or table, past.next_times(spec.horizon)
    require_columns(source, spec.supplied)
    require_numbers(source, [x for x in spec.supplied if x not in spec.categories])
    series, step = np.divmod(np.arange(len(times)), spec.horizon)
    known, wanted = source.frame[list(spec.supplied)], times
    if future and not spec.freq:  # without dates, the rows follow on in order
        steps = np.arange(len(known)) - np.repeat(source.bounds[:-1], source.lengths)
        known, wanted = known.set_axis(steps), pd.Index(step)
    if past.ids and source.ids:
        owners = np.repeat(source.ids, source.lengths)
        known = known.set_axis(pd.MultiIndex.from_arrays([owners, known.index]))
        wanted = pd.MultiIndex.from_arrays([np.array(past.ids)[series], wanted])
    elif len(source.lengths) > 1:
        raise ZooError(
            f"The future rows are for the series {listing(source.ids or ())}, but the history has "
            "no id column. Give one row for each step."
        )
    has_row = wanted.isin(known.index)
    known = known.reindex(wanted).set_axis(times)

    is_needed = ~closed_steps(past, times, spec).all(1).ravel() & (step < asked)
    # The user could not know that closed steps would move the horizon later.
    is_beyond = (step + skipped[series] >= asked) & (step > 0)
    # In a row that is there, an empty text cell (a day that is no holiday) is a value too.
    numbers = known.drop(columns=list(spec.categories), errors="ignore")
    is_empty = numbers.isna()[is_needed & has_row]
    name, lacking = spec.supplied[0], is_needed & ~has_row & ~is_beyond
    if not lacking.any() and len(is_empty) and len(void := numbers.columns[is_empty.all()]):
        name, lacking = void[0], is_needed & has_row
    if lacking.any():
        row = int(lacking.argmax())
        span = times[is_needed & (series == series[row])]
        owner = past.ids[series[row]] if past.ids else None
        raise SeriesError(
            f"The known-future covariate {name!r} has no value for {times[row]}"
            f"{f' in series {owner!r}' if owner else ''}. "
            + ("Its cells are all empty. " if has_row[row] else _what_is_given(future, owner))
            + f"Give the next {counted(asked, 'step')}, from {span[0]} to {span[-1]}, with "
            "--future, or as rows at the end of the data whose targets are empty.",
            f"The known-future covariate {name!r} has no value for a step of the horizon",
            past.names(series[lacking]),
        )

    if is_empty.any(axis=None):
        log.warning(
            "Filled %s in the future rows of %s with the previous value.",
            counted(is_empty.to_numpy().sum(), "empty cell"),
            listing(numbers.columns[is_empty.any()]),
        )
    if (late := is_needed & ~has_row).any():
        log.warning(
            "The history is followed by closed times, so the horizon starts later and ends at %s. "
            "The future rows end before that; the last known-future values are kept until then.",
            times[late].max(),
        )
    # Text is not filled later, so it is carried here over the steps that have no row.
    is_carried = ~has_row & (late | (step >= asked))
    latest = np.maximum.accumulate(np.where(has_row | (step == 0), np.arange(len(times)), 0))
    return known.iloc[np.where(is_carried, latest, np.arange(len(times)))].set_axis(times)


def _what_is_given(future: Table | None, owner: str | None) -> str:
    if future is None:
        return ""
    times = future.frame.index
    if owner and future.ids:
        if owner not in future.ids:
            return f"The future rows have no such series, only {listing(future.ids)}. "
        times = times[future.series_of_rows == future.ids.index(owner)]
    if future.freq is None:
        return f"There are only {len(times):,} future rows. "
    return f"The future rows run from {times[0]} to {times[-1]}, at frequency {future.freq}. "
