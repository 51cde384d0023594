"""Adapting a config for a public data set to a user's smaller file."""

import math
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from jsonargparse import Namespace

from zoo.data.calendars.features import FEATURES, choose_calendar
from zoo.data.own import OwnData
from zoo.data.spec import DataSpec
from zoo.support.arguments import defaults
from zoo.support.registry import find
from zoo.support.spelling import get_logger

log = get_logger(__name__)

_ADAPTABLE = (
    *("horizon", "lookback", "calendar", "max_epochs"),
    *("start_token", "window", "seasons", "members"),
)
_LEAST_HORIZONS = 5  # in a series: one to test, one to validate and three to train
# For each count of epochs: the steps that it should span, and the most that it may become.
_TRAINING = {"trainer.max_epochs": (300, 50), "patience": (60, 20)}


def inherited_options(args: Sequence[str], configs: Sequence[Any]) -> set[str]:
    """The options that only a public set's config sets, and that the user did not choose."""
    public = [config for config in configs if _is_for_a_public_set(config)]
    chosen = str([*args, *(config for config in configs if config not in public)])
    given = [x for x in _ADAPTABLE if x in str(public)] + ["patience"] * bool(public)
    return {name for name in given if not re.search(rf"\b{name}\b", chosen)}


def adapt(data: OwnData, config: Namespace, inherited: Collection[str]) -> OwnData:
    """Replace the `inherited` options that do not suit the file, and say so.

    Returns:
        The data under its new options. The rest of `config` is changed in place.
    """
    if not inherited:
        return data
    changes = []
    for name, choose in (("horizon", _horizon), ("lookback", _lookback), ("calendar", _calendar)):
        if name in inherited and (chosen := choose(data)) != data.arguments[name]:
            changes.append(_change(f"data.{name}", data.arguments[name], chosen))
            table, data = data.table, type(data)(**data.arguments | {name: chosen})
            data.table = table
    model = config.model.get("init_args") or Namespace()
    changes += _fit_to_lookback(find("model", config.model.class_path), model, data.spec, inherited)
    # Under a rate that halves each epoch, more of them would add nothing.
    if model.get("schedule") in ("constant", "cosine"):
        changes += _add_epochs(config, data, inherited)
    if changes:
        log.warning("The config is for other data. For this file, zoo uses %s.", ", ".join(changes))
    return data


def _fit_to_lookback(
    cls: type, model: Namespace, spec: DataSpec, inherited: Collection[str]
) -> list[str]:
    """Keep the model's options within the look-back, and list the changes."""
    changes = []
    for name, rows in (("start_token", 1), ("window", 1), ("seasons", spec.season_length)):
        if name in inherited and (model.get(name) or 0) * rows > spec.lookback:
            changes.append(f"the default --model.{name} for {model[name]}")
            model[name] = defaults(cls)[name]
    for member in (model.get("members") or ()) if "members" in inherited else ():
        if isinstance(member, dict) and (member.get("lookback") or 0) > spec.lookback:
            changes.append(f"a member's look-back of {spec.lookback} for {member['lookback']}")
            member["lookback"] = spec.lookback
    return changes


def _is_for_a_public_set(config: Any) -> bool:
    section = config.get("data") if isinstance(config, dict) else None
    name = section.get("class_path") if isinstance(section, dict) else None
    return name is not None and not issubclass(find("data", name), OwnData)


def _change(option: str, given: Any, chosen: Any) -> str:
    given, chosen = (f"[{','.join(x)}]" if isinstance(x, list) else x for x in (given, chosen))
    return f"`--{option} {chosen}` instead of {given}"


def _horizon(data: OwnData) -> int:
    """A tenth of a series, in whole seasons if it holds any."""
    rows = int(np.median(data.table.lengths))
    if rows >= _LEAST_HORIZONS * data.horizon:
        return data.horizon
    tenth, season = max(rows // 10, 1), data.table.season_length
    return tenth // season * season or tenth


def _lookback(data: OwnData) -> Any:
    """Limit the look-back to (training rows - horizon) / 2."""
    spare = np.median(data.split.train_end - data.split.start) - data.horizon
    given = data.arguments["lookback"]
    return "auto" if isinstance(given, int) and given > spare / 2 else given


def _calendar(data: OwnData) -> list[str] | None:
    """Drop features finer than the file's step. If none is left, use the finest that varies."""
    if not (data.calendar and (varying := choose_calendar(data.table.freq, None))):
        return data.calendar
    finer = list(FEATURES)[: list(FEATURES).index(varying[0])]
    return [name for name in data.calendar if name not in finer] or [varying[0]]


def _add_epochs(config: Namespace, data: OwnData, inherited: Collection[str]) -> list[str]:
    """Give a network enough steps where an epoch is a few batches, and list the changes."""
    batches, changes = max(math.ceil(len(data.windows("train")) / data.batch_size), 1), []
    for option, (steps, most) in _TRAINING.items():
        epochs = min(math.ceil(steps / batches), most)
        if option.rpartition(".")[2] in inherited and 0 < (config[option] or 0) < epochs:
            changes.append(_change(option, config[option], epochs))
            config[option] = epochs
    return changes
