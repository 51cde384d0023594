"""The arguments that a model or a data set takes, and those that it was built with."""

import inspect
import os
from collections.abc import Iterable, Mapping, Set, ValuesView
from functools import cache
from typing import Any

import numpy as np
from jsonargparse import ArgumentError, ArgumentParser, Namespace

from zoo.support.errors import ZooError, suggest


def constructor_arguments(instance: object) -> dict[str, Any]:
    """The arguments, defaults included, from which `instance`'s class would build it again.

    Call it from a base class's `__init__`. Lightning's `save_hyperparameters` would also collect
    what a subclass fixes for its base, and the arguments of an ensemble that builds a member.
    """
    given: dict[str, Any] = {}
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        names, _, keywords, values = inspect.getargvalues(frame)
        if frame.f_code.co_name != "__init__" or not names or values[names[0]] is not instance:
            break
        given = {name: values[name] for name in names[1:]} | values.get(keywords or "", {})
    cls: type = type(instance)
    # A data set's `path` may be a Series, which is the data and no list of names.
    return {
        name: value if name == "path" and hasattr(value, "to_list") else plain(value)
        for name, value in (defaults(cls) | given).items()
    }


@cache
def defaults(cls: type) -> dict[str, Any]:
    """Every argument that a class takes, through `**kwargs` too, with its default."""
    return _parser(cls).get_defaults().as_dict()


def require_known(cls: type, options: Iterable[str], remedy: str = "") -> None:
    """Refuse the first option that the class does not take."""
    for name in options:
        if name != "spec" and name not in defaults(cls):
            hint = suggest(name, defaults(cls))
            raise ZooError(f"{cls.__name__} has no option {name!r}. {hint}{remedy}")


def converted(cls: type, option: str, value: Any) -> Any:
    """A value for an option such as `model.dropout`, as the command line would read it."""
    name = option.partition(".")[2]
    try:
        read = plain(_parser(cls).parse_object({name: value}, defaults=False)[name])
    except ArgumentError as error:
        raise ZooError(f"{cls.__name__}'s {option} cannot be {value!r}.") from error
    return value if read == value else read  # 1 stays 1 where 1.0 is meant


@cache
def _parser(cls: type) -> ArgumentParser:
    parser = ArgumentParser(exit_on_error=False)
    parser.add_class_arguments(cls, fail_untyped=False, skip={"spec"})
    return parser


def plain(value: Any) -> Any:
    """An option as primitives. A tuple, a set, an array, an Index or a Series becomes a list."""
    if isinstance(value, Namespace):
        value = value.as_dict()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return plain(value.tolist())
    if isinstance(value, list | tuple | range | Set | ValuesView) or hasattr(value, "to_list"):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if isinstance(value, np.generic) else value
