"""The spellings of `where`, which is data and is never evaluated."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import yaml

from zoo.support.errors import ZooError

Where: TypeAlias = str | list[str] | dict[str, Any]

_FORMS = "Write Status=paid, or Status=[paid, shipped] for several values. Only equality is tested."


def conditions_of(where: object) -> dict[str, list[str]]:
    """The values that each column may have, as text."""
    conditions: dict[str, list[str]] = {}
    for part in where if isinstance(where, list | tuple) else [where]:
        for column, given in _pairs(part):
            values = list(given) if _is_many(given) and not isinstance(given, Mapping) else [given]
            if not values or any(map(_is_many, values)):
                raise ZooError(f"--data.where needs a value or a list for {column!r}. {_FORMS}")
            known = conditions.setdefault(" ".join(str(column).split()), [])
            known[:] = dict.fromkeys(
                [*known, *("" if x is None else str(x).strip() for x in values)]
            )
    return conditions


def _is_many(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _pairs(part: object) -> Iterable[tuple[object, Any]]:
    if isinstance(part, str) and part.lstrip().startswith("{"):
        part = _parsed(part)
    if isinstance(part, Mapping):
        return part.items()
    column, equals, value = (text.strip() for text in str(part).partition("="))
    if not (isinstance(part, str) and column and equals) or column[-1] in "!<>":
        raise ZooError(f"--data.where cannot be {part!r}. {_FORMS}")
    return [(column, _parsed(value) if value.startswith("[") and value.endswith("]") else value)]


def _parsed(text: str) -> Any:
    try:
        return yaml.load(text, yaml.BaseLoader)  # which keeps NO and 007 as text
    except (yaml.YAMLError, RecursionError) as error:
        raise ZooError(f"--data.where cannot be {text!r}. {_FORMS}") from error
