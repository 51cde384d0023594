"""Whether the steps that have no row are gaps in the record, or times when nothing was sold."""

import numpy as np
import pandas as pd

from zoo.reading.context import Context
from zoo.reading.names import says_amount, says_reading, surely_level
from zoo.reading.questions import question
from zoo.reading.times.cadence import DAY
from zoo.tables.frequency import step_length
from zoo.tables.slots import has_slots, slots_of

# The share of a series' steps that must be absent for a doubt. Among small counts a 0 is to be
# expected. Other values get one step more for being far from 0, and one for a name that is not an
# amount's.
_AMONG_COUNTS, _STEP = 0.1, 0.2
_SMALL_COUNT = 10  # a median
_NEAR_ZERO = 0.25  # of the median
_FEWEST_ABSENT, _MANY_ABSENT = 5, 20
_MANY_SERIES, _SPARSE = 0.2, 0.3  # shares of the series, and of the steps of any one
_STRAY_ZEROS = 0.05  # for each absent step; a sale and its refund make one
_SIGNED = 0.1  # the share of the rarer sign in a measurement that swings about 0
_STEADY, _ONE_WAY = 0.03, 0.9  # a level's usual move, of its size; its net move, of all moves
_DAY_MINUTES = 24 * 60


def require_plain_gaps(
    amounts: pd.DataFrame,
    times: pd.Index,
    starts: np.ndarray,
    gaps: np.ndarray,
    freq: str | None,
    context: Context,
) -> None:
    """Ask, if many steps are absent and the values never say 0.

    Args:
        amounts: The columns to forecast, with a row for each step that has one.
        times: Those steps.
        starts: The first row of each series.
        gaps: [rows], the absent steps before each.
        freq: The steps' frequency.
        context: The reading's.
    """
    sizes, absent = np.diff(starts, append=len(gaps)), np.add.reduceat(gaps, starts)
    if (absent < _AMONG_COUNTS * (sizes + absent)).all():
        return
    series = np.arange(len(starts)).repeat(sizes)
    share_open = _open_share(times, series, sizes + absent, freq)
    # One long gap is an outage, unless it is most of the series, as a winter is for ice cream.
    outage = np.maximum.reduceat(gaps, starts)
    steps = (sizes + absent - np.where(outage > sizes, 0, outage)) * share_open
    shares = 1 - sizes / steps
    is_enough, is_many = (steps - sizes >= least for least in (_FEWEST_ABSENT, _MANY_ABSENT))

    def is_doubtful(name: str) -> bool | None:
        """None for what seems to be a measurement, which is never 0 for want of a row."""
        column, is_amount = amounts[name], says_amount(name) or context.options.duplicates == "sum"
        if not is_amount and min((column < 0).mean(), (column > 0).mean()) > _SIGNED:
            return None
        zeros, ones = (column == 0).sum(), (column == 1).sum()
        is_natural = min(zeros, ones) > 2 and zeros > _AMONG_COUNTS * ones  # as counts have
        if is_natural or zeros > _STRAY_ZEROS * (steps - sizes).clip(0).sum():
            return False
        each = column.abs().groupby(series)
        lowest, median = each.min().to_numpy(), each.median().to_numpy()
        is_count = (lowest <= 1) & (median <= _SMALL_COUNT) & ~(column % 1 > 0).any()
        needed = _STEP * (1 + (lowest > _NEAR_ZERO * median) + (not is_amount))
        is_open = is_enough & (shares >= np.where(is_count, _AMONG_COUNTS, needed))
        if not is_amount:  # a weight hardly moves, and a population moves one way
            moves = each.diff()
            net, gross = (x.groupby(series).mean().abs().to_numpy() for x in (moves, moves.abs()))
            is_level = (gross < _STEADY * median) | ((net > _ONE_WAY * gross) & (sizes > 5))
            if (is_level := is_level & (gross > 0) & ~is_count).all():
                return None
            is_open &= ~is_level
        is_sparse = is_open & is_many & (is_count | (shares >= _SPARSE))
        return bool(is_open.mean() >= _MANY_SERIES or is_sparse.any())

    # A row is there if any column is not 0, so another column's zeros show nothing. But beside
    # measurements, a column with no telling name is likely to be one too.
    verdicts = {name: is_doubtful(name) for name in amounts if not surely_level(name)}
    doubtful = sorted(filter(verdicts.get, verdicts), key=says_amount, reverse=True)
    is_measured = None in verdicts.values() or any(map(says_reading, amounts))
    if doubtful and (says_amount(doubtful[0]) or not is_measured or all(verdicts.values())):
        first = int(np.flatnonzero(gaps * (shares[series] >= _AMONG_COUNTS))[0])
        raise question(
            f"{absent.sum():,} of {(sizes + absent).sum():,} steps have no row, such as those "
            f"between {times[first - 1]} and {times[first]}, and {doubtful[0]!r} is never or "
            "hardly ever 0.",
            {
                "If a step with no row means 0": {"absent": "zero"},
                "If its value is unknown": {"absent": "missing"},
            },
        )


def _open_share(
    times: pd.Index, series: np.ndarray, spans: np.ndarray, freq: str | None
) -> np.ndarray:
    """[series]: the share of the week in which it ever has a row. At other times it is closed."""
    if freq is None or not has_slots(freq) or freq in ("B", "bh"):
        return np.ones(len(spans))
    step = step_length(freq) / pd.Timedelta(microseconds=1)
    days = np.where(spans * step >= 14 * DAY, 7, 1)  # a short series shows only its day
    slots = series * 7 * _DAY_MINUTES + slots_of(times) % (days * _DAY_MINUTES)[series]
    seen = np.bincount(pd.unique(slots) // (7 * _DAY_MINUTES))
    return np.minimum(seen / np.minimum(days * DAY / step, spans), 1)
