"""Finding a text file's encoding."""

import codecs

from zoo.reading.context import Context
from zoo.reading.formats.code_pages import decodes, find_code_page
from zoo.support.errors import ZooError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def to_utf8(data: bytes, name: str, context: Context) -> bytes:
    """The text as UTF-8 with no byte-order mark."""
    is_plain = data.isascii() and b"\0" not in data
    if is_plain and context.options.encoding in (None, "utf-8"):
        context.found["encoding"] = "utf-8"
        return data
    marked = next((found for mark, found in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or context.options.encoding or _unmarked(data, context)
    context.found["encoding"] = encoding
    if encoding != "utf-8" or not data.isascii():
        try:
            data = data.decode(encoding).encode().removeprefix(codecs.BOM_UTF8)
        except LookupError as error:
            raise ZooError(
                f"--data.encoding {encoding!r} is not known. Try utf-8, cp1252 or cp1251."
            ) from error
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise ZooError(
                f"Line {line} of {name} is not {encoding} text. Mend the line, or give the file's "
                "encoding in --data.encoding."
            ) from error
    if (zero := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, zero) + 1
        raise ZooError(
            f"Line {line} of {name} has a zero byte: the file is damaged or is not text. If it is "
            "text, mend the line or give the encoding in --data.encoding."
        )
    return data


def _unmarked(data: bytes, context: Context) -> str:
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.isascii() or b"\0" in head or decodes(data, "utf-8") or _is_mostly_utf8(data):
        return "utf-8"
    before = context.remembered.get("encoding") or "utf"
    if not before.startswith("utf") and decodes(data, before):
        return before
    encoding = find_code_page(data)
    context.note(
        f"The text is not UTF-8 and was read as {encoding}. If names look wrong, set "
        "--data.encoding."
    )
    return encoding


def _is_mostly_utf8(data: bytes) -> bool:
    """A few stray bytes make damaged UTF-8, which a code page would garble from end to end."""
    text = data.decode("utf-8", "ignore")
    stray = len(data) - len(text.encode())
    return len(text) - len(text.encode("ascii", "ignore")) >= 4 * stray
