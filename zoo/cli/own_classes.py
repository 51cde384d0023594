"""A user's own blocks, optimiser and scheduler on the command line."""

import re
from typing import Any

import yaml
from jsonargparse import Namespace

from zoo.cli.parsing import split_flags
from zoo.layers.own_blocks import BLOCK_OPTIONS, block_class, blocks_in, is_own
from zoo.support.errors import ZooError
from zoo.support.registry import parts_of

_BLOCK = rf"--model\.(?:init_args\.)?({'|'.join(BLOCK_OPTIONS)})"
_ARGUMENT = re.compile(rf"{_BLOCK}\.(?:init_args\.)?(\w+)")

BlockArguments = list[tuple[str, str, Any]]
"""For each: the model's option, the argument's name, and its value."""


def take_block_arguments(args: list[str]) -> tuple[list[str], BlockArguments]:
    """Separate the options such as `--model.attention.rate 0.1`, which the parser does not know."""
    flags = [x.partition("=")[0] for x in args if _ARGUMENT.fullmatch(x.partition("=")[0])]
    rest, taken, words = [], [], iter(split_flags(args, *flags))
    for word in words:
        if not (found := _ARGUMENT.fullmatch(word)):
            rest.append(word)
        elif (value := next(words, None)) is None:
            raise ZooError(f"{word} needs a value.")
        elif found[2] == "class_path":
            rest += [f"--model.{found[1]}", value]
        else:
            taken.append((found[1], found[2], _read(value)))
    return rest, taken


def give_block_arguments(config: Namespace, arguments: BlockArguments) -> None:
    """Put them into the parsed config."""
    for option, name, value in arguments:
        block = config.get(key := f"model.init_args.{option}")
        if not is_own(block):
            raise ZooError(f"--model.{option}.{name} needs a class path in --model.{option}.")
        path, given = parts_of(f"--model.{option}", block)
        config[key] = {"class_path": path, "init_args": given | {name: value}}


def import_blocks(flag: str, value: Any) -> None:
    """Import the blocks that an argument names, or a config at any depth."""
    found = re.fullmatch(_BLOCK, flag)
    for option, block in blocks_in({found[1]: value} if found else value):
        block_class(option, block)


def _read(text: str) -> Any:
    """As YAML, which alone would take 1e-3 for text."""
    try:
        return float(text) if re.fullmatch(r"-?[\d.]+e[-+]?\d+", text) else yaml.safe_load(text)
    except (yaml.YAMLError, ValueError):
        return text
