"""The probabilities behind an interval's level, such as 80 (percent)."""

from collections.abc import Collection, Sequence
from numbers import Real
from typing import TypeAlias

from zoo.support.arguments import plain
from zoo.support.errors import ZooError

LEVELS = (80, 95)
_MOST_LEVELS = 200  # one for every half percent; each adds two columns to a forecast

Levels: TypeAlias = float | Collection[float]


def checked_levels(levels: Levels) -> list[float]:
    """One level, or any collection of them, as a list."""
    listed = given if isinstance(given := plain(levels), list) else [given]
    if wrong := [x for x in listed if not (isinstance(x, Real) and 1 <= float(x) < 100)]:
        raise ZooError(
            f"An interval's level is a percentage from 1 to below 100, not {wrong[0]!r}."
        )
    if len(listed) > _MOST_LEVELS:
        raise ZooError(
            f"--levels has {len(listed):,} levels, and the limit is {_MOST_LEVELS}. Ask for fewer."
        )
    return listed


def bounds_of(levels: Levels) -> dict[str, float]:
    """The name and the probability of each end of the central intervals, given in percent."""
    levels = checked_levels(levels)
    sides = (("lo", -1), ("hi", 1))
    return {
        f"{side}-{level:g}": 0.5 + sign * level / 200 for level in levels for side, sign in sides
    }


def trained_probabilities(quantiles: Sequence[float]) -> list[float]:
    """The quantiles that a network trains: those asked for, and the median."""
    if not all(0 < q < 1 for q in quantiles) or not min(quantiles) < 0.5 < max(quantiles):
        raise ZooError(
            f"--model.quantiles must lie between 0 and 1, on both sides of 0.5; not {quantiles}."
        )
    return sorted({*quantiles, 0.5})
