"""From a study's YAML to the runs that it asks for."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, Self

from zoo.core.checkpoint.migrations import format_1_defaults
from zoo.core.checkpoint.stored_configs import REMOVED_CONFIGS
from zoo.studies.file import read_study, read_yaml
from zoo.studies.settings import Settings, flatten, migrated, resolve
from zoo.support.arguments import defaults
from zoo.support.bundled import find_config
from zoo.support.errors import ZooError, suggest
from zoo.support.fingerprint import fingerprint, of_files
from zoo.support.ledger import reads
from zoo.support.registry import class_name, find

# What is forecast, and where it is scored. Figures that differ in one of these do not compare.
_TASK = ("data", "data.path", "data.frequency", "data.horizon", "data.targets", "data.test_size")
# These came after some stored results, though before format 1's list of options.
_LATE = {"model.reversion", "model.level"}
_FILES = ("data.path", "model.init_from", "model.weights")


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
        """A hash of the settings. A file counts by its contents, not its place."""
        return self._hash({})

    def had_key(self, key: str, stored: Settings) -> bool:
        """Whether this is the run with that key, whose `stored` settings hold an earlier name."""
        today = migrated(stored)
        renamed = {option: x for option, x in stored.items() if today[option] != x}
        is_same = bool(renamed) and all(self.settings.get(x) == today[x] for x in renamed)
        return is_same and self._hash(renamed) == key

    def _hash(self, renamed: Settings) -> str:
        settings = {k: v for k, v in self.settings.items() if not self._is_new_default(k)} | renamed
        for option in _FILES:
            # A model's option may instead name bundled weights, which never change.
            path = settings.get(option)
            if path and (option == "data.path" or Path(str(path)).is_file()):
                try:
                    with Path(path).open("rb") as file:
                        settings[option] = hashlib.file_digest(file, "sha256").hexdigest()
                except OSError as error:
                    raise ZooError(f"Cannot read {path}: {error.strerror}.") from error
        return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]

    @cached_property
    def code(self) -> str:
        """A hash of what else decides the result: the code, and every member's code and weights."""
        members = self.settings.get("model.members")
        names = [self.settings["model"], *_users_classes(members)]
        classes = [find("data", self.settings["data"]), *(find("model", name) for name in names)]
        return fingerprint(*classes) + of_files(members)

    @property
    def cell(self) -> tuple[str, ...]:
        """Its place in the table, which it shares with other seeds and choices."""
        return tuple(self.labels[name] for name in ("model", "data", "setting"))

    def section(self, name: str) -> dict[str, Any]:
        """The options of `model`, `data` or `trainer`, without that prefix."""
        prefix = f"{name}."
        return {k.removeprefix(prefix): v for k, v in self.settings.items() if k.startswith(prefix)}

    def recipe(self, name: str) -> dict[str, Any]:
        """The `model` or the `data` as `zoo.support.registry.create` takes it."""
        return {"class_path": self.settings[name], "init_args": self.section(name)}

    def _is_new_default(self, option: str) -> bool:
        """An option that a class gained stays out of the key until it is set, so old rows count."""
        kind: Any
        kind, _, name = option.partition(".")
        if kind not in ("model", "data") or not name:
            return False
        cls, released = find(kind, self.settings[kind]), format_1_defaults()
        # A user's own class gains options through the class of zoo's that it extends.
        base = next(x for x in cls.__mro__ if class_name(x) in released)
        gained = option in _LATE or (name in defaults(base) and name not in released[base.__name__])
        return gained and self.settings[option] == defaults(cls)[name]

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
        study = cls(path, **read_study(path))
        study._check_columns()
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

    def column(self, data: str, setting: str) -> str:
        """A table column's name: the data set if there are several, and the grid's values."""
        return f"{data} {setting}".strip() if len(self.data) > 1 or not setting else setting

    def _runs(self, grid: dict[str, list[Any]], seed: int) -> Iterator[Run]:
        for option in grid.keys() & self.select.keys():
            raise ZooError(f"{option} is in both `grid` and `select`. Keep one.")
        data_sets = (self.data or {"": {}}).items()
        combinations = product(data_sets, _points(grid), self._models.items(), _points(self.select))
        for (data_label, data), point, (label, (base, own)), choice in combinations:
            varied = flatten(point) | flatten(choice)
            for option in own.keys() & varied.keys():
                raise ZooError(
                    f"The study varies {option}, but {label} sets it for itself, so its figures "
                    "would be mislabelled. Take it out of one of the two."
                )
            given = flatten(self.common) | flatten(data) | varied | own
            settings = resolve(base, given, self._model_options - own.keys()) | {"seed": seed}
            taken = {option: value for option, value in choice.items() if option in settings}
            labels = {"model": label, "data": data_label or settings["data"]}
            labels |= {"setting": _describe(point), "choice": _describe(taken), "seed": seed}
            yield Run(labels, settings)

    @cached_property
    def _models(self) -> dict[str, tuple[Settings, Settings]]:
        """Each model's config, and its own settings."""
        models = {}
        for label, model in self.models.items():
            own = {"config": model} if isinstance(model, str) else flatten(model)
            config = own.pop("config", None)
            models[label] = flatten(self._read(str(config))) if config else {}, own
        return models

    @cached_property
    def _model_options(self) -> set[str]:
        """Skip a shared `model.*` setting for the models that lack it, unless all lack it."""
        sources = [base | own for base, own in self._models.values()]
        sources += map(flatten, [self.common, *_points(self.grid), *_points(self.select)])
        names = {migrated(x)["model"] for x in sources if isinstance(x.get("model"), str)}
        return {f"model.{option}" for name in names for option in defaults(find("model", name))}

    def _check_columns(self) -> None:
        first: dict[str, Run] = {}
        for run in self.runs:
            other = first.setdefault(self.column(*run.cell[1:]), run)
            for option in _TASK:
                if (one := _task(other, option)) != (two := _task(run, option)):
                    raise ZooError(
                        f"Runs that would be compared differ in {option}: it is {one} for {other}, "
                        f"and {two} for {run}. Set it in `common`, or vary it in `grid` or `data`."
                    )
        for column in {x for figures in self.published.values() for x in figures} - first.keys():
            raise ZooError(
                f"`published` has no column {column!r} to go in. {suggest(column, first)}"
            )

    def _read(self, config: str) -> dict[str, Any]:
        name = config.removeprefix("configs/").removesuffix(".yaml")
        is_beside = (beside := self.path.parent / config).is_file()
        if name in REMOVED_CONFIGS and not (is_beside or Path(config).is_file()):
            return REMOVED_CONFIGS[name]
        reads(path := beside if is_beside else find_config(config))
        return read_yaml(path)


def _users_classes(members: Any) -> Iterator[str]:
    """The import paths among an ensemble's members, at any depth."""
    for member in members if isinstance(members, list) else ():
        recipe = member if isinstance(member, dict) else {"class_path": member}
        if "." in (name := str(recipe.get("class_path"))):
            yield name
        if isinstance(arguments := recipe.get("init_args"), dict):
            yield from _users_classes(arguments.get("members"))


def _task(run: Run, option: str) -> Any:
    value = run.settings.get(option)
    if option == "data.horizon" and value is None:
        return find("data", run.settings["data"]).default_horizon
    return value


def _points(grid: Mapping[str, list[Any]]) -> list[Settings]:
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def _describe(point: Settings) -> str:
    return " ".join(f"{option.rpartition('.')[2]}={value}" for option, value in point.items())
