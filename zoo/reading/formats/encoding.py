"""From a file's bytes to UTF-8."""

import codecs

import chardet
import numpy as np

from zoo.reading.context import Context
from zoo.support.errors import ZooError

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# Those that spreadsheets write. With a longer list, chardet is wrong more often.
_CODE_PAGES = ("cp1252", "cp1251", "koi8-r", "gb18030", "cp932", "cp949", "big5hkscs")
_SAMPLE_BYTES = 200_000
_SPACED = bytes.maketrans(bytes(range(64)), b" " * 64)  # no half of a double byte is so low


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
    sample = data[:_SAMPLE_BYTES] if b"\0" in data else _words(data)  # UTF-16 must keep its pairs
    found = chardet.detect(sample, include_encodings=_UNICODE + pages, compat_names=False)
    if (encoding := found["encoding"] or "utf-8") not in (*_UNICODE, before):
        context.note(
            f"The text is not UTF-8 and was read as {encoding}. If names look wrong, set "
            "--data.encoding."
        )
    return encoding


def _words(data: bytes) -> bytes:
    """Each word once, from a little before the first that is not ASCII.

    Numbers and repeats are most of a table, and would drown the signs of its language.
    """
    start = max(int(np.argmax(np.frombuffer(data, np.uint8) > 127)) - 1000, 0)
    words = data[start : start + _SAMPLE_BYTES].translate(_SPACED).split()
    whole = words[:-1] if start + _SAMPLE_BYTES < len(data) else words
    return b",".join([*dict.fromkeys(whole), b""])


def _damaged(data: bytes, place: int, name: str, fault: str) -> ZooError:
    line = data.count(b"\n", 0, place) + 1
    return ZooError(
        f"Line {line} of {name} {fault}. Mend the line, or give the file's encoding in "
        "--data.encoding."
    )
