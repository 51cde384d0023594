"""The look that every plot shares, drawn without pyplot so that no display is needed."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zoo.support.errors import ZooError, listing
from zoo.support.files import atomic_path
from zoo.support.messages import without_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK, ACCENT, MUTED = "#22303c", "#d9541e", "#8795a1"
FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def figure(
    rows: int = 1, columns: int = 1, width: float = 9, height: float = 2.6, **options: Any
) -> tuple[Figure, list[Any]]:
    """A figure and its axes in reading order; `width` is the whole's and `height` a row's."""
    from zoo.support.fonts import FigureWithFonts

    canvas = FigureWithFonts(figsize=(width, height * rows), dpi=110, layout="constrained")
    panels = list(canvas.subplots(rows, columns, squeeze=False, **options).flat)
    for axes in panels:
        plain(axes)
    return canvas, panels


def plain(axes: Any) -> None:
    """Give a panel two edges and a faint grid."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    axes.set_axisbelow(True)


def text(name: object, most: int = 70) -> str:
    """A user's text for a title or a label, shortened, and never read as mathematics."""
    shown = " ".join(str(name).split())
    shown = shown if len(shown) <= most else shown[: most - 1] + "…"
    # A legend would drop a label that starts with an underscore.
    return ("\u200b" if shown.startswith("_") else "") + shown.replace("$", r"\$")


def format_of(path: str | os.PathLike[str]) -> str:
    """The picture format that a file's name asks for."""
    if (kind := Path(path).suffix.lower().removeprefix(".")) not in FORMATS:
        raise ZooError(f"Cannot draw {path}: a plot's name ends in one of {listing(FORMATS)}.")
    return kind


def save(canvas: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure atomically."""
    with atomic_path(path) as scratch, without_warnings("Glyph .* missing from"):
        canvas.savefig(scratch, format=format_of(path))
