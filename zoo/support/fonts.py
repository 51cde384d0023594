"""Finding installed fonts for the letters that matplotlib's own font lacks, such as Chinese."""

from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from zoo.support.errors import listing
from zoo.support.spelling import get_logger

log = get_logger(__name__)

_PLACEHOLDER = "lastresort"  # this font has a box for every letter
_REGULAR = 400  # the weight of ordinary text


class FigureWithFonts(Figure):
    """A figure that gives each text the fonts for its letters, whenever it is drawn."""

    def draw(self, renderer: Any) -> None:
        unwritten = []
        for text in self.findobj(Text):
            if text.get_text().isascii():
                continue
            own = _letters(font_manager.findfont(text.get_fontproperties()))
            lacking = {ord(letter) for letter in text.get_text() if letter.isprintable()} - own
            families, left = _families_with(frozenset(lacking))
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
            if left:
                unwritten.append(text.get_text())
        # Saving a figure draws it twice.
        if unwritten and unwritten != getattr(self, "_unwritten", None):
            self._unwritten = unwritten
            log.warning(
                "No installed font has all the letters of %s, so the plot shows boxes for them. "
                "Install a font that has them, such as one of the Noto family.",
                listing(dict.fromkeys(unwritten), 3),
            )
        super().draw(renderer)


@cache
def _families_with(letters: frozenset[int]) -> tuple[list[str], frozenset[int]]:
    """(the families that have some of the letters, the letters that none has)"""
    families = []
    for font in _installed() if letters else ():
        if found := letters & _letters(font.fname):
            families.append(font.name)
            if not (letters := letters - found):
                break
    return families, letters


@cache
def _installed() -> list[font_manager.FontEntry]:
    """The plainest font of each family, those without serifs first."""
    manager = font_manager.fontManager
    # matplotlib's list is as old as its cache, and so lacks a font that was installed since.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError):  # a font that it cannot draw with
            manager.addfont(path)

    def rank(font: Any) -> tuple[bool, bool, bool, str]:
        return font.style != "normal", font.weight != _REGULAR, "Sans" not in font.name, font.name

    plainest: dict[str, font_manager.FontEntry] = {}
    for font in sorted(manager.ttflist, key=rank):
        if _PLACEHOLDER not in font.name.replace(" ", "").lower():
            plainest.setdefault(font.name, font)
    return list(plainest.values())


@cache
def _letters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # removed since matplotlib listed it
        return frozenset()
