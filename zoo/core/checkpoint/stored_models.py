"""The models in checkpoints of formats 1 to 3, as today's classes hold them."""

from typing import Any

import torch
from torch import Tensor
from torch.special import ndtri

from zoo.core.checkpoint.stored_configs import migrate_config
from zoo.support.spelling import get_logger

log = get_logger(__name__)

State = dict[str, Any]

_VERY_MANY = 1e12  # innovations, with which Student's t is the Gaussian
# Of an Auto of format 2: the members of its median, and the probabilities of its quantiles.
_STATISTICAL = ("Theta", "CES", "MSTL", "ETS", "ARIMA")
_TAIL = torch.tensor([0.0005, 0.005, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4])
_SCORES = ndtri(torch.cat([_TAIL, torch.tensor([0.5]), 1 - _TAIL.flip(0)]))
_WRONG_FORM = 0.1  # for each normal score, it widened the intervals of the local models alone
_RARE = 0.8  # a series with over 40% zeros has a deviation of at least so many times its mean
# Where formats 2 and 3 kept such an Auto's tensors.
_AUTO_PARTS = "blend.calibration.", "blend.", "former.", ""
_AUTO_TENSORS = "weights", "by_step", "by_series", "by_probability", "repairs.steady"


def migrate_models(checkpoint: dict[str, Any]) -> None:
    """Rewrite the checkpoint's model and its members, in place."""
    stored, arguments = checkpoint["zoo"], checkpoint["hyper_parameters"]
    options = {name: x for name, x in arguments.items() if name != "spec"}
    recipe = _migrated({"class_path": stored["model"], "init_args": options}, checkpoint, "")
    if stored["model"] == "Auto" != recipe["class_path"]:
        stored["fitted_as"] = "Auto"
    stored["model"] = recipe["class_path"]
    checkpoint["hyper_parameters"] = {"spec": arguments["spec"]} | recipe["init_args"]


def _migrated(recipe: State, checkpoint: State, prefix: str) -> State:
    """One model's new recipe. Its weights, whose names begin with `prefix`, are rewritten."""
    state, recipe = checkpoint["state_dict"], migrate_config(recipe)
    extra = state.get(f"{prefix}_extra_state")
    if recipe["class_path"] == "ZeroShot" and extra is not None and "weights" not in extra:
        extra["name"] = migrate_config(extra.get("name", recipe["init_args"]["weights"]), "weights")
    # Format 1 took a statistical model's parameters as exact.
    if (count := state.get(f"{prefix}fitted.count")) is not None and count.isinf().all():
        state[f"{prefix}fitted.count"] = torch.full_like(count, _VERY_MANY)
        state.setdefault(f"{prefix}fitted.terms", torch.zeros_like(count))
    if not isinstance(extra, dict) or f"{prefix}members.0.epochs" not in state:
        return recipe
    extra["members"] = [
        _migrated(member, checkpoint, f"{prefix}members.{number}.model.")
        for number, member in enumerate(extra["members"])
    ]
    if "recipes" in extra or "former" in extra:
        return recipe | _auto_as_ensemble(checkpoint, prefix)
    extra["stored"] = False
    return recipe


def _auto_as_ensemble(checkpoint: State, prefix: str) -> State:
    """An Auto that was fitted under format 1 or 2 is its members and their weights."""
    log.warning(
        "This Auto was fitted by an earlier zoo, and opens as an Ensemble of its members. A new "
        "fit is more accurate, follows new rows better, and allows for outliers and jumps."
    )
    state, old = checkpoint["state_dict"], dict[str, Tensor]()
    for part in reversed(_AUTO_PARTS):
        keys = {name: prefix + part + name for name in (*_AUTO_TENSORS, "factors", "rows")}
        old |= {name: state.pop(key) for name, key in keys.items() if key in state}
    extra = state[f"{prefix}_extra_state"]
    members, is_long = extra["members"], extra.get("former", extra).get("long")
    if is_long is None:
        new = _weights_of_format_1(old["weights"])
    else:
        names = [member["class_path"] for member in members]
        new = _weights_of_format_2(old, names, is_long, checkpoint["zoo"]["scaler"])
    state |= {f"{prefix}stored.{name}": x for name, x in new.items()}
    state[f"{prefix}stored._extra_state"] = {"scores": extra["scores"]}
    state[f"{prefix}_extra_state"] = {"members": members, "stored": True}
    state[f"{prefix}weights"] = torch.full((len(members),), 1 / len(members))
    # The arguments are for a new fit, which refuses a member that looks back beyond the data.
    longest = 0 if prefix else checkpoint["hyper_parameters"]["spec"]["lookback"]
    fitting = [x | {"lookback": min(x["lookback"] or 0, longest) or None} for x in members]
    arguments = {"members": fitting, "combine": "validation", "origins": 4, "smoothing": 0.3}
    return {"class_path": "Ensemble", "init_args": arguments}


def _weights_of_format_1(weights: Tensor) -> dict[str, Tensor]:
    """A plain weighted sum, whose intervals are conformal."""
    return {
        "weights": torch.nn.functional.pad(weights, (0, 1)),
        "in_median": torch.zeros_like(weights, dtype=torch.bool),
        **{name: torch.empty(0) for name in ("width_weights", "by_series", "by_step")},
    }


def _weights_of_format_2(
    old: dict[str, Tensor], names: list[str], is_long: bool, scaler: State
) -> dict[str, Tensor]:
    """The local models' median has a weight too. The widths are its, the network's, or both's."""
    weights, by_step = old["weights"].clone(), old["by_step"] * old["by_probability"]
    is_statistical = torch.tensor([name in _STATISTICAL for name in names])
    is_pretrained = torch.tensor([name == "ZeroShot" for name in names])
    in_median = (is_statistical | is_pretrained).repeat(*weights.shape[:2], 1)
    if "Croston" in names:
        # Rare demand was not validated. It takes the statistical models, which give its mean.
        mean, std = scaler["target_mean"], scaler["target_std"]
        is_rare = (std >= _RARE * mean) & ~scaler["signed"]
        is_rare = torch.cat([is_rare, is_rare.any(0, keepdim=True)])
        weights[is_rare] = torch.eye(len(names) + 1)[-1]
        in_median[is_rare] = is_statistical
    widths = torch.tensor([*(name == "PooledNetwork" for name in names), not is_long]).float()
    if not is_long and "PooledNetwork" not in names:
        by_step = by_step * (1 + _WRONG_FORM * _SCORES.abs())
    return {
        "weights": weights,
        "in_median": in_median,
        "width_weights": widths / widths.sum().clamp(min=1),
        "by_series": old["by_series"],
        "by_step": by_step,
    }
