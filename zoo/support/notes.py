"""Collecting notes for a report or a count, or muting them."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

_kept: ContextVar[list[str] | None] = ContextVar("kept", default=None)
_is_muted = ContextVar("is_muted", default=False)
_held: ContextVar["Held | None"] = ContextVar("held", default=None)


@dataclass
class Held:
    """What was not logged.

    Attributes:
        notes: Each warning once.
        naive: For each series that was given a naive forecast, the reason.
    """

    notes: list[str] = field(default_factory=list)
    naive: dict[str, str] = field(default_factory=dict)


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


@contextmanager
def held_notes() -> Iterator[Held]:
    """Take this thread's warnings in place of the log, to be counted with those of other work."""
    token = _held.set(held := Held())
    try:
        yield held
    finally:
        _held.reset(token)


def report_naive(names: Callable[[], Iterable[str]], reason: str) -> None:
    """Tell `held_notes` of series that got a naive forecast. Only then are the names looked up."""
    if (held := _held.get()) and not _is_muted.get():
        held.naive |= dict.fromkeys(names(), reason)


def passes(record: logging.LogRecord) -> bool:
    """The logging filter behind `kept_notes`, `muted_notes` and `held_notes`."""
    if _is_muted.get():
        return False
    if record.levelno < logging.WARNING:
        return True
    held, text = _held.get(), record.getMessage()
    notes = held.notes if held else _kept.get()
    if notes is not None and text not in notes:
        notes.append(text)
    return held is None
