"""Numbers with something written beside them: 7.2 p, <1, 29.86K."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from zoo.reading.values.numbers import MISSING, is_number

# The letters of statistical offices (p for provisional, e for estimated), and footnote marks.
FLAG = re.compile(
    r"(?: +(?:[bcdefinprsuxz]{1,3}|[EFPR])| ?[*†‡]+| ?[(\[][a-zA-Z]{1,2}[)\]]"
    r"| ?[¹²³⁴-⁹][⁾)]|(?<=\d) \d\)"
    r"|(?:(?<=[.,]\d)|(?<=[.,]\d\d))[epr])$"  # 7.2p, but not 720p
)
# After a label, where a workbook's raised 1) is saved as plain text: 2022 with it reads 20221).
_FOOTNOTES = re.compile(r"(?: ?(?:[*†‡]|[⁽(]?[¹²³⁴-⁹][⁾)]?|[(\[]?\d[)\]]|[(\[][a-z][)\]]),?)+$")
YEAR = re.compile(r"(18|19|20)\d\d")
_LIMIT = re.compile(r"(<=?|≤|>=?|≥) ?")
_POWERS = {"K": 3, "k": 3, "M": 6, "mn": 6, "B": 9, "bn": 9, "T": 12, "万": 4, "亿": 8}
_SUFFIX = re.compile(rf"(?<=\d) ?({'|'.join(_POWERS)})$")
_FEW_CODES = 12
_LONGEST_LABEL = 20


class Annotated(NamedTuple):
    """A cell, taken apart.

    Attributes:
        number: The number as written, or the mark for a missing one.
        factor: What it is to be multiplied by.
        kind: "flag", "limit" or "suffix"; empty for a plain cell.
    """

    number: str
    factor: float = 1.0
    kind: str = ""

    def scale(self, value: float) -> float:
        """The value times the factor, in decimal, so that 29.86K is 29860 exactly."""
        return float(Decimal(repr(value)) * Decimal(repr(self.factor)))


REMARKS = {
    "flag": "Left out the flags beside the numbers in {}, such as p for provisional.",
    "limit": "In {}, a value below a limit, as in '<1', was taken as half the limit, and one above "
    "a limit as the limit. To leave them out, list them in --data.missing_values.",
    "suffix": "Expanded the suffixes in {}, such as K for thousands and M for millions.",
}


def take_apart(text: str) -> Annotated:
    """The cell's number and annotation. Any other text comes back as it is."""
    if flag := FLAG.search(text):
        cell = Annotated(text[: flag.start()], kind="flag")
    elif limit := _LIMIT.match(text):
        cell = Annotated(text[limit.end() :], 0.5 if limit[1][0] in "<≤" else 1.0, "limit")
    elif suffix := _SUFFIX.search(text):
        cell = Annotated(text[: suffix.start()], 10.0 ** _POWERS[suffix[1]], "suffix")
    else:
        return Annotated(text)
    is_value = is_number(cell.number) or (cell.kind == "flag" and cell.number in MISSING - {""})
    return cell if is_value else Annotated(text)


def is_annotated_number(text: str) -> bool:
    """Whether the cell alone shows that it is one; 3M and 4K may be names."""
    cell = take_apart(text)
    return bool(cell.kind) and not (cell.kind == "suffix" and cell.number.isdecimal())


def are_amounts(cells: Sequence[Annotated], name: str) -> bool:
    """Whether a column's distinct cells are numbers, rather than codes such as 1M, 3M and 6M."""
    numbers = [cell for cell in cells if is_number(cell.number)]
    if not any(cell.kind for cell in cells) or 2 * len(numbers) < len(cells) - 2:
        return False
    if len(numbers) > 1 and all(
        cell.kind == "limit" for cell in numbers
    ):  # classes, such as <50 and >50
        return False
    suffixed = [cell for cell in numbers if cell.kind == "suffix"]
    if suffixed and re.search("temp|kelvin", name, re.I):
        return False
    are_whole = suffixed and all(cell.number.isdecimal() for cell in suffixed)
    return not are_whole or len(numbers) > _FEW_CODES


def without_footnotes(label: str) -> str:
    """A year or a month's name, less the marks that point to footnotes."""
    return _FOOTNOTES.sub("", label) if len(label) <= _LONGEST_LABEL else label
