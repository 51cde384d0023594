"""Resuming training from a checkpoint."""

import shutil
from pathlib import Path
from typing import Any

from zoo.core.checkpoint.format import restore
from zoo.core.checkpoint.reading import read
from zoo.core.forecaster import Forecaster
from zoo.support.errors import ZooError
from zoo.support.files import atomic_path
from zoo.support.registry import class_name
from zoo.training.directory import BEST


def prepare_resume(model: Forecaster, path: Path, folder: Path | None) -> None:
    """Check that `model` is the one in the checkpoint, and give it the checkpoint's scaling.

    A run that goes on in another `folder` takes its best epoch with it.
    """
    checkpoint = read(path)
    if "optimizer_states" not in checkpoint:
        raise ZooError(
            f"{path} holds a finished model with no training to resume. Leave out --ckpt_path."
        )
    saved = checkpoint["hyper_parameters"]
    require_same("model", {"class": checkpoint["zoo"]["model"]}, {"class": class_name(type(model))})
    require_same("model", saved | {"spec": None}, dict(model.hparams) | {"spec": None})
    # An option that the run lacked may be added, since the reader may now ask for it.
    declared = saved["spec"]["declared"]
    require_same("data", declared, dict.fromkeys(declared) | model.spec.declared)
    reading = {"declared": None, "found": None}
    require_same("data", saved["spec"] | reading, model.spec.to_dict() | reading)
    restore(model, checkpoint)
    best = path.with_name(BEST)
    if folder is None or (folder / BEST).exists() or not best.exists():
        return
    if _best_scores(read(best)) == _best_scores(checkpoint):
        with atomic_path(folder / BEST) as scratch:
            shutil.copyfile(best, scratch)


def require_same(section: str, saved: dict[str, Any], given: dict[str, Any]) -> None:
    """Refuse a setting that contradicts the checkpoint, which would silently override it."""
    for name, value in given.items():
        is_its_class = isinstance(old := saved.get(name), dict) and old.get("class_path") == value
        if name in saved and old != value and not is_its_class:
            option = f"--{section}" if name == "class" else f"--{section}.{name}"
            raise ZooError(
                f"{option} is {value!r}, but the checkpoint was trained with {saved[name]!r}. "
                "Use the checkpoint's setting, or train a new model without --ckpt_path."
            )


def _best_scores(checkpoint: dict[str, Any]) -> object:
    return checkpoint.get("callbacks", {}).get("BestAndLast", {}).get("val")
