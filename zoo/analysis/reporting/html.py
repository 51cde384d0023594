"""The pieces of a page. Every text that goes in is escaped."""

from __future__ import annotations

import base64
import io
import os
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.support.errors import ZooError
from zoo.support.figures import INK, MUTED
from zoo.support.messages import without_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = f"""
body {{ font: 15px/1.5 system-ui, sans-serif; color: {INK}; background: white;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }}
h2 {{ margin-top: 2rem; font-size: 1.2rem }}
h3 {{ margin: 1.6rem 0 .3rem; font-size: 1rem }}
img {{ width: 100%; height: auto }}
summary {{ cursor: pointer; color: {MUTED} }}
.scroll {{ overflow-x: auto; margin: .8rem 0 }}
table {{ border-collapse: collapse }}
th, td {{ text-align: left; vertical-align: top; padding: .25rem 1.3rem .25rem 0 }}
th {{ white-space: nowrap }}
.scroll td {{ border-top: 1px solid #dde2e6; white-space: nowrap }}
.scroll :is(td, th):not(:first-child, :last-child), .numbers :is(td, th):last-child {{
  text-align: right; font-variant-numeric: tabular-nums }}
.numbers td:first-child {{ white-space: normal; min-width: 6rem; max-width: 24rem }}
"""


def require_page_name(path: str | os.PathLike[str]) -> None:
    """Refuse a name that a browser would not open."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise ZooError(f"Cannot write {path}: a report's name ends in .html.")


def page(title: str, parts: Iterable[str]) -> str:
    """A whole page, from parts that are HTML already."""
    head = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style>{element('h1', title)}",
    ]
    return "\n".join([*head, *parts]) + "\n</html>\n"


def element(tag: str, text: object) -> str:
    """An element with escaped text, such as a heading or a paragraph."""
    return f"<{tag}>{escape(str(text))}</{tag}>"


def notes_section(notes: Iterable[str]) -> str:
    """The section that lists the notes. It is empty if there are none."""
    items = "".join(element("li", note) for note in notes)
    return f"<h2>Notes</h2><ul>{items}</ul>" if items else ""


def facts_table(facts: dict[str, str]) -> str:
    """A line for each heading."""
    rows = (f"<tr>{element('th', k)}{element('td', v)}</tr>" for k, v in facts.items())
    return f"<table>{''.join(rows)}</table>"


def table(
    header: Iterable[object], rows: Iterable[Iterable[object]], ends_in_text: bool = False
) -> str:
    """A column of names, and then columns of numbers."""
    lines = [[element("th", x) for x in header], *([element("td", x) for x in row] for row in rows)]
    body = "".join(f"<tr>{''.join(cells)}</tr>" for cells in lines)
    return f'<div class="scroll{"" if ends_in_text else " numbers"}"><table>{body}</table></div>'


def picture(canvas: Figure, description: str) -> str:
    """An image that is embedded in the page."""
    content = io.BytesIO()
    with without_warnings("Glyph .* missing from"):
        canvas.savefig(content, format="png")
    encoded = base64.b64encode(content.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{encoded}">'
