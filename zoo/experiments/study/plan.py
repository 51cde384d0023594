"""From a study's YAML to the runs that it asks for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, Self

from zoo.core.checkpoint.stored_configs import REMOVED_CONFIGS
from zoo.experiments.run import Run
from zoo.experiments.settings import Settings, flatten, migrated, read_yaml, resolve
from zoo.support.arguments import defaults
from zoo.support.bundled import find_config
from zoo.support.errors import ZooError, suggest
from zoo.support.ledger import reads
from zoo.support.registry import find

# What is forecast, and where it is scored. Figures that differ in one of these do not compare.
_TASK = ("data", "data.path", "data.frequency", "data.horizon", "data.targets", "data.test_size")
_SCORES = [
    *(
        f"{scale}.{x}"
        for scale in ("standardized", "original")
        for x in ("mse", "mae", "rmse", "mape", "mspe")
    ),
    *(f"original.{x}" for x in ("smape", "wape", "mase", "owa")),
    "val.mse",
]

# In a shape, [x] is a list of x with at least one entry, and {str: x} a mapping to x.
_GRID = {str: [object]}
_SECTIONS: dict[str, tuple[Any, str]] = {
    "models": ({str: str | dict}, "{DLinear: dlinear_etth1, Drift: {model: Drift}}"),
    "data": ({str: dict}, "{ETTh2: {data: ETTh2}}"),
    "common": (dict, "{trainer.max_epochs: 3}"),
    "grid": (_GRID, "{data.horizon: [24, 96]}, with a list for each option"),
    "select": (_GRID, "{data.lookback: [96, 336]}, with a list for each option"),
    "seeds": ([int], "[0, 1]"),
    "repeat": ([dict], "[{grid: {data.horizon: [24]}, seeds: [1, 2]}]"),
    "scores": ([str], "[standardized.mse]"),
    "reference": (str | int, "DLinear"),
    "published": ({str: {str: [int | float]}}, "{DLinear: {horizon=96: [0.375]}}"),
}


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
        study = cls(path, **_read_sections(path))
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

    @cached_property
    def columns(self) -> dict[str, list[Run]]:
        """The runs in each column of the tables."""
        columns: dict[str, list[Run]] = {}
        for run in self.runs:
            columns.setdefault(self.column(*run.cell[1:]), []).append(run)
        return columns

    def column(self, data: str, setting: str) -> str:
        """A table column's name: the data set if there are several, and the grid's values."""
        return f"{data} {setting}".strip() if len(self.data) > 1 or not setting else setting

    def _runs(self, grid: dict[str, list[Any]], seed: int) -> Iterator[Run]:
        for option in grid.keys() & self.select.keys():
            raise ZooError(f"{option} is in both `grid` and `select`. Keep one.")
        data_sets = (self.data or {"": {}}).items()
        grid_runs = product(
            data_sets, _combinations(grid), self._models.items(), _combinations(self.select)
        )
        for (data_label, data), point, (label, (base, own)), choice in grid_runs:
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
        sources += map(
            flatten, [self.common, *_combinations(self.grid), *_combinations(self.select)]
        )
        names = {migrated(x)["model"] for x in sources if isinstance(x.get("model"), str)}
        return {f"model.{option}" for name in names for option in defaults(find("model", name))}

    def _check_columns(self) -> None:
        for first, *runs in self.columns.values():
            for run, option in product(runs, _TASK):
                if (one := _task_option(first, option)) != (two := _task_option(run, option)):
                    raise ZooError(
                        f"Runs that would be compared differ in {option}: it is {one} for {first}, "
                        f"and {two} for {run}. Set it in `common`, or vary it in `grid` or `data`."
                    )
        for column in set().union(*self.published.values()) - self.columns.keys():
            hint = suggest(column, self.columns)
            raise ZooError(f"`published` has no column {column!r} to go in. {hint}")

    def _read(self, config: str) -> dict[str, Any]:
        name = config.removeprefix("configs/").removesuffix(".yaml")
        is_beside = (beside := self.path.parent / config).is_file()
        if name in REMOVED_CONFIGS and not (is_beside or Path(config).is_file()):
            return REMOVED_CONFIGS[name]
        reads(path := beside if is_beside else find_config(config))
        return read_yaml(path)


def _task_option(run: Run, option: str) -> Any:
    value = run.settings.get(option)
    if option == "data.horizon" and value is None:
        return find("data", run.settings["data"]).default_horizon
    return value


def _combinations(grid: Mapping[str, list[Any]]) -> list[Settings]:
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def _describe(point: Settings) -> str:
    return " ".join(f"{option.rpartition('.')[2]}={value}" for option, value in point.items())


def _read_sections(path: Path) -> dict[str, Any]:
    """A study's sections, each of the right shape. An empty one counts as absent."""
    contents = {name: x for name, x in read_yaml(path).items() if x is not None}
    if not contents.get("models"):
        raise ZooError(f"{path} is not a study: it has no `models`. `zoo list` shows some.")
    if _has_shape(contents["models"], [str]):
        contents["models"] = {config: config for config in contents["models"]}
    _check_sections(contents, "A study", list(_SECTIONS))
    for block in contents.get("repeat", ()):
        _check_sections({"seeds": None} | block, "An entry of `repeat`", ["grid", "seeds"])
    for score in contents.get("scores", ()):
        if score not in _SCORES:
            raise ZooError(f"The study's `scores` has {score!r}. {suggest(score, _SCORES)}")
    if "reference" in contents:
        reference = contents["reference"] = str(contents["reference"])
        if reference not in contents["models"]:
            hint = suggest(reference, contents["models"])
            raise ZooError(f"The reference {reference!r} is not one of the models. {hint}")
    return contents


def _check_sections(sections: dict[str, Any], owner: str, known: list[str]) -> None:
    for name in sections.keys() - known:
        raise ZooError(f"{owner} has no key {name!r}. {suggest(name, known)}")
    for name, value in sections.items():
        shape, example = _SECTIONS[name]
        if not _has_shape(value, shape):
            raise ZooError(f"{owner} cannot have `{name}: {value}`. Write it like {example}.")


def _has_shape(value: Any, shape: Any) -> bool:
    if isinstance(shape, list):
        return (
            isinstance(value, list) and bool(value) and all(_has_shape(x, shape[0]) for x in value)
        )
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(_has_shape(x, shape[str]) for x in value.values())
    return isinstance(value, shape)
