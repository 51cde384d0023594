"""The look that every plot shares, drawn without pyplot so that no display is needed."""

from __future__ import annotations

import os
import re
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zoo.support.errors import ZooError, listing
from zoo.support.files import atomic_path
from zoo.support.messages import without_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK, ACCENT, MUTED = "#22303c", "#d9541e", "#8795a1"
FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_POINTS_PER_INCH = 72
_TITLE_LINES = 3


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


def grid(
    count: int, columns: int, width: float, height: float, **options: Any
) -> tuple[Figure, list[Any]]:
    """A `figure` of `count` panels, in as many rows as they need."""
    canvas, panels = figure(-(-count // columns), columns, width, height, **options)
    for axes in panels[count:]:
        axes.set_visible(False)
    return canvas, panels[:count]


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


def title(axes: Any, name: object, size: float = 11, share: float = 1) -> None:
    """Put a user's text above a panel, in lines that keep within this `share` of its width."""
    shown = " ".join(str(name).split())
    inches = axes.get_position().width * axes.figure.get_figwidth() * share
    room = _POINTS_PER_INCH * inches / size  # in letters that are as wide as they are high
    lines = [""]
    for word in re.findall(r"[^ /_-]*[ /_-]?", shown):
        for piece in [word] if _width(word) <= room else word:
            if lines[-1] and _width((lines[-1] + piece).rstrip()) > room:
                lines.append("")
            lines[-1] += piece
    if len(lines) > _TITLE_LINES:  # names that are alike often differ at their ends
        lines = [lines[0][:-1] + "…", *lines[1 - _TITLE_LINES :]]
    axes.set_title("\n".join(text(x, len(x)) for x in lines), loc="left", fontsize=size)


def format_of(path: str | os.PathLike[str]) -> str:
    """The picture format that a file's name asks for."""
    if (kind := Path(path).suffix.lower().removeprefix(".")) not in FORMATS:
        raise ZooError(f"Cannot draw {path}: a plot's name ends in one of {listing(FORMATS)}.")
    return kind


def save(canvas: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure atomically."""
    with atomic_path(path) as scratch, without_warnings("Glyph .* missing from"):
        canvas.savefig(scratch, format=format_of(path))


def _width(line: str) -> float:
    """About how wide a line is, in units of the font's size."""
    is_wide = (unicodedata.east_asian_width(x) in "WF" or x in "mwMW%@" for x in line)
    return sum(
        1.0 if wide else 0.74 if x.isupper() else 0.64 if x.isalnum() else 0.45
        for x, wide in zip(line, is_wide, strict=True)
    )
