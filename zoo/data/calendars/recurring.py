"""Noticing that daily series stand out on the same dates each year, as holidays make them do."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from zoo.reading.context import counted
from zoo.tables.table import Table

_FEWEST_DAYS = 400
_MOST_SERIES = 8
_LARGE = 4.0  # robust deviations
_MOST_A_YEAR = 15
_CHANCE = 0.005
_MONTHLY = 6  # months


def holiday_hint(table: Table, targets: Sequence[str]) -> tuple[str, ...]:
    """The note that suggests `holidays`, if the same dates stand out each year."""
    if not targets or not (days := recurring_dates(table, targets)):
        return ()
    return (
        f"The largest errors fall on the same dates each year ({', '.join(days[:3])}). If those "
        "are holidays, name their country, as in `--data.holidays DE` or `--data.holidays US-CA`.",
    )


def recurring_dates(table: Table, targets: Sequence[str]) -> list[str]:
    """The days of the year on which the largest errors keep falling; none if chance explains it.

    The errors are those of the median of the same weekday in the weeks around, which stands for
    any model that knows the level and the week but no holidays.
    """
    if table.freq not in ("D", "B") or table.lengths.max() < _FEWEST_DAYS:
        return []
    errors = pd.concat(list(_errors(table, targets)), axis=1, sort=True).mean(axis=1).dropna()
    if len(errors) < _FEWEST_DAYS / 2:
        return []
    errors = errors / max(1.48 * errors.abs().median(), 1e-9)
    largest = errors.abs().nlargest(_MOST_A_YEAR * len(errors) // 365).iloc[-1]
    signs = np.sign(errors.where(errors.abs() >= max(largest, _LARGE), 0))
    found: dict[pd.Timestamp, str] = {}
    for days in _date_rules(errors.index):
        repeats = days[_repeats(signs, days, 0.6) | _repeats(signs, days, 1.0)]
        found |= {} if found.keys() >= set(repeats.index) else repeats.to_dict() | found
    counts = pd.Series(list(found.values()), dtype=object).value_counts()
    names = counts.index[counts > 1]
    # A day that stands out in most months is a pay day, which needs no country.
    days = names.str.extract(r"^(\d+) [A-Z]", expand=False)
    return names[~days.isin(days.value_counts().loc[lambda x: x >= _MONTHLY].index)].tolist()


def _errors(table: Table, targets: Sequence[str]) -> Iterator[pd.Series]:
    """The errors of the longest few series, each in units of its own usual error."""
    names = targets[:_MOST_SERIES]
    for series in np.argsort(-table.lengths, kind="stable")[: _MOST_SERIES // len(names)]:
        rows = table.frame.iloc[table.bounds[series] : table.bounds[series + 1]]
        values = rows[list(names)].set_axis(rows.index.tz_localize(None).normalize())
        weeks = (-3, -2, -1, 1, 2, 3)
        for _, column in values.items():
            around = [column.shift(7 * week, freq="D").reindex(column.index) for week in weeks]
            error = column - pd.concat(around, axis=1).dropna(thresh=4).median(axis=1)
            yield error / (error.abs().mean() or 1.0)


def _date_rules(days: pd.DatetimeIndex) -> Iterator[pd.Series]:
    """The ways to define a holiday's date, such as by the day of the year or by Easter."""
    dates, month = days.to_series(), days.month_name().to_series(index=days)
    yield dates.dt.day.astype(str) + " " + month
    by_year = {year: pd.Timestamp(year, 1, 1) + pd.offsets.Easter() for year in days.year.unique()}
    easters = pd.DatetimeIndex(days.year.map(by_year))
    yield pd.Series([_from_easter(offset) for offset in (days - easters).days], days)
    nth = np.array(["first", "second", "third", "fourth", "fifth"])[(days.day - 1) // 7]
    yield "the " + pd.Series(nth, days) + " " + dates.dt.day_name() + " of " + month


def _from_easter(days: int) -> str:
    side = "before" if days < 0 else "after"
    return f"{counted(abs(days), 'day')} {side} Easter" if days else "Easter"


def _repeats(signs: pd.Series, days: pd.Series, share: float) -> pd.Series:
    """The large errors that recur in this share of the years, if chance cannot explain them."""
    from scipy.stats import binom, poisson

    years = signs.groupby(days).size()
    needed = np.maximum(np.ceil(share * years), 2)
    repeated, expected = signs != signs, 0.0
    for sign in (-1, 1):
        hits = signs == sign
        expected += binom.sf(needed - 1, years, hits.mean()).sum()
        repeated |= hits & days.map(hits.groupby(days).sum() >= needed)
    return repeated & (poisson.sf(days[repeated].nunique() - 1, expected) < _CHANCE)
