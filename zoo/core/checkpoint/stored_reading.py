"""The reader's options in checkpoints of formats 1 to 3, as today's reader takes them."""

from typing import Any


def migrate_reading(checkpoint: dict[str, Any]) -> None:
    """Rewrite them in place."""
