"""From the checkpoints of earlier releases to the current format."""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import torch

from zoo.core.checkpoint.stored_models import migrate_models
from zoo.core.checkpoint.stored_reading import migrate_reading
from zoo.support.errors import ZooError
from zoo.support.version import __version__

FORMAT = 4

_MEMBER_OPTIONS_1: dict[str, Any] = {"lookback": None, "max_epochs": 10, "batch_size": 32}
_MEMBER_OPTIONS_1 |= {"log": False, "covariates": False, "cycles": []}
_LOCAL_BUFFERS_1 = (
    "smoothing seasonal memory memory_step variance errors aicc",
    "orders coefficients regression variance exact ar gains forecast_variance",
    "end line bends effects",
    "weights rate",
)


def migrate(checkpoint: dict[str, Any]) -> dict[str, Any]:
    """Rewrite a checkpoint, in place, as one of the current format."""
    found = checkpoint["zoo"]["format"]
    if found > FORMAT:
        raise ZooError(
            f"The checkpoint has format version {found}, which is newer than this zoo "
            f"{__version__} reads (up to {FORMAT}). Upgrade zoo."
        )
    if found < 1:
        raise ZooError(
            f"No release of zoo has checkpoint format version {found}. Train the model again."
        )
    for version in range(found, FORMAT):
        _STEPS[version](checkpoint)
        checkpoint["zoo"]["format"] = version + 1
    return checkpoint


@cache
def format_1_defaults() -> dict[str, dict[str, Any]]:
    """The arguments, with their defaults, that each model and data set had under format 1."""
    return json.loads(Path(__file__).with_name("format_1_defaults.json").read_bytes())


def _from_1(checkpoint: dict[str, Any]) -> None:
    stored, arguments = checkpoint["zoo"], checkpoint["hyper_parameters"]
    for moment in ("mean", "std"):
        stored["scaler"][f"target_{moment}"] = stored["scaler"].pop(f"level_{moment}")
    stored["scaler"]["signed"] = torch.ones_like(stored["scaler"]["target_mean"]).bool()
    if "Keeper" in (callbacks := checkpoint.get("callbacks", {})):
        callbacks["BestAndLast"] = callbacks.pop("Keeper")
    stored["precision"] = None
    stored["fitted_rows"] = [_split_1(checkpoint)] if stored["data"] else []
    _model_from_1(stored["model"], arguments, checkpoint["state_dict"], "")


def _split_1(checkpoint: dict[str, Any]) -> dict[str, Any]:
    """Format 1 kept no rows, only the sizes from which its split can be made again."""
    data = checkpoint["zoo"]["data"]["init_args"]
    # The marks of `zoo forecast`, which refits on the validation rows.
    one_step = data.get("test_size") == 0 and data.get("lookback") is not None
    refitted = one_step and "optimizer_states" not in checkpoint
    return {
        "sizes": [data[name] for name in ("val_size", "test_size") if name in data],
        "refitted": refitted or checkpoint["hyper_parameters"].get("refit") is True,
    }


def _model_from_1(name: str, arguments: dict[str, Any], state: dict[str, Any], prefix: str) -> None:
    """One model, be it the checkpoint's or a member. Its weights' names begin with `prefix`."""
    if f"{prefix}members.0.epochs" in state:
        _members_from_1(arguments, state, prefix)
    own = {key.removeprefix(prefix) for key in state if key.startswith(prefix)}
    for names in _LOCAL_BUFFERS_1:
        if own >= set(names.split()):
            _local_from_1(state, prefix, names.split())


def _local_from_1(state: dict[str, Any], prefix: str, names: list[str]) -> None:
    """Keep format 1's behaviour: read only the look-back, and treat the parameters as exact."""
    old = {key: state.pop(prefix + key).flatten(0, 1) for key in names if key != "rate"}
    old = {key: x.double() if x.is_floating_point() else x for key, x in old.items()}
    number = torch.arange(len(old[names[0]]))
    no, unknown = number < 0, torch.full(number.shape, torch.nan)
    if "variance" in old:
        old |= {"count": torch.full(number.shape, torch.inf), "failed": no, "relative": no}
    if "memory" in old:
        old["state"] = torch.cat([unknown[:, None], old.pop("memory")], 1)
        old |= {"step": old.pop("memory_step"), "seasonal": old["seasonal"] > 0}
        old |= {"checksum": unknown, "checked": number * 0, "multiplicative": no}
    if "gains" in old:
        old["exact"] = old["exact"] > 0
        del old["ar"], old["gains"]
    state |= {f"{prefix}fitted.{key}": x for key, x in (old | {"number": number}).items()}
    state[f"{prefix}reach"] = torch.tensor(0)


def _members_from_1(arguments: dict[str, Any], state: dict[str, Any], prefix: str) -> None:
    extra = state.setdefault(f"{prefix}_extra_state", {})
    given = extra.get("recipes") or arguments.get("members") or ["Ridge", "SeasonalMean"]
    extra["members"] = []
    for number, member in enumerate(given):
        recipe = _MEMBER_OPTIONS_1 | ({"class_path": member} if isinstance(member, str) else member)
        path = recipe["class_path"]
        name = path.rpartition(".")[2] if path.startswith("zoo.") else path
        recipe["init_args"] = format_1_defaults().get(name, {}) | (recipe.get("init_args") or {})
        _model_from_1(name, recipe["init_args"], state, f"{prefix}members.{number}.model.")
        extra["members"].append(recipe)


def _from_2(checkpoint: dict[str, Any]) -> None:
    """Format 3 adds only options, and their defaults are what format 2 did."""


def _from_3(checkpoint: dict[str, Any]) -> None:
    migrate_reading(checkpoint)
    migrate_models(checkpoint)
    if keeper := checkpoint.get("callbacks", {}).get("BestAndLast"):
        # Before the starting weights could be the best, the best was a trained epoch.
        keeper.setdefault("lowest_trained_loss", keeper["val"].get("loss", torch.inf))


# Step n rewrites format n as format n + 1.
_STEPS: dict[int, Callable[[dict[str, Any]], None]] = {1: _from_1, 2: _from_2, 3: _from_3}
