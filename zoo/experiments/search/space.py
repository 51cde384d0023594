"""The values that each option may take, and the `search:` section that sets them."""

from typing import Any, NamedTuple

from lightning import Trainer

from zoo.experiments.settings import Settings, flatten
from zoo.support.arguments import converted, defaults
from zoo.support.errors import ZooError, suggest
from zoo.support.registry import find

# Any other option of the data would change what is forecast, or where it is scored.
_DATA = ("lookback", "batch_size", "calendar", "holidays")
_DATA_TRANSFORMS = ("transform", "difference", "seasonal_difference")
_TRAINER = ("max_epochs", "max_steps", "gradient_clip_val", "accumulate_grad_batches")
_FORMS = "a list such as [16, 32], a range such as {low: 1e-4, high: 1e-2, log: true}, or null"


class Range(NamedTuple):
    """Any number between two ends, and only whole ones if the ends are `int`."""

    low: float
    high: float
    log: bool = False


Space = dict[str, Range | list[Any]]
"""A range or a list of choices for each option, which is spelled as on the command line."""


def is_number(value: Any) -> bool:
    """Whether it is an int or a float, and not a bool."""
    return type(value) in (int, float)


def choices(values: list[Any]) -> list[Any]:
    """Each value once, and numbers in their order."""
    distinct = list({repr(value): value for value in values}.values())
    return sorted(set(distinct)) if all(map(is_number, distinct)) else distinct


def as_section(space: Space) -> dict[str, Any]:
    """The `search:` section that asks for exactly this space."""
    spelled = {option: x._asdict() if isinstance(x, Range) else x for option, x in space.items()}
    return {"defaults": False} | spelled


class Section(NamedTuple):
    """A config's `search:` section."""

    space: Space
    fixed: set[str]
    keeps_defaults: bool


def read_section(given: dict[str, Any], start: Settings) -> Section:
    """Check each option's name, and the type of each value."""
    entries = {str(option): entry for option, entry in flatten(given).items()}
    if not isinstance(keeps_defaults := entries.pop("defaults", True), bool):
        raise ZooError(f"In `search`, `defaults` is true or false, not {keeps_defaults!r}.")
    space: Space = {}
    for option, entry in entries.items():
        owner = _owner(option, start)
        if isinstance(entry, dict):
            space[option] = _read_range(owner, option, entry)
        elif isinstance(entry, list) and entry:
            space[option] = choices([converted(owner, option, value) for value in entry])
        elif entry is not None:
            raise ZooError(f"In `search`, {option} cannot be {entry!r}. Give {_FORMS}.")
    return Section(space, entries.keys() - space.keys(), keeps_defaults)


def _owner(option: str, start: Settings) -> type:
    """The class that takes an option, if the option may be searched."""
    model, data = find("model", start["model"]), find("data", start["data"])
    owners = {f"model.{name}": model for name in defaults(model) if name != "refit"}
    owners |= {
        f"data.{name}": data for name in (*_DATA, *_DATA_TRANSFORMS) if name in defaults(data)
    }
    owners |= {f"trainer.{name}": Trainer for name in _TRAINER}
    if option in owners:
        return owners[option]
    if option in start and not option.startswith("data"):
        raise ZooError(f"`search` cannot vary {option}. Compare its values with `zoo benchmark`.")
    if option in start:
        raise ZooError(
            f"`search` cannot vary {option}: all trials must be scored alike, on the same windows. "
            "Compare its values with a study (zoo benchmark)."
        )
    raise ZooError(f"`search` has no option {option!r} to vary. {suggest(option, owners)}")


def _read_range(owner: type, option: str, entry: dict[str, Any]) -> Range:
    low, high, log = entry.get("low"), entry.get("high"), entry.get("log", False)
    has_ends = is_number(low) and is_number(high)
    if entry.keys() - set(Range._fields) or not has_ends or not isinstance(log, bool):
        raise ZooError(f"In `search`, {option} cannot be {entry!r}. Give {_FORMS}.")
    if not entry["low"] < entry["high"] < float("inf") or (log and entry["low"] <= 0):
        raise ZooError(
            f"In `search`, {option} needs `low` below `high`, and above zero with `log`; "
            f"but they are {low} and {high}."
        )
    ends = [converted(owner, option, end) for end in (low, high)]
    kind = float if _takes_fractions(owner, option) else int
    return Range(kind(ends[0]), kind(ends[1]), log)


def _takes_fractions(owner: type, option: str) -> bool:
    try:
        converted(owner, option, 0.5)
    except ZooError:
        return False
    return True
