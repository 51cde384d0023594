"""What a checkpoint holds: Lightning's tensors and primitives, with one more entry, "zoo"."""

from typing import Any

from zoo.core.checkpoint.migrations import FORMAT, migrate
from zoo.core.predictor import Predictor
from zoo.data.preparing.scaling import Scaler
from zoo.support.registry import class_name
from zoo.support.version import __version__


def store(model: Predictor, checkpoint: dict[str, Any]) -> None:
    """Add what makes the checkpoint a whole forecaster."""
    model.require_fitted()
    checkpoint["zoo"] = {
        "format": FORMAT,
        "version": __version__,
        "model": class_name(type(model)),
        "data": model.data_recipe,
        "scaler": model.scaler.state_dict(),
        "conformal": model.conformal.state_dict(),
        "fitted_rows": list(model.fitted_rows),
        "precision": model.trained_precision,
        "reconciliation": model.reconciliation,
    }


def restore(model: Predictor, checkpoint: dict[str, Any]) -> None:
    """The inverse of `store`. A plain Trainer skips `read`, so this also migrates."""
    stored = migrate(checkpoint)["zoo"]
    model.data_recipe, model.trained_precision = stored["data"], stored["precision"]
    model.scaler, model.fitted_rows = Scaler(**stored["scaler"]), list(stored["fitted_rows"])
    model.reconciliation = stored.get("reconciliation")
    model.conformal.load_state_dict(stored["conformal"])
