"""Where the table lies among titles, units and footnotes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from itertools import pairwise

from zoo.reading.names import says_time
from zoo.reading.times.clock import split_clock
from zoo.reading.times.dates import is_date, read_month, read_quarter
from zoo.reading.values.annotations import (
    YEAR,
    is_annotated_number,
    take_apart,
    without_footnotes,
)
from zoo.reading.values.numbers import MISSING, is_number

Row = Sequence[str]
Kind = Enum("Kind", "EMPTY NUMBER DATE WORD")

_COLUMNS_SEEN = 40
_MONTHS = 12
_TOTAL = re.compile(
    r"((grand |sub)?totals?|totale|sum|summe|gesamt|average|mean|итого|всего|合计|合計)\b", re.I
)
_UNIT = re.compile(
    r"[\[(].*[\])]|.*[%°/²³^].*|[kMGmµ]?(Wh?|V|VA|A|g|m|Pa|bar|l|s|Hz)|hPa|deg ?[CF]?|[CFK$€£-]"
    r"|pp[mb]|pcs|units?|USD|EUR|UTC|TS|RN|Avg|Smp|Tot|(?i:yyyy.*|dd.mm.*|hh:mm.*)"
)


@lru_cache(maxsize=2**14)
def kind_of(cell: str) -> Kind:
    """What a cell looks like. Times of day count as dates."""
    cell = cell.strip()
    if cell in MISSING:
        return Kind.EMPTY
    if not any(map(str.isdigit, cell)):
        return Kind.WORD
    if is_number(cell) or is_annotated_number(cell):
        return Kind.NUMBER
    shaped = re.fullmatch(r"\d+[-/.]\d+[-/.]\d+.{0,20}", cell) or not split_clock(cell)[0]
    return Kind.DATE if shaped or is_date(cell) else Kind.WORD


def count_values(row: Row) -> int:
    """How many of a row's first cells are numbers or dates."""
    return sum(kind_of(cell) in (Kind.NUMBER, Kind.DATE) for cell in row[:_COLUMNS_SEEN])


def is_blank(row: Row) -> bool:
    """Whether a row has nothing but separators and spaces."""
    return not any(cell.strip() for cell in row)


@dataclass(frozen=True)
class Body:
    """What the rows of data look like.

    Attributes:
        kinds: The usual kind of each of the first columns.
    """

    kinds: tuple[Kind, ...]

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Body":
        """Judged by the later of the first rows, which are past any titles."""
        filled = [row for row in rows if count_values(row)]
        later = filled[len(filled) // 2 :][-60:]
        width = min(_COLUMNS_SEEN, sorted(map(len, later))[len(later) // 2]) if later else 0
        kinds = []
        for i in range(width):
            seen = Counter(kind_of(row[i]) for row in later if i < len(row))
            del seen[Kind.EMPTY]
            kinds.append(seen.most_common(1)[0][0] if seen else Kind.EMPTY)
        return cls(tuple(kinds))

    def paired(self, row: Row) -> list[tuple[str, Kind]]:
        """Each of the row's first cells with its column's kind."""
        return list(zip(row, self.kinds, strict=False))

    def matches(self, row: Row, kind: Kind) -> int:
        """How many of the row's cells are of this kind, in columns that are."""
        return sum(kind_of(cell) == usual == kind for cell, usual in self.paired(row))

    def holds(self, row: Row) -> bool:
        """Whether the row is plainly one of data."""
        if Kind.DATE in self.kinds:
            return self.matches(row, Kind.DATE) > 0
        numbers = self.matches(row, Kind.NUMBER)
        words = sum(kind_of(cell) == Kind.WORD for cell in row[:_COLUMNS_SEEN])
        return numbers > words - self.matches(row, Kind.WORD) and 2 * len(row) > len(self.kinds)

    def has_faulty_date(self, row: Row) -> bool:
        """Whether the row would be data, were the digits in its date column a date."""
        dates = "".join(cell for cell, kind in self.paired(row) if kind == Kind.DATE)
        return dates.strip()[:1].isdigit() and self.matches(row, Kind.NUMBER) > 0

    def is_footer(self, row: Row) -> bool:
        """Whether a last row is a total or a remark, rather than data with a fault in it."""
        filled = [cell.strip() for cell in row if cell.strip()]
        if not filled:
            return True
        if self.matches(row, Kind.DATE):
            return False
        if _TOTAL.match(filled[0]):
            return True
        if len(self.kinds) == 1:
            return " " in filled[0] and not any(map(str.isdigit, filled[0]))
        if self.matches(row, Kind.NUMBER):
            dates = [cell for cell, kind in self.paired(row) if kind == Kind.DATE]
            return bool(dates) and not any(map(str.isdigit, "".join(dates)))
        is_legend = len(filled[0]) < 4 and [kind_of(cell) for cell in filled[1:]] == [Kind.WORD]
        if is_legend and Kind.WORD not in self.kinds[1:2]:  # "p, provisional"
            return True
        return Kind.DATE in self.kinds or len(row) < len(self.kinds) or len(filled) == 1

    def has_values(self, row: Row) -> bool:
        """Whether the row has a number or a date where the data has them."""
        return self.matches(row, Kind.NUMBER) + self.matches(row, Kind.DATE) > 0


def find_header(rows: Sequence[Row], body: Body, is_first: bool) -> tuple[int | None, int]:
    """(the header's row, if there is one; the first row of data).

    Args:
        rows: The first rows of the file.
        body: What the data looks like.
        is_first: Whether the user has said that no title precedes the header.
    """
    filled = [i for i, row in enumerate(rows) if not is_blank(row)]
    holds = [body.holds(rows[i]) for i in filled]
    # One line of a preamble may look like data by chance; most of the next few will not.
    runs = (n for n in range(len(filled)) if holds[n] and _mostly(holds[n : n + 5]))
    first = filled[0] if is_first else filled[next(runs, min(1, len(filled) - 1))]
    while not is_first and first and body.has_faulty_date(rows[first - 1]):
        first -= 1
    if _counts_across(rows[first], rows[first + 1 : first + 3]):
        return first, first + 1
    if is_first and holds[0]:
        return None, first
    above = [first] if is_first else [i for i in filled if i < first][-5:]
    needed = max(1, sum(kind != Kind.EMPTY for kind in body.kinds) // 2)
    able = [
        i
        for i in above
        if sum(bool(cell.strip()) for cell in rows[i]) >= needed
        and len(rows[i]) >= min(2, len(body.kinds))
    ]
    if not able and not is_first:
        return None, first
    header = max(able or above, key=lambda i: (_naming(rows[i], body), i))
    below = (i for i in filled if i > header and (count_values(rows[i]) or _is_void(rows[i])))
    start = next(below, header + 1)
    return header, header + 1 if len(body.kinds) == 1 or start > header + 4 else start


def quality_codes(heading: Sequence[Row], sample: Sequence[Row]) -> list[int]:
    """The columns of single digits that repeat a value's name, with a label that it lacks below.

    Args:
        heading: The header, and any rows between it and the data.
        sample: The first rows of data.
    """
    header, labels = heading[0], heading[-1]
    if len(heading) == 1 or len(labels) != len(header):
        return []
    return [
        place
        for place, name in enumerate(header)
        if name.strip()
        and labels[place].strip()
        and not labels[header.index(name)].strip()
        and all(len(row[place].strip()) < 2 for row in sample if place < len(row))
    ]


def _mostly(flags: Sequence[bool]) -> bool:
    return 2 * sum(flags) >= len(flags)


def _is_void(row: Row) -> bool:
    """A row of data whose values are all missing, as opposed to a row of units."""
    return all(kind_of(cell) == Kind.EMPTY for cell in row)


def _naming(row: Row, body: Body) -> float:
    """Score a row as a header: it should have many different words that are not units."""
    cells = {cell.strip() for cell in row[: len(body.kinds)]} - {""}
    words = [cell for cell in cells if kind_of(cell) == Kind.WORD]
    score = len(cells) / 2 + sum(not _UNIT.fullmatch(word) for word in words) / 2
    fits = len(body.kinds) in (_COLUMNS_SEEN, len(row), len(row) + 1)
    timed = any(says_time(cell) and kind != Kind.WORD for cell, kind in body.paired(row))
    covers_dates = any(cell.strip() and kind == Kind.DATE for cell, kind in body.paired(row))
    return score + fits + 0.75 * timed + 0.1 * covers_dates


def _counts_across(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row of numbers is a header, such as 0, 1, 2 or 1990, 1991, 1992."""

    def counts(cells: Row) -> bool:
        cells = [_bare(cell) for cell in cells if cell.strip()]
        numbers = [int(cell) for cell in cells if cell.isdecimal()]
        if len(numbers) < 2 or len(numbers) < len(cells) - 6:
            return False
        if numbers[0] == 0:
            return numbers == list(range(len(numbers))) and len(numbers) >= len(cells) - 1
        if numbers[0] == 1 and not cells[0].isdecimal():  # numbered days or months, after a name
            return len(numbers) >= _MONTHS and numbers == list(range(1, len(numbers) + 1))
        years = list(dict.fromkeys(numbers))  # some may be restated, or head a second block
        is_even = {b - a for a, b in pairwise(years)} in ({1}, {-1}, {5}, {10})
        return len(years) > 2 and 1800 < years[0] < 2100 and is_even

    def is_period(cells: Row) -> bool:
        return bool(cells and (read_month(cells[0]) or read_quarter(cells[0])))

    # Any years are a header above the names of months or quarters.
    if below and all(map(is_period, below)) and not is_period(row):
        years = [_bare(cell) for cell in row[1:] if kind_of(_bare(cell)) == Kind.NUMBER]
        if years and all(map(YEAR.fullmatch, years)):
            return True
    # "0,1" alone is likelier to be data than names.
    is_dated = any(kind_of(_bare(cell)) == Kind.DATE for cell in row[:_COLUMNS_SEEN])
    return len(row) > 2 and not is_dated and counts(row) and not any(map(counts, below))


def _bare(cell: str) -> str:
    return take_apart(without_footnotes(cell.strip())).number
