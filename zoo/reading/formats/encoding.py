"""From a file's bytes to UTF-8."""

import codecs

import chardet
import numpy as np

from zoo.reading.context import Context
from zoo.support.errors import ZooError

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# Those that spreadsheets write. With a longer list, chardet is wrong more often.
_CODE_PAGES = ("cp1252", "cp1251", "gb18030", "cp932", "cp949", "big5hkscs")
_SAMPLE_BYTES = 20_000
_NO_LETTERS = b'0123456789,;.-:/"\t\r\n'  # most of a table, and no sign of its language


def to_utf8(data: bytes, name: str, context: Context) -> bytes:
    """The text as UTF-8 with no byte-order mark."""
    if data.isascii() and b"\0" not in data and context.options.encoding in (None, "utf-8"):
        context.found["encoding"] = "utf-8"
        return data
    encoding = context.found["encoding"] = context.options.encoding or _detected(data, context)
    try:
        data = data.decode(encoding).encode().removeprefix(codecs.BOM_UTF8)
    except LookupError as error:
        raise ZooError(
            f"--data.encoding {encoding!r} is not known. Try utf-8, cp1252 or cp1251."
        ) from error
    except UnicodeError as error:
        raise _damaged(data, getattr(error, "start", 0), name, f"is not {encoding} text") from error
    if (zero := data.find(b"\0")) >= 0:
        raise _damaged(data, zero, name, "has a zero byte: the file is damaged or is not text")
    return data


def _detected(data: bytes, context: Context) -> str:
    before = context.remembered.get("encoding") or "utf-8"
    pages = _CODE_PAGES if before.startswith("utf") else (before,)
    sample = data if b"\0" in data else _letters(data)  # UTF-16 must keep its pairs of bytes
    found = chardet.detect(
        sample, max_bytes=_SAMPLE_BYTES, include_encodings=_UNICODE + pages, compat_names=False
    )
    if (encoding := found["encoding"] or "utf-8") not in (*_UNICODE, before):
        context.note(
            f"The text is not UTF-8 and was read as {encoding}. If names look wrong, set "
            "--data.encoding."
        )
    return encoding


def _letters(data: bytes) -> bytes:
    """The text without its numbers, from a little before the first letter that is not ASCII."""
    first = int(np.argmax(np.frombuffer(data, np.uint8) > 127))
    return data[max(first - 1000, 0) : first + 50 * _SAMPLE_BYTES].translate(None, _NO_LETTERS)


def _damaged(data: bytes, place: int, name: str, fault: str) -> ZooError:
    line = data.count(b"\n", 0, place) + 1
    return ZooError(
        f"Line {line} of {name} {fault}. Mend the line, or give the file's encoding in "
        "--data.encoding."
    )
