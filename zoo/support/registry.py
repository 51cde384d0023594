"""Finding models and data sets by name."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from typing import Any, Literal

from zoo.support.arguments import require_known
from zoo.support.errors import ZooError, suggest
from zoo.support.lazy import export_modules

Kind = Literal["model", "data"]
Recipe = str | Mapping[str, Any]
"""A class's name, or `{"class_path": name, "init_args": {...}}`."""

_PACKAGES = {"model": ("zoo.models", "Forecaster"), "data": ("zoo.data", "ForecastData")}
_may_import = ContextVar("may_import", default=True)


@contextmanager
def named_classes_only() -> Iterator[None]:
    """Let `find` import nothing but zoo, so that a checkpoint cannot name code to run."""
    token = _may_import.set(False)
    try:
        yield
    finally:
        _may_import.reset(token)


def class_name(cls: type) -> str:
    """The short name of one of zoo's classes, which outlives a move; else the import path."""
    own = any(
        export_modules(package).get(cls.__name__) == cls.__module__
        for package, _ in _PACKAGES.values()
    )
    return cls.__name__ if own else f"{cls.__module__}.{cls.__name__}"


def recipe_of(cls: type, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A class and its arguments as a config spells them: the inverse of `create`."""
    options = {name: value for name, value in arguments.items() if name != "spec"}
    return {"class_path": class_name(cls), "init_args": options}


def find(kind: Kind, name: str) -> Any:
    """The model or data set class with a short name or an import path."""
    package, base_name = _PACKAGES[kind]
    module_name, _, short = name.rpartition(".")
    if not module_name or module_name.partition(".")[0] == "zoo":
        if short not in export_modules(package):
            raise ZooError(
                f"zoo has no {kind} called {name!r}. {suggest(short, export_modules(package))}"
            )
        found = getattr(import_module(package), short)
    else:
        found = imported(name, f"--{kind}")
    if not (
        isinstance(found, type) and issubclass(found, getattr(import_module(package), base_name))
    ):
        raise ZooError(f"{name} is not a subclass of {package}.{base_name}.")
    return found


def imported(path: str, flag: str) -> Any:
    """What an import path names, or None. `flag` is the option by which a user may name it."""
    module_name, _, short = path.rpartition(".")
    if module_name and (_may_import.get() or module_name == "zoo.layers"):
        try:
            return getattr(import_module(module_name), short, None)
        except ImportError as error:
            raise ZooError(f"Cannot import {path}: {error}.") from error
    if module_name and module_name not in sys.modules:
        raise ZooError(
            f"The checkpoint names {path}, which is not part of zoo, and a checkpoint may not "
            f"import code. If you trust it, import {module_name} first, or name it: "
            f"`zoo COMMAND {flag} {path}`."
        )
    return vars(sys.modules[module_name]).get(short) if module_name else None


def parts_of(what: str, recipe: Recipe) -> tuple[str, dict[str, Any]]:
    """A recipe's class path and arguments."""
    parts: Mapping[str, Any] = {"class_path": recipe} if isinstance(recipe, str) else recipe
    if not isinstance(parts, Mapping) or set(parts) - {"init_args"} != {"class_path"}:
        raise ZooError(f"{what} is a name, or a class_path with init_args; not {parts!r:.80}.")
    return parts["class_path"], dict(parts.get("init_args") or {})


def unpack(kind: Kind, recipe: Recipe) -> tuple[Any, dict[str, Any]]:
    """A recipe's class and arguments."""
    path, arguments = parts_of(f"A {kind}", recipe)
    return find(kind, path), arguments


def create(kind: Kind, recipe: Recipe, **more: Any) -> Any:
    """Build a model or a data set from its recipe and further arguments, such as `spec`."""
    cls, arguments = unpack(kind, recipe)
    require_known(cls, arguments | more)
    return cls(**arguments | more)
