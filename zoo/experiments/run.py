"""One run's settings, and the hashes by which its stored result is recognised."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from zoo.core.checkpoint.migrations import format_1_defaults
from zoo.experiments.settings import Settings, migrated
from zoo.layers.own_blocks import block_class, blocks_in
from zoo.support.arguments import defaults
from zoo.support.errors import ZooError
from zoo.support.fingerprint import fingerprint, of_files, sha256_of
from zoo.support.lazy import export_modules
from zoo.support.registry import class_name, find

# Options that came after some stored results, and that format 1's list of options does not tell.
_LATE = {"model.reversion", "model.level", "TimeXer.cross_attention"}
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
                    settings[option] = sha256_of(path)
                except OSError as error:
                    raise ZooError(f"Cannot read {path}: {error.strerror}.") from error
        return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]

    @cached_property
    def code(self) -> str:
        """A hash of what else decides the result: the code, and every member's code and weights."""
        members = self.settings.get("model.members")
        names = [self.settings["model"], *_classes_of(members)]
        classes = [find("data", self.settings["data"]), *(find("model", name) for name in names)]
        options = self.section("model")
        blocks = [block_class(option, block) for option, block in blocks_in(options)]
        return fingerprint(*classes, *blocks) + of_files(members)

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
        is_late = {option, *(f"{class_name(x)}.{name}" for x in cls.__mro__)} & _LATE
        gained = bool(is_late) or (name in defaults(base) and name not in released[base.__name__])
        return gained and self.settings[option] == defaults(cls)[name]

    def __str__(self) -> str:
        parts = [*self.cell, self.labels["choice"]]
        return ", ".join([*filter(None, parts), f"seed {self.labels['seed']}"])


def _classes_of(members: Any) -> Iterator[str]:
    """The classes of an ensemble's members, at any depth."""
    for member in members if isinstance(members, list) else ():
        recipe = member if isinstance(member, dict) else {"class_path": member}
        if "." in (name := str(recipe.get("class_path"))) or name in export_modules("zoo.models"):
            yield name
        if isinstance(arguments := recipe.get("init_args"), dict):
            yield from _classes_of(arguments.get("members"))
