"""From a checkpoint's path to its model, whatever its class."""

import os

from zoo.core.checkpoint.reading import build, read
from zoo.core.forecaster import Forecaster
from zoo.support.registry import find, named_classes_only


def load(path: str | os.PathLike[str]) -> Forecaster:
    """Load the model in a checkpoint, on the CPU and in evaluation mode, ready to `forecast`."""
    checkpoint = read(path)
    with named_classes_only():
        return build(find("model", checkpoint["zoo"]["model"]), checkpoint)
