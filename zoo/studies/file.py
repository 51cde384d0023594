"""Reading a study's YAML, so that a mistake in it is named before anything runs."""

import re
from pathlib import Path
from typing import Any

import yaml

from zoo.support.errors import ZooError, suggest

SCORE_COLUMNS = [
    *(f"{scale}.{x}" for scale in ("standardized", "original") for x in ("mse", "mae", "rmse")),
    *(f"original.{x}" for x in ("mape", "mspe", "smape", "wape", "mase", "owa")),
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


def read_study(path: Path) -> dict[str, Any]:
    """A study's sections, each of the right shape. An empty one counts as absent."""
    contents = {name: x for name, x in read_yaml(path).items() if x is not None}
    if not contents.get("models"):
        raise ZooError(f"{path} is not a study: it has no `models`. `zoo list` shows some.")
    if _fits(contents["models"], [str]):
        contents["models"] = {config: config for config in contents["models"]}
    _check(contents, "A study", list(_SECTIONS))
    for block in contents.get("repeat", ()):
        _check({"seeds": None} | block, "An entry of `repeat`", ["grid", "seeds"])
    for score in contents.get("scores", ()):
        if score not in SCORE_COLUMNS:
            raise ZooError(f"The study's `scores` has {score!r}. {suggest(score, SCORE_COLUMNS)}")
    if "reference" in contents:
        reference = contents["reference"] = str(contents["reference"])
        if reference not in contents["models"]:
            hint = suggest(reference, contents["models"])
            raise ZooError(f"The reference {reference!r} is not one of the models. {hint}")
    return contents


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


def _check(sections: dict[str, Any], owner: str, known: list[str]) -> None:
    for name in sections.keys() - known:
        raise ZooError(f"{owner} has no key {name!r}. {suggest(name, known)}")
    for name, value in sections.items():
        shape, example = _SECTIONS[name]
        if not _fits(value, shape):
            raise ZooError(f"{owner} cannot have `{name}: {value}`. Write it like {example}.")


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, list):
        return isinstance(value, list) and bool(value) and all(_fits(x, shape[0]) for x in value)
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(_fits(x, shape[str]) for x in value.values())
    return isinstance(value, shape)
