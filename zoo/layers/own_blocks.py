"""Building a user's own attention or embedding from its class path."""

import inspect
from collections.abc import Iterator, Mapping
from typing import Any

from torch import nn

from zoo.layers.attention.base import Attention
from zoo.support.errors import ZooError, listing, suggest
from zoo.support.registry import imported, parts_of

Block = str | dict[str, Any]
"""One of zoo's names, a class path, or `{"class_path": path, "init_args": {...}}`."""

BLOCK_OPTIONS = "attention", "cross_attention", "embedding"


def is_own(block: Any) -> bool:
    """Whether this names a class, and not one of zoo's kinds."""
    return isinstance(block, Mapping) or (isinstance(block, str) and "." in block)


def blocks_in(value: Any) -> Iterator[tuple[str, Any]]:
    """Each own block among a model's options, with the option that holds it."""
    if isinstance(value, list):
        yield from (block for item in value for block in blocks_in(item))
    for name, item in value.items() if isinstance(value, dict) else ():
        is_block = name in BLOCK_OPTIONS and is_own(item)
        yield from [(name, item)] if is_block else blocks_in(item)


def require_block(option: str, block: Any, names: tuple[str, ...]) -> None:
    """Refuse what is neither one of the names nor a class of the right kind."""
    if is_own(block):
        block_class(option, block)
    elif block not in names:
        raise ZooError(
            f"--model.{option} cannot be {block!r}. It is one of {', '.join(names)}, or a class "
            f"path such as mymodule.MyBlock. {suggest(str(block), names)}"
        )


def block_class(option: str, block: Block) -> type[nn.Module]:
    """The class that a block names. A checkpoint may name only one that is imported already."""
    path = parts_of(f"--model.{option}", block)[0]
    found = imported(path, f"--model.{option}")
    is_module = isinstance(found, type) and issubclass(found, nn.Module)
    if option != "embedding" and not (is_module and issubclass(found, Attention)):
        raise ZooError(f"{path} is not a subclass of zoo.layers.Attention.")
    if option == "embedding" and not (is_module and "d_model" in _parameters(found)):
        raise ZooError(f"{path} is not an nn.Module that takes (in_channels, d_model).")
    return found


def build_block(option: str, block: Block, *first: int, **offered: Any) -> Any:
    """The block, with the `first` arguments, and those of the `offered` that it names."""
    cls, (path, own) = block_class(option, block), parts_of(f"--model.{option}", block)
    if fixed := sorted(own.keys() & offered.keys()):
        raise ZooError(f"The model sets {listing(fixed)} of {path} itself. Leave that out.")
    arguments = {x: y for x, y in offered.items() if x in _parameters(cls)} | own
    try:
        inspect.signature(cls).bind(*first, **arguments)
    except TypeError as error:
        raise ZooError(f"--model.{option} {path} cannot be built: {error}.") from error
    return cls(*first, **arguments)


def _parameters(cls: type) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(cls).parameters
