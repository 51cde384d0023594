"""Recognising a log of events, such as orders, whose rows must be added up to make a series."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd

from zoo.reading import names
from zoo.reading.context import Context
from zoo.reading.questions import Question, flags, remedy
from zoo.reading.structure.identifiers import Identifier
from zoo.reading.structure.rows import Rows
from zoo.reading.times.cadence import DAY, MONTH, find_frequency, gaps_between, usual_gap
from zoo.reading.times.clock import HOUR
from zoo.reading.values.incidental import CODE, IDENTIFIER
from zoo.support.errors import listing
from zoo.support.shell import quote
from zoo.support.spelling import typed_command

COUNT = "count"
# Each frequency that may be suggested: its step, its name, and a horizon.
_STEPS = {
    "h": (HOUR, "hourly", 24),
    "D": (DAY, "daily", 28),
    "W": (7 * DAY, "weekly", 8),
    "MS": (MONTH, "monthly", 6),
}
_MOST_GROUPS = 100


def why_a_log(rows: Rows, identifier: Identifier | None, is_summed: bool) -> str | None:
    """The reason to treat the sorted rows as a log of events, if there is one.

    Args:
        rows: The rows.
        identifier: A column that numbers events, such as orders.
        is_summed: Whether the user has asked for sums, so that any numbers are amounts.
    """
    if not isinstance(rows.times, pd.DatetimeIndex):
        return None
    amounts = [n for n, dtype in rows.frame.dtypes.items() if dtype.kind == "f"]
    amounts = [name for name in amounts if is_summed or names.says_amount(name)]
    if not identifier and not amounts:
        return None
    steps, is_within = np.diff(rows.clock), rows.series[1:] == rows.series[:-1]
    if (steps == steps[:1])[is_within].all() and steps[:1].all():
        return None
    is_new, gaps = np.append(True, (steps != 0) | ~is_within), steps[(steps > 0) & is_within]
    is_even = not len(gaps) or gaps.max() < 1.2 * gaps.min()
    if is_even and is_new.all():
        return None
    is_irregular = not is_even and find_frequency(rows.times, rows.series) is None
    shared = 1 - is_new.mean()
    if identifier:
        is_sparse = not is_even and (gaps > 1.2 * gaps.min()).mean() > 0.3
        is_log = is_irregular or (is_sparse and identifier.is_named) or shared > 0.05
        return f"{identifier.name!r} numbers them" if is_log else None
    if shared > 0.05 and _are_separate_events(rows.frame[amounts], is_new):
        return f"{len(is_new):,} rows share {is_new.sum():,} times"
    return "the times follow no grid" if is_irregular and usual_gap(gaps) < 20 * DAY else None


def with_count(rows: Rows, incidental: Mapping[str, str], context: Context) -> Rows:
    """With a column of ones, if it is asked for or if the log has nothing else to add up."""
    frame = rows.frame
    if COUNT in frame or context.options.duplicates != "sum":
        return rows
    if not context.is_named(COUNT):
        if context.targets or set(frame.select_dtypes("float")) - set(incidental):
            return rows
        context.note(f"There are no amounts to add up, so the rows are counted, as {COUNT!r}.")
    return rows._replace(frame=frame.assign(**{COUNT: 1.0}))


def settle_log(
    rows: Rows, id_columns: list[str], incidental: Mapping[str, str], context: Context
) -> None:
    """Refuse a log until the user has said how to merge it, and say what to type."""
    options = context.options
    is_grouped = options.id_column or options.hierarchy
    by_group = "" if is_grouped else _about_series(rows, id_columns, incidental, context)
    if options.duplicates and (options.freq or _own_frequency(rows)):
        if by_group and not context.remembered:
            context.note(by_group.strip())
        return
    freq = options.freq or _frequency(rows.clock)
    _, adjective, horizon = _STEPS.get(freq, (0, "", 12))
    wanted = {"freq": freq, "duplicates": options.duplicates or "sum"}
    wanted |= {"absent": options.absent or "zero"} if wanted["duplicates"] == "sum" else {}
    command = (typed_command() or ("",))[0]
    if context.path and command in ("inspect", "fit") and not context.remembered:
        declared = {name: x for name, x in asdict(options).items() if x is not None}
        every = {"horizon": horizon, **context.call} | declared | wanted
        advice = f"run `zoo forecast {quote(context.path)} {flags(every, '--')}`"
    elif command:
        advice = remedy({name: x for name, x in wanted.items() if getattr(options, name) is None})
    else:
        advice = remedy(wanted)
    aim = f"{adjective} {'totals' if wanted['duplicates'] == 'sum' else 'values'}".strip()
    raise Question(
        f"The rows are events, not the steps of a series: {context.log}. To forecast their {aim}, "
        f"{advice}.{by_group} For readings that are not to be added up, --data.duplicates may "
        "be mean, first or last."
    )


def _own_frequency(rows: Rows) -> str | None:
    has_gaps = len(gaps_between(rows.clock, rows.series))
    return find_frequency(rows.times, rows.series) if has_gaps else None


def _are_separate_events(amounts: pd.DataFrame, is_new: np.ndarray) -> bool:
    """Neither rows that were exported twice, nor the same few series with no id column."""
    values = amounts.fillna(0).to_numpy()
    differ = (values[1:] != values[:-1]).any(1)[~is_new[1:]]
    sizes = np.bincount(np.diff(np.flatnonzero(np.append(is_new, True))))
    is_even = sizes.argmax() > 1 and sizes.max() > 0.8 * sizes.sum()
    return len(differ) > 2 and not is_even and (differ.mean() > 0.3 or len(sizes) > 4)


def _frequency(clock: np.ndarray) -> str:
    """The finest common frequency at which most steps hold an event; hours for a short log."""
    for freq, (step, _, _) in _STEPS.items():
        filled = np.unique(clock // int(step))
        if freq == "h" and np.ptp(clock) > 14 * DAY:
            continue
        if 2 * len(filled) > np.ptp(filled):
            return freq
    return "MS"


def _about_series(
    rows: Rows, id_columns: list[str], incidental: Mapping[str, str], context: Context
) -> str:
    """A sentence on the series that the log makes, and on those that it could make."""
    if id_columns:
        return (
            f" There is a series for each value of {listing(id_columns)}; choose other columns, or "
            "'none' for one total, with --data.id_column."
        )
    frame, most = rows.frame, min(_MOST_GROUPS, len(rows.frame) / 10)
    codes = [name for name, what in incidental.items() if what in (IDENTIFIER, CODE)]
    able = [
        name
        for name in [*frame.select_dtypes("category"), *codes]
        if not (context.is_named(name) or names.says_time(name) or frame[name].hasnans)
        and 1 < frame[name].nunique() <= most
    ]
    if not able:
        return ""
    best, *others = sorted(able, key=lambda n: (not names.says_id(n), frame[n].nunique()))
    return (
        f" All rows make one total; for a series for each {best!r}, add "
        f"`--data.id_column {quote(best)}`" + (f" (or {listing(others, 4)})." if others else ".")
    )
