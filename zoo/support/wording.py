"""Numbers and times as a person reads them."""

import math
from collections.abc import Iterable


def amounts(values: Iterable[float], largest: float) -> list[str]:
    """Format numbers with equal decimals, so that the largest has four digits."""
    decimals = max(3 - math.floor(math.log10(largest)), 0) if 0 < largest < math.inf else 0
    return [
        f"{x:z,.{decimals}f}" if decimals < 10 and largest < 1e15 else f"{x:.3e}" for x in values
    ]


def moment(time: object) -> str:
    """Format a time. Midnight is shown as the date alone."""
    return str(time).removesuffix(" 00:00:00")
