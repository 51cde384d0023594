"""Stopping where the data allows several readings, with the command for each."""

import json
from collections.abc import Mapping
from typing import Any

from zoo.support.errors import ZooError
from zoo.support.shell import quote
from zoo.support.spelling import typed_command

Answer = Mapping[str, Any]
"""The `ReadOptions` that choose one reading."""

# How each command spells them. A study takes them from its file instead.
_PREFIXES = dict.fromkeys(("forecast", "inspect"), "--") | dict.fromkeys(
    ("fit", "validate", "test", "predict", "backtest", "tune"), "--data."
)


class Question(ZooError):
    """The readings give clearly different forecasts, and only the user knows which is meant."""


def question(doubt: str, answers: Mapping[str, Answer]) -> Question:
    """The error that states a doubt, and then each reading with what to type for it."""
    lines = [f"  {reading}, {remedy(answer)}" for reading, answer in answers.items()]
    return Question("\n".join([doubt, *lines]))


def remedy(answer: Answer) -> str:
    """The user's own command with these options added, or else the options alone."""
    typed = typed_command() or ()
    if prefix := typed and _PREFIXES.get(typed[0]):
        return f"run `zoo {' '.join(map(quote, typed))} {flags(answer, prefix)}`"
    return f"set `{flags(answer, '--data.')}`"


def flags(options: Mapping[str, Any], prefix: str) -> str:
    """Options as they are typed."""
    return " ".join(f"{prefix}{name} {quote(_typed(x))}" for name, x in options.items())


def _typed(value: object) -> str:
    if isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, list | tuple):
        return str(list(value))
    return str(value).lower() if isinstance(value, bool) else str(value)
