"""An option in a message is spelled as its reader would type it.

Messages are written with flags, and a flag with its value stands in backticks. In Python
--data.horizon reads `horizon`, and `--data.transform none` reads `transform='none'`.
"""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from zoo.support.notes import passes

_FLAG = r"--(?:(?:model|data|trainer)\.)?([a-z_]+)"
# A user's quoted text and a whole command are matched first, so as to stay as they are.
_PARTS = re.compile(rf"(?<!\w)'[^']*'(?!\w)|`(?:zoo|pip) [^`]*`|`(--[^`]*)`|(?<![\w-]){_FLAG}")
_typed = ContextVar[tuple[str, ...] | None]("typed", default=None)


@contextmanager
def command_line(typed: Sequence[str] | None = ()) -> Iterator[None]:
    """Write messages for someone who has `typed` these arguments; with None, for Python."""
    token = _typed.set(None if typed is None else tuple(typed))
    try:
        yield
    finally:
        _typed.reset(token)


def typed_command() -> tuple[str, ...] | None:
    """What follows `zoo` on the command line; None in Python."""
    return _typed.get()


def is_command_line() -> bool:
    """Whether the reader of a message is typing commands rather than Python."""
    return typed_command() is not None


def spelled(message: str) -> str:
    """The message with flags on the command line, and with Python's arguments elsewhere."""
    return message if is_command_line() else _PARTS.sub(_for_python, message)


def get_logger(name: str) -> logging.Logger:
    """A logger whose notes are `spelled`."""
    logger = logging.getLogger(name)
    logger.addFilter(_respell)
    logger.addFilter(passes)
    return logger


def _respell(record: logging.LogRecord) -> bool:
    record.msg, record.args = spelled(record.getMessage()), None
    return True


def _for_python(part: re.Match[str]) -> str:
    if part[2]:
        return f"`{part[2]}`"
    if not part[1]:
        return part[0]
    settings = re.findall(rf"{_FLAG} ?(.*?)(?= --|$)", part[1])
    return f"`{', '.join(f'{name}={_literal(x)}' if x else name for name, x in settings)}`"


def _literal(word: str) -> str:
    if word[0] in "'\"":  # the shell's quotes
        word = word[1:-1]
    if re.fullmatch(r"-?\d+(\.\d+)?|\[.*\]", word):
        return re.sub(r"\bnull\b", "None", word)
    return {"true": "True", "false": "False", "null": "None"}.get(word, repr(word))
