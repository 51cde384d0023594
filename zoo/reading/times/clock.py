"""Times of day and UTC offsets in text."""

import re

SECOND = 1_000_000
HOUR = 3600 * SECOND

_ZONES = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2},
    **{"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "AEST": 10, "AEDT": 11},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
_HALF = r"[AaPp]\.? ?[Mm]\b\.?"
_ZONE = rf"(?:(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|{'|'.join(_ZONES)})\b"
_TAIL = rf"(?: ?{_HALF})?(?: ?{_ZONE})?(?: UTC)?"
_WITH_COLON = re.compile(rf"(?<!\d)\d\d?:\d\d(?::\d\d(?:[.,:]\d+)?)?(?!\d){_TAIL}")
# With no colon, a time is known by coming after a whole date, or by its AM or PM.
_AFTER_DATE = re.compile(
    rf"(?:\d+[-/.]\w+[-/.]\d+|\d{{8}})[T _-]+(\d\d?(?:[.h-]?\d\d){{0,2}}h?{_TAIL})$"
    rf"|\s(\d\d? ?{_HALF})$"
)
_FIELDS = re.compile(
    rf"(\d\d?)(?:[:.h-]?(\d\d)(?:[:.-]?(\d\d)(?:[.,:](\d+))?)?)?h? ?({_HALF})? ?({_ZONE})?(?: UTC)?"
)


def split_clock(text: str) -> tuple[str, str]:
    """(the date, the time of day with its offset), either of which may be empty."""
    if match := _WITH_COLON.search(text):
        start, end = match.span()
    elif match := _AFTER_DATE.search(text):
        start, end = match.span(match.lastindex or 0)
    else:
        return text, ""
    return text[:start] + text[end:], text[start:end]


def read_clock(text: str) -> tuple[int, int | None] | None:
    """(microseconds since midnight, the UTC offset in microseconds), if the text is a time."""
    if not text:
        return 0, None
    if not (match := _FIELDS.fullmatch(text)):
        return None
    hour, minute, second = (int(field or 0) for field in match.groups()[:3])
    fraction, half, zone = match.groups()[3:]
    if half:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (half[0] in "Pp")
    if minute > 59 or second > 60 or (hour, minute) > (24, 0):
        return None
    micro = int((fraction or "").ljust(6, "0")[:6])
    offset = _offset(zone) if zone else None
    if offset and abs(offset) > 14 * HOUR:
        return None
    return hour * HOUR + (60 * minute + second) * SECOND + micro, offset


def _offset(zone: str) -> int:
    if zone in _ZONES:
        return _ZONES[zone] * HOUR
    digits = re.sub(r"\D", "", zone)
    hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
    return (-1 if "-" in zone else 1) * (hours * HOUR + minutes * 60 * SECOND)
