"""One date in text: 31/01/2024, 31 Jan 24, 2024-01, 2024Q1, 2024-W05, 20240131."""

import re
import unicodedata
from datetime import date
from typing import Any

from zoo.reading.times.clock import split_clock

ORDERS = ("dmy", "mdy", "ymd")
# Three numbers that do not begin with a year in full, so that their order is open.
OPEN_ORDER = re.compile(r"(?<!\d)\d\d?([-/. ]) ?\d\d?[-/. ] ?(\d\d|\d{4})(?!\d)")

_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari январь января",
    "february februar février febrero febbraio fevereiro februari февраль февраля",
    "march märz mrz mars marzo março maart mrt март марта",
    "april avril abril aprile апрель апреля",
    "may mai mayo maggio maio mei май мая",
    "june juni juin junio giugno junho июнь июня",
    "july juli juillet julio luglio julho июль июля",
    "august août agosto augustus август августа",
    "september septembre septiembre settembre setembro сентябрь сентября",
    "october oktober octobre octubre ottobre outubro октябрь октября",
    "november novembre noviembre novembro ноябрь ноября",
    "december dezember décembre diciembre dicembre dezembro декабрь декабря",
)
_MONTH_OF = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(
    "(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|t|of|at|de|г|fy|[年月日년월일]"
)
_MONTHS_IN = {"q": 3, "qtr": 3, "h": 6, "s": 6, "m": 1}
_QUARTER_WORD = r"(?:q|qtr|quarter|quartal|t|trim|trimestre|kwartaal|кв|квартал|季度)"
_QUARTER = re.compile(
    rf"{_QUARTER_WORD}\.? ?([1-4])|(i{{1,3}}|iv)"
    rf"|第?([1-4]|i{{1,3}}|iv)(?:st|nd|rd|th|er|e|[.º°]|-?й)? ?{_QUARTER_WORD}"
)
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}


def read_date(text: str, order: str = "dmy") -> date | None:
    """The date, or the first day of the period. `order` counts only where it is open."""
    try:
        return _read(text, order)
    except (ValueError, OverflowError):
        return None


def read_month(text: str) -> int | None:
    """The number of a month given by name."""
    text = unicodedata.normalize("NFC", text).strip(" .").casefold()
    return int(text[:-1]) if re.fullmatch("(0?[1-9]|1[012])[月월]", text) else _MONTH_OF.get(text)


def read_quarter(text: str) -> int | None:
    """The number of a quarter with no year: Q1, 1st quarter, I квартал, IV, Jan-Mar."""
    if len(ends := re.split(" ?[-\u2013] ?", text)) == 2 and (last := read_month(ends[1])):
        return last // 3 if last % 3 == 0 and read_month(ends[0]) == last - 2 else None
    if not (match := _QUARTER.fullmatch(text.strip(" .").casefold())):
        return None
    number = match[match.lastindex or 0]
    return _ROMAN.get(number) or int(number)


def full_year(two_digits: Any) -> Any:
    """Expand two-digit years, to the latest year that is at most ten years ahead."""
    latest = date.today().year + 10
    return latest - (latest - two_digits) % 100


def is_date(text: str) -> bool:
    """Whether the text is a date in some order, with or without a time of day."""
    if re.fullmatch(r"[#№] ?\d+", text):  # an order's number
        return False
    day = split_clock(interval_start(text))[0]
    return len(text) < 80 and any(read_date(day, order) for order in ORDERS)


def interval_start(text: str) -> str:
    """'2024-01-01 00:00 - 2024-01-01 01:00' goes by its start."""
    start, dash, end = text.partition(" - ")
    alike = dash and re.sub(r"\d", "0", end).startswith(re.sub(r"\d", "0", start))
    return start if alike and len(start) > 4 else text


def _read(text: str, order: str) -> date | None:
    text = unicodedata.normalize("NFC", text).casefold()
    numbers = re.findall(r"\d+", text)
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not _FILLER.fullmatch(word)]
    if not words:
        return _from_numbers(numbers, order)
    if len(words) > 1:
        return None
    if month := _MONTH_OF.get(words[0]):
        if len(numbers) == 2:
            day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
            return date(_year(year), month, int(day))
        # "Jan-24" is how spreadsheets show a month, but "24-Jan" is a day with no year.
        if len(numbers) == 1 and (len(numbers[0]) == 4 or text.strip()[0].isalpha()):
            return date(_year(numbers[0]), month, 1)
        return None
    if len(numbers) < 2:
        return None
    year, part, *rest = numbers if len(numbers[0]) == 4 else numbers[::-1]
    if words[0] in ("w", "week", "kw") and len(year) == 4 and len(rest) < 2:
        return date.fromisocalendar(int(year), int(part), int(rest[0]) if rest else 1)
    if words[0] in _MONTHS_IN and not rest and (len(year) == 4 or words[0] == "q"):
        return date(_year(year), (int(part) - 1) * _MONTHS_IN[words[0]] + 1, 1)
    return None


def _from_numbers(numbers: list[str], order: str) -> date | None:
    if len(numbers) == 1 and len(digits := numbers[0]) in (4, 6, 8):
        return date(int(digits[:4]), int(digits[4:6] or 1), int(digits[6:] or 1))
    if len(numbers) == 2:
        year, month = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return date(int(year), int(month), 1) if len(year) == 4 and len(month) < 3 else None
    if len(numbers) == 3 and len(numbers[1]) < 3:
        field = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
        return date(_year(field["y"]), int(field["m"]), int(field["d"]))
    return None


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    return int(digits) if len(digits) == 4 else full_year(int(digits))
