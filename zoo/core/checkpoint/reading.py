"""Reading a checkpoint, and building its model. Nothing in the file is run."""

import os
import pickle
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import torch

from zoo.core.checkpoint.migrations import migrate
from zoo.core.predictor import Predictor
from zoo.data.spec import DataSpec
from zoo.support.arguments import require_known
from zoo.support.errors import ZooError
from zoo.support.registry import find, named_classes_only

Model = TypeVar("Model", bound=Predictor)


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    """A checkpoint's contents, in the current format."""
    path = Path(path)
    if not path.is_file():
        hint = " Name the best.ckpt or last.ckpt in it." if path.is_dir() else ""
        raise ZooError(f"There is no checkpoint file at {path}.{hint}")
    foreign = ZooError(f"{path} is not a zoo checkpoint. Give a .ckpt file that `zoo fit` wrote.")
    with path.open("rb") as file:
        if not b"PK\x03\x04".startswith(file.read(4)):
            raise foreign
    if not _intact(path):
        raise ZooError(f"{path} is truncated or damaged. Copy it again, or train the model again.")
    try:
        checkpoint = torch.load(path, map_location="cpu", weights_only=True)
    except (pickle.UnpicklingError, RuntimeError) as error:
        _refuse_if_out_of_memory(error)
        raise foreign from error
    stored = checkpoint.get("zoo") if isinstance(checkpoint, dict) else None
    if not isinstance(stored, dict) or not isinstance(stored.get("format"), int):
        raise foreign
    if not isinstance(stored.get("model"), str) or "hyper_parameters" not in checkpoint:
        raise foreign
    with _understood():
        return migrate(checkpoint)


def build(
    cls: type[Model],
    checkpoint: dict[str, Any],
    map_location: Any = None,
    *,
    strict: bool | None = True,
    weights_only: bool | None = True,  # Lightning's argument; nothing else is ever loaded
    **overrides: Any,
) -> Model:
    """The model that a checkpoint holds, in evaluation mode."""
    saved = checkpoint["zoo"]["model"]
    if checkpoint["zoo"].get("fitted_as") == cls.__name__:  # a migration has changed its class
        cls = find("model", saved)
    if saved.rpartition(".")[2] != cls.__name__:
        raise ZooError(f"The checkpoint holds a {saved}, not a {cls.__name__}. Use zoo.load.")
    arguments = checkpoint["hyper_parameters"] | overrides
    # Weights that are about to be replaced should not use up the caller's random numbers.
    with _understood(), named_classes_only(), torch.random.fork_rng(devices=[]):
        arguments["spec"] = DataSpec.from_dict(arguments["spec"])
        try:
            model = cls(**arguments)
        except TypeError:
            require_known(cls, arguments, " If a later zoo wrote the checkpoint, upgrade zoo.")
            raise
        model.on_load_checkpoint(checkpoint)
        model.load_state_dict(checkpoint["state_dict"], strict=strict is not False)
    if isinstance(map_location, str | torch.device):
        model.to(map_location)
    return model.eval()


@contextmanager
def _understood() -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, AttributeError, RuntimeError) as error:
        _refuse_if_out_of_memory(error)
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise ZooError(
            f"The checkpoint does not fit its model: {' '.join(cause.split())[:300].rstrip('.')}. "
            "Open it with the zoo that wrote it, or train the model again."
        ) from error


def _refuse_if_out_of_memory(error: Exception) -> None:
    """On a CPU, torch reports a failed allocation as a plain RuntimeError."""
    if isinstance(error, torch.OutOfMemoryError) or "DefaultCPUAllocator" in str(error):
        raise ZooError(
            "There is too little memory to load the checkpoint. Free some, or use a smaller model."
        ) from error


def _intact(path: Path) -> bool:
    """Whether the archive is whole; torch itself does not check its checksums."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (zipfile.BadZipFile, OSError, EOFError, ValueError, NotImplementedError):
        return False
