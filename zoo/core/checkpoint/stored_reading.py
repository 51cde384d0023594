"""What checkpoints of formats 1 to 3 stored about their files, as today's reader takes it."""

import unicodedata
from typing import Any


def migrate_reading(checkpoint: dict[str, Any]) -> None:
    """Rewrite it in place."""
    spec, stored = checkpoint["hyper_parameters"]["spec"], checkpoint["zoo"]
    if spec["declared"].get("freq") and not spec["declared"].get("duplicates"):
        # The rows of a step were averaged unasked, so the model's units are those of means.
        spec["found"]["duplicates"] = "mean"
    if ids := stored["scaler"]["ids"]:  # format 1 kept their Unicode form
        stored["scaler"]["ids"] = tuple(unicodedata.normalize("NFC", name) for name in ids)
