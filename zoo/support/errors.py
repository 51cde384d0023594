"""The one exception that stands for a user's mistake, and the usual checks of options."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, get_args

from zoo.support.spelling import spelled


class ZooError(ValueError):
    """A mistake that the user can correct. The message names the cause and the remedy."""

    def __init__(self, message: object = "", *more: object) -> None:
        super().__init__(spelled(str(message)), *more)


class SeriesError(ZooError):
    """A mistake in some series only. A run over many series leaves those out and goes on.

    Args:
        message: As for any `ZooError`.
        cause: A few words that are true of each series at fault.
        series: Their names, if those are known.
        lines: Otherwise, the lines of the source that are at fault.
    """

    def __init__(
        self, message: str, cause: str = "", series: Iterable[str] = (), lines: Iterable[int] = ()
    ) -> None:
        super().__init__(message)
        self.cause, self.series, self.lines = cause, list(series), list(lines)


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to a mistyped one, or else lists them."""
    by_folded = {option.casefold(): option for option in known}
    if nearest := get_close_matches(name.casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    return f"Choose from {listing(by_folded.values(), most=20)}." if by_folded else "There is none."


def listing(names: Iterable[object], most: int = 6) -> str:
    """Quote the first few names and count the rest."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def require_positive(section: str, **options: float | None) -> None:
    """Refuse the first of the `--<section>.<name>` options that is set and not above zero."""
    for name, value in options.items():
        if value is not None and not value > 0:
            raise ZooError(f"--{section}.{name} must be above zero, but it is {value}.")


def require_choice(option: str, value: object, choices: Any, section: str = "model") -> None:
    """Refuse a value that the `Literal` does not list; only the command line checks types."""
    if value not in get_args(choices):
        suggestion = suggest(str(value), map(str, get_args(choices)))
        flag = f"--{section}.{option}" if section else f"--{option}"
        raise ZooError(f"{flag} cannot be {value!r}. {suggestion}")


def require_rate(**options: float) -> None:
    """Refuse the first of the `--model.<name>` options that is not in [0, 1)."""
    for name, value in options.items():
        if not 0 <= value < 1:
            raise ZooError(f"--model.{name} must be at least 0 and below 1, but it is {value}.")


def require_shares(**options: float | None) -> None:
    """Refuse the first of the `--model.<name>` options that is not in [0, 1]."""
    for name, value in options.items():
        if value is not None and not 0 <= value <= 1:
            raise ZooError(f"--model.{name} must lie between 0 and 1, but it is {value}.")


def require_not_negative(**options: float | None) -> None:
    """Refuse the first of the `--model.<name>` options that is below zero."""
    for name, value in options.items():
        if value is not None and value < 0:
            raise ZooError(f"--model.{name} cannot be negative, but it is {value}.")


def require_within_lookback(option: str, rows: int, lookback: int) -> None:
    """Refuse a `--model.<option>` under which a model would read more rows than it is given."""
    if rows > lookback:
        raise ZooError(
            f"--model.{option} spans {rows} rows, which do not fit in a look-back of {lookback}. "
            f"Raise --data.lookback, or lower --model.{option}."
        )
