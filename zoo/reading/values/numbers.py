"""Numbers as people write them: 1.234,5 and $1,234.50 and (12) and 7 %."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

# Text keeps most of these: "None" may be a category. In a column of numbers they are missing.
MISSING_TEXT = frozenset({"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "<NA>"})
MISSING = MISSING_TEXT | {
    *("na", "n.a.", "N.A.", "NAN", "-nan", "NaT", "Null", "None", "none", "\\N", "missing"),
    *("#NV", "#Н/Д", "?", ".", "..", "...", "…", "-", "--", "---", "–", "—", ":"),
}
SIGNS = re.compile(r"R\$|US\$|[%$€£¥₹₽₩₺]|\b(?:USD|EUR|GBP|CHF)\b|(?:руб\.?|zł|kr\.?)$")
_POINTED = re.compile(r"-?\d+\.(?!\d{3}$)\d+")  # the usual number, which needs no second look
TRUTH = {"true": 1.0, "false": 0.0}


def read_number(text: str, decimal: str) -> float | None:
    """The number that the text spells with this decimal mark, if it spells one."""
    pattern = _pattern(decimal)
    if not pattern.fullmatch(text):
        text = _bare(text)
        if re.fullmatch("[+-]?inf(inity)?", text.lower()):
            return float(text)
        if not pattern.fullmatch(text):
            return TRUTH.get(text.lower())
    grouping = "," if decimal == "." else "."
    return float(text.replace(grouping, "").replace(" ", "").replace("'", "").replace(",", "."))


def is_number(text: str) -> bool:
    """Whether the text is a number with either decimal mark."""
    return read_number(text, ".") is not None or read_number(text, ",") is not None


def evident_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that more of the texts need, if any of them can be read only one way."""
    balance = sum(
        bool(_POINTED.fullmatch(text))
        or (read_number(text, ".") is not None) - (read_number(text, ",") is not None)
        for text in texts
        if "." in text or "," in text
    )
    return "." if balance > 0 else "," if balance < 0 else None


def is_ambiguous(text: str) -> bool:
    """Whether the text is one number with a decimal point and another with a decimal comma."""
    point, comma = read_number(text, "."), read_number(text, ",")
    return point is not None and comma is not None and point != comma


@cache
def _pattern(decimal: str) -> re.Pattern[str]:
    group, mark = "[, ']" if decimal == "." else "[. ']", re.escape(decimal)
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+"
    if decimal == ".":
        whole += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # lakhs and crores
    return re.compile(rf"[+-]?(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?")


def _bare(text: str) -> str:
    """Without currency and percent signs, and with every kind of minus in front."""
    if "²" not in text and "³" not in text:  # which would become digits
        text = unicodedata.normalize("NFKC", text)
    text = SIGNS.sub("", text.replace("−", "-").replace("–", "-").replace("’", "'")).strip()
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1].strip()
    return "-" + text[:-1] if text.endswith("-") else text.replace("- ", "-", 1)
