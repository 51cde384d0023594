"""From a config and the settings over it to every option of one run."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import yaml
from lightning import Trainer

from zoo.core.checkpoint.stored_configs import migrate_config
from zoo.core.optimization import as_model_options
from zoo.support.arguments import converted, defaults
from zoo.support.errors import ZooError, suggest
from zoo.support.registry import Kind, class_name, find

Settings = dict[str, Any]
"""Options spelled as on the command line, such as `{"data.horizon": 24}`."""

_TOP_LEVEL = {"patience": 3, "compile": False}
_SECTIONS = ("model", "data", "trainer")


def flatten(config: Mapping[str, Any]) -> Settings:
    """Settings, some of which may be nested as in a `zoo fit` config."""
    settings, config = {}, dict(config)
    torchs = as_model_options(config.pop("optimizer", None), config.pop("lr_scheduler", None))
    for key, value in config.items():
        if key not in _SECTIONS or not isinstance(value, dict):
            settings[key] = value
            continue
        options = dict(value)
        if key != "trainer" and options.keys() & {"class_path", "init_args"}:
            settings |= {key: options.pop("class_path")} if "class_path" in options else {}
            arguments = options.pop("init_args", None) or {}
            if options or not isinstance(arguments, dict):
                raise ZooError(f"The options of `{key}` belong under its init_args: {value}.")
            options = arguments
        settings |= {f"{key}.{name}": item for name, item in options.items()}
    return settings | {f"model.{name}": value for name, value in torchs.items()}


def migrated(settings: Settings) -> Settings:
    """Stored settings, with today's names."""
    settings = migrate_config(settings)
    model = {"model": settings.pop("model")} if "model" in settings else {}
    return flatten(model) | settings


def resolve(base: Settings, given: Settings, optional: Collection[str]) -> Settings:
    """Merge the settings: the given ones override the config's, which override the defaults.

    Args:
        base: The config's settings. Those of a class that was replaced are passed over.
        given: The study's settings.
        optional: Those of them that a model may lack.
    """
    if "seed_everything" in given:
        raise ZooError("A study cannot set seed_everything. List its `seeds`.")
    settings = migrated(_TOP_LEVEL | {k: v for k, v in base.items() if k != "search"} | given)
    settings.pop("seed_everything", None)
    classes = {kind: _class_of(kind, settings) for kind in ("model", "data")}
    resolved = {
        f"{kind}.{name}": x for kind, cls in classes.items() for name, x in defaults(cls).items()
    }
    of_replaced_class = {x for x in base.keys() - given.keys() if x.partition(".")[0] in given}
    may_lack = of_replaced_class | (given.keys() & optional)
    for option, value in settings.items():
        section, _, name = option.partition(".")
        if option in classes:
            resolved[option] = class_name(classes[section])
        elif option in _TOP_LEVEL:
            if type(value) is not type(_TOP_LEVEL[option]):
                raise ZooError(
                    f"{option} cannot be {value!r}; the default is {_TOP_LEVEL[option]}."
                )
            resolved[option] = value
        elif section not in _SECTIONS or not name:
            hint = suggest(option, (*(f"{x}.{name or '*'}" for x in _SECTIONS), *_TOP_LEVEL))
            raise ZooError(f"A study cannot set {option!r}. {hint}")
        elif name in defaults(cls := classes.get(section, Trainer)):
            resolved[option] = converted(cls, option, value)
        elif option not in may_lack:
            known = [f"{section}.{x}" for x in defaults(cls)]
            raise ZooError(f"{cls.__name__} has no option {option}. {suggest(option, known)}")
    return resolved


def _class_of(kind: Kind, settings: Settings) -> type:
    if not isinstance(settings.get(kind), str):
        raise ZooError(f"Every run needs a `{kind}`, from a `config` or by name.")
    return find(kind, settings[kind])


def read_yaml(path: Path) -> dict[str, Any]:
    """A file's mapping, with its keys as they are written, and none of them twice."""
    try:
        contents = yaml.load(path.read_bytes(), _Loader)
    except yaml.YAMLError as error:
        raise ZooError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from error
    return contents if isinstance(contents, dict) else {}


class _Loader(yaml.SafeLoader):
    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node, seen = super().compose_mapping_node(anchor), set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    problem = f"{key.value!r} stands twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"  # a label such as 2022 or no
        return node


# PyYAML takes 1e-3 for text; the command line does not.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"-?\d+\.?\d*[eE][-+]?\d+$"), list("-0123456789")
)
