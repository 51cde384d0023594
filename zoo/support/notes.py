"""Keeping the notes of a stretch of work for a report, or keeping them back."""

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
    """For work that the user did not ask for by itself, such as forecasts from earlier rows."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


def passes(record: logging.LogRecord) -> bool:
    """The logging filter behind both."""
    if _is_muted.get():
        return False
    notes, text = _kept.get(), record.getMessage()
    if notes is not None and record.levelno >= logging.WARNING and text not in notes:
        notes.append(text)
    return True
