"""Giving a note once, though many partitions give it, each with its own names and numbers."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple, Self

_NAME = r"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)"""
_LISTING = re.compile(rf"({_NAME})((?:, (?:{_NAME}))*)(?: and (\d+) more)?")
_COUNT = re.compile(r"(\d[\d,]*) ((?:absent |duplicate |empty )?(?:row|cell|time|step|event))s?\b")
_WORDS_COMPARED = 6  # later words differ between partitions, as examples and advice come and go


class Note(NamedTuple):
    """One partition's note.

    Attributes:
        kind: What it shares with the like notes of other partitions.
        amount, unit: What it counts, such as 12 and "series". The unit is empty if nothing.
        is_rough: Whether it may count the series of `edges.py`, which every partition reads.
    """

    text: str
    kind: str
    amount: int
    unit: str
    is_rough: bool = False

    @classmethod
    def of(cls, text: str, series: Collection[str], is_rough: bool = False) -> Self:
        """`series` has the names by which a note may call the partition's series."""
        amount, unit = 0, ""
        listings = (x for x in _LISTING.finditer(text) if x[1][1:-1] in series)
        if listing := next(listings, None):
            amount = 1 + len(re.findall(_NAME, listing[2])) + int(listing[3] or 0)
            unit = "series"
        elif count := _COUNT.search(text):
            amount, unit = int(count[1].replace(",", "")), f"{count[2]}s"
        words = re.findall(r"[^\W\d]+", _LISTING.sub("", text))[:_WORDS_COMPARED]
        kind = " ".join(word.removesuffix("s") for word in words)
        return cls(text, kind, amount, unit, is_rough)


def merged(notes: Iterable[Note]) -> list[str]:
    """The first note of each kind, followed by the count of them all."""
    by_kind: dict[str, list[Note]] = {}
    for note in notes:
        by_kind.setdefault(note.kind, []).append(note)
    return [_with_count(alike) for alike in by_kind.values()]


def unrepeated(texts: Iterable[str], others: Iterable[Note]) -> list[str]:
    """The notes that are not of a kind with any of the others."""
    kinds = {note.kind for note in others}
    return [text for text in texts if Note.of(text, ()).kind not in kinds]


def _with_count(alike: list[Note]) -> str:
    first = alike[0]
    if len(alike) == 1:
        return first.text
    amount = sum(note.amount for note in alike if note.unit == first.unit)
    about = "about " * first.is_rough
    in_all = f", on {about}{amount:,} {first.unit} in all" if first.unit else ""
    return f"{first.text} (This is the first of {len(alike):,} such notes{in_all}.)"
