"""Collecting notes for a report, or muting them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_kept: ContextVar[list[str] | None] = ContextVar("kept", default=None)
_is_muted = ContextVar("is_muted", default=False)


@contextmanager
def kept_notes() -> Iterator[list[str]]:
    """A list that takes each of this thread's notes once. They are still logged."""
    notes: list[str] = []
    token = _kept.set(notes)
    try:
        yield notes
    finally:
        _kept.reset(token)


@contextmanager
def muted_notes() -> Iterator[None]:
    """Mute the notes of internal work, such as forecasts from earlier rows."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


def passes(record: logging.LogRecord) -> bool:
    """The logging filter behind `kept_notes` and `muted_notes`."""
    if _is_muted.get():
        return False
    notes, text = _kept.get(), record.getMessage()
    if notes is not None and record.levelno >= logging.WARNING and text not in notes:
        notes.append(text)
    return True
