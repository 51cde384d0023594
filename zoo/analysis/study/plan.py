"""From a study's YAML to the runs that it asks for."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, Self

import yaml

from zoo.arguments import defaults
from zoo.bundled import find_config
from zoo.errors import ZooError, suggest
from zoo.registry import class_name, find

Settings = dict[str, Any]
"""Options spelled as on the command line, such as `{"data.horizon": 24}`."""

_TOP_LEVEL = {"patience": 3, "compile": False}
# Options that are younger than some stored results, at the value that changes nothing. They stay
# out of a key, so that those results still count.
_ADDED = {"model.reversion": 0.0, "model.level": False}


@dataclass(frozen=True)
class Run:
    """One model on one data set with one seed.

    Attributes:
        labels: model, data, setting (the grid's values), choice (those of `select`) and seed.
        settings: Every option, defaults included.
    """

    labels: dict[str, Any]
    settings: Settings

    @cached_property
    def key(self) -> str:
        """A hash of all that decides the result. A file counts by its contents, not its place."""
        settings = {k: v for k, v in self.settings.items() if (k, v) not in _ADDED.items()}
        if path := settings.get("data.path"):
            try:
                with Path(path).open("rb") as file:
                    settings["data.path"] = hashlib.file_digest(file, "sha256").hexdigest()
            except OSError as error:
                raise ZooError(f"Cannot read {path}: {error.strerror}.") from error
        return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]

    @property
    def cell(self) -> tuple[str, ...]:
        """Its place in the table, which it shares with other seeds and choices."""
        return tuple(self.labels[name] for name in ("model", "data", "setting"))

    def section(self, name: str) -> dict[str, Any]:
        """The options of `model`, `data` or `trainer`, without that prefix."""
        prefix = f"{name}."
        return {k.removeprefix(prefix): v for k, v in self.settings.items() if k.startswith(prefix)}

    def recipe(self, name: str) -> dict[str, Any]:
        """The `model` or the `data` as `zoo.registry.create` takes it."""
        return {"class_path": self.settings[name], "init_args": self.section(name)}

    def __str__(self) -> str:
        parts = [*self.cell, self.labels["choice"]]
        return ", ".join([*filter(None, parts), f"seed {self.labels['seed']}"])


@dataclass(frozen=True)
class Study:
    """A study's file; docs/studies.md explains its keys."""

    path: Path
    models: dict[str, str | Settings]
    data: dict[str, Settings] = field(default_factory=dict)
    common: Settings = field(default_factory=dict)
    grid: dict[str, list[Any]] = field(default_factory=dict)
    select: dict[str, list[Any]] = field(default_factory=dict)
    seeds: list[int] = field(default_factory=lambda: [0])
    repeat: list[dict[str, Any]] = field(default_factory=list)
    scores: list[str] = field(default_factory=lambda: ["standardized.mse", "standardized.mae"])
    reference: str | None = None
    published: dict[str, dict[str, list[float]]] = field(default_factory=dict)

    @classmethod
    def load(cls, name: str | Path) -> Self:
        """Read a study from a file, or a bundled one by its name."""
        path = find_config(name)
        contents, known = _read(path), [each.name for each in fields(cls)[1:]]
        if "models" not in contents:
            raise ZooError(f"{path} is not a study: it has no `models`. `zoo list` shows some.")
        for key in contents.keys() - known:
            raise ZooError(f"A study has no key {key!r}. {suggest(key, known)}")
        if isinstance(contents["models"], list):
            contents["models"] = {str(config): config for config in contents["models"]}
        for key in ("grid", "select"):
            if wrong := [k for k, v in contents.get(key, {}).items() if not isinstance(v, list)]:
                raise ZooError(f"In a study's `{key}`, {wrong[0]} must be a list of values.")
        study = cls(path, **contents)
        if study.reference not in (None, *study.models):
            raise ZooError(
                f"The reference must be a model. {suggest(str(study.reference), study.models)}"
            )
        return study

    @cached_property
    def runs(self) -> list[Run]:
        """Every run, first seeds first, so that a part of a study is already a table."""
        blocks = [{"seeds": self.seeds}, *self.repeat]
        runs = [
            run
            for block in blocks
            for seed in block["seeds"]
            for run in self._runs(self.grid | block.get("grid", {}), seed)
        ]
        return list({str(run): run for run in runs}.values())

    def _runs(self, grid: dict[str, list[Any]], seed: int) -> Iterator[Run]:
        data_sets = (self.data or {"": {}}).items()
        combinations = product(data_sets, _points(grid), self.models.items(), _points(self.select))
        for (data_label, data), point, (label, model), choice in combinations:
            own = {"config": model} if isinstance(model, str) else dict(model)
            shared = self.common | data | point | choice
            settings = self._resolve(own, shared) | {"seed": seed}
            labels = {"model": label, "data": data_label or settings["data"]}
            labels |= {"setting": _describe(point), "choice": _describe(choice), "seed": seed}
            yield Run(labels, settings)

    def _resolve(self, own: Settings, shared: Settings) -> Settings:
        """Class defaults, under the config, under the shared settings, under the model's own."""
        config = own.pop("config", None)
        base = _flatten(_read(self._find(config))) if config else {}
        settings: Settings = _TOP_LEVEL | base | shared | own
        settings.pop("seed_everything", None)
        for kind in ("model", "data"):
            if kind not in settings:
                raise ZooError(f"Every run needs a `{kind}`, from a `config` or by name.")
            cls = find(kind, settings[kind])
            accepted = {f"{kind}.{name}": value for name, value in defaults(cls).items()}
            for option in [x for x in settings if x.startswith(f"{kind}.") and x not in accepted]:
                if option in own or not (option in base or self._some_model_takes(option)):
                    raise ZooError(
                        f"{cls.__name__} has no option {option}. {suggest(option, accepted)}"
                    )
                del settings[option]
            settings = accepted | settings | {kind: class_name(cls)}
        for option in settings:
            if option.partition(".")[0] not in (known := ("model", "data", "trainer", *_TOP_LEVEL)):
                raise ZooError(f"A study cannot set {option!r}. {suggest(option, known)}")
        return settings

    def _some_model_takes(self, option: str) -> bool:
        """A shared `model.*` setting passes over the models that lack it, unless all do."""
        for model in self.models.values() if option.startswith("model.") else ():
            own = {"config": model} if isinstance(model, str) else model
            name = own.get("model") or _flatten(_read(self._find(own["config"])))["model"]
            if option.removeprefix("model.") in defaults(find("model", name)):
                return True
        return False

    def _find(self, config: str) -> Path:
        beside = self.path.parent / config
        return beside if beside.is_file() else find_config(config)


def _points(grid: Mapping[str, list[Any]]) -> list[Settings]:
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def _describe(point: Settings) -> str:
    return " ".join(f"{option.rpartition('.')[2]}={value}" for option, value in point.items())


def _read(path: Path) -> dict[str, Any]:
    try:
        contents = _numbers(yaml.safe_load(path.read_bytes()))
    except yaml.YAMLError as error:
        raise ZooError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from error
    return contents if isinstance(contents, dict) else {}


def _numbers(value: Any) -> Any:
    """PyYAML takes 1e-3 for text; the command line does not."""
    if isinstance(value, dict):
        return {key: _numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_numbers(item) for item in value]
    is_number = isinstance(value, str) and re.fullmatch(r"-?\d+\.?\d*[eE][-+]?\d+", value)
    return float(value) if is_number else value


def _flatten(config: dict[str, Any]) -> Settings:
    """A `zoo fit` config as settings."""
    settings = {}
    for key, value in config.items():
        if not isinstance(value, dict):
            settings[key] = value
            continue
        if key in ("model", "data"):
            settings[key], value = value["class_path"], value.get("init_args") or {}
        settings |= {f"{key}.{name}": item for name, item in value.items()}
    return settings
