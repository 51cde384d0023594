"""Hiding other libraries' irrelevant warnings and logs."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# Each is advice that does not apply to zoo, or a deprecation between two of its dependencies.
_LIGHTNING_CHATTER = (
    r".*isinstance\(treespec, LeafSpec\)",
    "The number of training batches",
    "GPU available but not used",
    r"Found \d+ module\(s\) in eval mode",
    "You defined a `validation_step` but have no `val_dataloader`",
    "Be aware that when using `ckpt_path`",
    "`Trainer.validate` and `Trainer.test` do not support",
)


@contextmanager
def without_warnings(*patterns: str) -> Iterator[None]:
    """Ignore the warnings whose text starts with one of these regular expressions."""
    with warnings.catch_warnings():
        for pattern in patterns:
            warnings.filterwarnings("ignore", message=pattern)
        yield


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Hide Lightning's banners and tips; its real warnings still show."""
    loggers = [logging.getLogger(f"lightning.{part}") for part in ("pytorch", "fabric")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.WARNING)
    try:
        with without_warnings(*_LIGHTNING_CHATTER):
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
