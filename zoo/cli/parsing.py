"""The parser that every command shares."""

import re
from collections.abc import Sequence
from dataclasses import fields
from difflib import get_close_matches
from itertools import pairwise
from typing import Any, NoReturn

import yaml
from jsonargparse import ArgumentParser, Namespace

from zoo.reading import ReadOptions
from zoo.support.errors import ZooError
from zoo.support.messages import without_warnings
from zoo.support.registry import find

_UNKNOWN = re.compile(
    r"[Uu]nrecognized arguments: (?P<flag>--[\w.+-]+)|Option '(?P<key>[\w.]+)' is not accepted"
    r"|does not accept option '(?P<nested>[\w.]+)'"
)
_UNSERIALISABLE = "Unable to serialize instance"  # what jsonargparse writes in a value's place
_EXPECTED = re.compile(r"Expected an? (<class '\w+'>|typing\.Literal\[.*?\])")


class Parser(ArgumentParser):
    """A parser that raises `ZooError`, with a suggestion for a mistyped name."""

    def __init__(self, command: str = "", description: str | None = None, **kwargs: Any) -> None:
        kwargs.setdefault("prog", f"zoo {command}")
        super().__init__(description=description, allow_abbrev=False, **kwargs)

    def add_read_options(self) -> None:
        """Add the reader's options, each as `--name` and as `--data.name`."""
        group = self.add_argument_group("Reading the file (found from the data unless given)")
        add_fields(group, ReadOptions, also_under="data")

    def dump(self, *args: Any, **kwargs: Any) -> str:
        """The config as text, without the defaults that YAML cannot hold, such as a device."""
        with without_warnings(rf"\s*{_UNSERIALISABLE}"):
            text = super().dump(*args, **kwargs)
        if _UNSERIALISABLE not in " ".join(text.split()):
            return text
        config = _serialisable(yaml.safe_load(text))
        return yaml.safe_dump(config, sort_keys=False, allow_unicode=True)

    def known_options(self) -> list[str]:
        """What a mistyped option may have meant."""
        return [flag for action in self._actions for flag in action.option_strings]

    def error(self, message: str, ex: Exception | None = None) -> NoReturn:
        if not self.exit_on_error:  # one of jsonargparse's inner parsers, which only tries
            super().error(message, ex)
        if isinstance(ex, ZooError):
            raise ex
        if unknown := _UNKNOWN.search(message):
            section = re.search(r"key [\"'](model|data)[\"']", message)
            name = unknown[unknown.lastgroup or 0].removeprefix("--").replace("init_args.", "")
            option = f"--{section[1]}.{name}" if section else f"--{name}"
            raise ZooError(f"There is no option {option}. {self._suggest(option)}")
        keys = re.findall(r'Parser key "([\w.]+)"', message)
        values = re.findall(r"(?:Got|Given) value: (.*)", message)
        if keys and values and (kinds := _EXPECTED.findall(message)):
            expected = " or ".join(dict.fromkeys(_plain_type(kind) for kind in kinds))
            raise ZooError(f"--{'.'.join(keys)} cannot be {values[0]!r}; expected {expected}.")
        message = re.sub(r"(?<=required: )(?=horizon|config)", "--", message)
        raise ZooError(" ".join(message.split()))

    def _suggest(self, option: str) -> str:
        section, _, name = option.rpartition(".")
        known = self.known_options()
        exact = [x for x in known if x.endswith(f".{name.lstrip('-')}")]
        if exact and not section:
            return f"Did you mean {exact[0]!r}?"
        near = [x.rpartition(".")[2] for x in known if x.rpartition(".")[0] == section]
        if found := get_close_matches(name, near, n=1):
            return f"Did you mean {f'{section}.{found[0]}' if section else found[0]!r}?"
        if section in ("--model", "--data"):
            return f"See zoo fit {section}.help NAME."
        return f"Did you mean {exact[0]!r}?" if exact else f"See {self.prog} --help."


def _serialisable(value: Any, is_arguments: bool = False) -> Any:
    """Leave out each class's arguments that hold an object, so that they take their defaults."""
    if isinstance(value, list):
        return [_serialisable(item) for item in value]
    if not isinstance(value, dict):
        return value
    items = {key: _serialisable(item, key == "init_args") for key, item in value.items()}
    return {key: x for key, x in items.items() if not (is_arguments and _UNSERIALISABLE in str(x))}


def _plain_type(kind: str) -> str:
    return re.sub(r"<class '(\w+)'>|typing\.Literal\[(.*)\]", r"\1\2", kind).replace(
        "NoneType", "null"
    )


def read_options(parsed: Namespace) -> ReadOptions:
    """The options that `add_read_options` added."""
    return ReadOptions(**{field.name: parsed[field.name] for field in fields(ReadOptions)})


def add_fields(parser: Any, cls: type, names: Sequence[str] = (), also_under: str = "") -> None:
    """Add a dataclass's fields, or those named, with its docstring's help. Unset, each is None."""
    from docstring_parser import parse

    helps = {each.arg_name: each.description or "" for each in parse(cls.__doc__ or "").params}
    for field in (x for x in fields(cls) if x.name in names or not names):
        flags = [f"--{field.name}", *[f"--{also_under}.{field.name}"] * bool(also_under)]
        kind: Any = field.type
        parser.add_argument(*flags, type=kind | None, help=helps[field.name].replace("%", "%%"))


def add_levels(parser: ArgumentParser) -> None:
    """Add `--levels`."""
    from zoo.core.intervals.levels import LEVELS

    text = 'The levels of the intervals in percent, such as "[50, 90]"; "[]" for none.'
    parser.add_argument("--levels", type=list[float] | float, default=list(LEVELS), help=text)


def with_data_hierarchy(args: list[str]) -> list[str]:
    """The arguments, with `--hierarchy` read as the data's option, as in `zoo forecast`."""
    return [re.sub(r"^--hierarchy(?==|$)", "--data.hierarchy", arg) for arg in args]


def levels_of(parsed: Namespace) -> list[float]:
    """The value of `--levels`, checked."""
    from zoo.core.intervals.levels import checked_levels

    return checked_levels(parsed.levels)


def values_of(args: list[str], *flags: str) -> list[str]:
    """The values of an option, before the parser that depends on them exists."""
    words = split_flags(args, *flags)
    return [value for flag, value in pairwise(words) if flag in flags]


def split_flags(args: list[str], *flags: str) -> list[str]:
    """The arguments, with `--flag=value` as two words for each of these flags."""
    return [x for arg in args for x in (arg.split("=", 1) if arg.split("=")[0] in flags else [arg])]


def take_model_options(command: str, args: list[str]) -> tuple[list[str], dict[str, Any]]:
    """The other arguments, and the `--model.NAME` ones as the chosen model's class reads them."""
    flags = [arg.split("=")[0] for arg in args if arg.startswith("--model.")]
    words, rest, own = iter(split_flags(args, *flags)), [], []
    for word in words:
        if word in flags:
            own += [word, next(words, "")]
        else:
            rest.append(word)
    if not own:
        return rest, {}
    parser = Parser(command)
    model = find("model", ["Auto", *values_of(args, "--model")][-1])
    parser.add_class_arguments(model, "model", skip={"spec"}, fail_untyped=False)
    return rest, parser.parse_args(own, defaults=False).model.as_dict()
