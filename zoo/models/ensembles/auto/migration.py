"""Opening an Auto of checkpoint format 1 or 2, be it the checkpoint's model or a member."""

from typing import Any

import torch
from torch import nn

from zoo.data.spec import DataSpec
from zoo.support.spelling import get_logger

log = get_logger(__name__)

_MOVED = "blend.calibration.", "blend."


def move_former_state(_: nn.Module, state: dict[str, Any], prefix: str, *__: Any) -> None:
    """A hook before `load_state_dict`: what the frozen code needs goes under `former`."""
    extra = state.get(f"{prefix}_extra_state", {})
    if "recipes" not in extra:
        return
    former = {"long": extra["long"]} if "long" in extra else {}
    kept = {name: extra[name] for name in ("members", "scores")}
    state[f"{prefix}_extra_state"] = kept | {"former": former}
    state[f"{prefix}former.weights"] = state[f"{prefix}weights"]
    state[f"{prefix}weights"] = state[f"{prefix}factors"] = torch.empty(0)
    state[f"{prefix}rows"] = torch.tensor(0)
    for old in _MOVED:
        for key in [x for x in state if x.startswith(prefix + old)]:
            state[f"{prefix}former.{key.removeprefix(prefix + old)}"] = state.pop(key)


def former_auto(spec: DataSpec, state: dict[str, Any]) -> nn.Module:
    """The module that forecasts as that Auto did."""
    from zoo.models.frozen.auto import FormerAuto

    log.warning(
        "This Auto was fitted by an earlier zoo, and gives the forecasts that it gave then. A new "
        "fit is more accurate, and follows new rows better."
    )
    return FormerAuto(spec, state)
