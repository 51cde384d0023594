"""A MkDocs hook that replaces `<!-- api: PACKAGE -->` with an entry for each public name.

The names come from the package's `__all__`, so no page has a list to keep up to date. A mark
that names a class gives that one entry.
"""

import json
import re
from functools import cache
from pathlib import Path

import griffe

ROOT = Path(__file__).parents[1]
MARK = re.compile(r"<!-- api: ([\w.]+) -->")
FIRST = ("Forecaster", "OwnData", "ForecastData")  # the entries that most readers look for
# The methods of these classes count as public only if the manual names them.
MODELS_AND_DATA = {"Predictor", "ForecastData"}
# The manual has these words, but not as methods.
HOMONYMS = {"features", "learning_rate", "loss", "run", "weights"}


def on_page_markdown(markdown, **_):
    def expand(mark):
        named = _source()[mark[1]]
        return _package(mark[1]) if named.is_module else _entry(mark[1], named)

    return MARK.sub(expand, markdown)


@cache
def _source():
    """The package is read and not imported, so the build does not wait for torch."""
    return griffe.load("zoo", search_paths=[ROOT]).modules_collection


@cache
def _words_of_manual():
    text = "".join(page.read_text("utf-8") for page in (ROOT / "docs").rglob("*.md"))
    return set(re.findall(r"[.`]([a-z]\w*)", text)) - HOMONYMS


def _package(name):
    package = _source()[name]
    names = sorted(map(str, package.exports), key=lambda x: (x not in FIRST, x.lower()))
    public = {f"{name}.{x}": package[x] for x in names if not package[x].is_module}
    entries = [_entry(path, member) for path, member in public.items()]
    shown = {member.canonical_path for member in public.values()}
    bases = {
        base.path: base
        for member in public.values()
        if member.is_class
        for base in member.mro()
        if base.path not in shown and base.path.startswith(("zoo.models.", "zoo.core."))
    }
    if bases:
        entries.append("## Shared base classes")
        entries.append("Do not import these. The models above inherit their arguments and methods.")
        entries += [_entry(path, bases[path], heading_level=3) for path in sorted(bases)]
    return "\n\n".join(entries)


def _entry(path, member, **options):
    if not member.docstring:
        raise ValueError(f"{path} is in the API reference, so it needs a docstring.")
    if member.is_class:
        options["show_root_full_path"] = False
        if MODELS_AND_DATA & {member.name, *(base.name for base in member.mro())}:
            documented = [name for name, x in member.members.items() if x.docstring]
            options["members"] = [name for name in documented if name in _words_of_manual()]
    return f"::: {path}\n    options: {json.dumps(options)}"
