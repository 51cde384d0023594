"""The dates of a place's holidays, from the holidays library."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from zoo.support.errors import ZooError, suggest

WORKING_WEEKEND = "Working weekend day"
"""A working Saturday or Sunday, to make up for a day off."""

Calendar = Mapping[str, np.ndarray]
"""Each holiday's dates, sorted."""

_SUNDAY = 6
_YEARS_AROUND = 3  # enough to see on which date a holiday usually falls
_SAME_HOLIDAY = 0.75  # the share of dates in common; a new release of the library corrects a few


@lru_cache(maxsize=8)
def day_off_in(place: str) -> int:
    """The last day of a country's weekend, counted from Monday."""
    import holidays

    return max(holidays.country_holidays(re.split("[-_]", place.strip())[0].upper()).weekend)


@lru_cache(maxsize=8)
def calendar_of(place: str, first: int, last: int, observed: bool = True) -> Calendar:
    """The holidays of a country or a region, from the first year to the last."""
    import holidays

    country, _, region = place.strip().replace("_", "-").partition("-")
    countries = holidays.list_supported_countries()
    if (regions := countries.get(country.upper())) is None:
        raise ZooError(
            f"--data.holidays {place!r} is not known. Give a country's ISO code, such as DE, or "
            "one with a region's, such as US-CA."
        )
    subdivision = next((each for each in regions if each.upper() == region.upper()), None)
    if region and not subdivision:
        raise ZooError(
            f"--data.holidays: {country.upper()} has no region {region!r}. "
            + suggest(region, regions)
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about years past a lunar calendar's table
        # The names are in the checkpoint, so they must not follow the user's language.
        found = holidays.country_holidays(
            country.upper(),
            subdivision,
            range(
                max(first - _YEARS_AROUND, date.min.year),
                min(last + _YEARS_AROUND, date.max.year) + 1,
            ),
            observed=observed,
            language="en_US",
        )
    dates: dict[str, set[date]] = defaultdict(set)
    for day in found:
        for name in found.get_list(day):
            dates[re.sub(r" *\(.*\)", "", name)].add(day)  # "(observed)" is the same holiday
    dates = {name: days | _left_out_sundays(days) for name, days in dates.items()}
    dates[WORKING_WEEKEND] = found.weekend_workdays
    kept = {name: sorted(x for x in dates[name] if first <= x.year <= last) for name in dates}
    return {name: np.array(days, "M8[D]") for name, days in sorted(kept.items()) if days}


def current_name(place: str, name: str, stored: Sequence[str]) -> str:
    """What the library now calls the holiday that had this name and these dates."""
    dates = np.array(stored, "M8[D]")
    if not len(dates):
        return name
    calendar = calendar_of(place, dates[0].item().year, dates[-1].item().year)
    shared = {
        other: len(np.intersect1d(dates, days)) / len(np.union1d(dates, days))
        for other, days in calendar.items()
    }
    best = max(shared, key=lambda other: (shared[other], other == name), default=name)
    return best if shared.get(best, 0) >= _SAME_HOLIDAY else name


def _left_out_sundays(days: set[date]) -> set[date]:
    """Some countries, such as Spain, list no holiday in a year in which its date is a Sunday."""
    years = {day.year for day in days}
    (month, number), count = Counter((day.month, day.day) for day in days).most_common(1)[0]
    if count < max(2, len(years) / 2) or (month, number) == (2, 29):
        return set()
    usual = (date(year, month, number) for year in set(range(min(years), max(years))) - years)
    return {day for day in usual if day.weekday() == _SUNDAY}
