"""Numbers and times as a person reads them."""

import math
from collections.abc import Iterable


def amounts(values: Iterable[float], largest: float) -> list[str]:
    """With the same decimals, which give the largest four digits."""
    decimals = max(3 - math.floor(math.log10(largest)), 0) if 0 < largest < math.inf else 0
    return [
        f"{x:z,.{decimals}f}" if decimals < 10 and largest < 1e15 else f"{x:.3e}" for x in values
    ]


def moment(time: object) -> str:
    """A time, without a midnight."""
    return str(time).removesuffix(" 00:00:00")
