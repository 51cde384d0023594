"""Naming each row's series, and noticing names that were probably meant to be the same."""

import re
import unicodedata
from difflib import get_close_matches

import numpy as np
import pandas as pd

from zoo.reading.context import Context, counted
from zoo.reading.questions import question
from zoo.reading.values.columns import Columns, spelling
from zoo.support.errors import ZooError

_MOST_COMPARED = 1000
_MOST_SHOWN = 3
_FEWEST_RESPELT, _RESPELT_SHARE = 5, 0.1  # rows, and of the usual spelling's; fewer are mere gaps
_LETTER = re.compile(r"[^\W\d_]")
# A mark between digits keeps A-1-11 from A-11-1.
_IGNORED = re.compile(r"(?<!\d)(?:[^\w+#<>]|_)|(?:[^\w+#<>]|_)(?!\d)")


def label_series(
    cells: pd.DataFrame, parsed: Columns, names: list[str], context: Context
) -> tuple[np.ndarray, tuple[str, ...] | None]:
    """(each row's series, the series' names in the order in which they first appear)"""
    series, labels = np.zeros(len(cells), np.int64), [""]
    for name in names:
        codes, values = parsed.spelt(cells[name])
        words = np.array([*map(label_of, values), ""], object)
        if len(names) == 1 and (empty := (words == "")[codes]).any():
            raise ZooError(
                f"{context.opening(cells.index[empty.argmax()])}, column {name!r} is "
                "empty, so the row belongs to no series. Fill it in, or set --data.id_column."
            )
        codes = np.where(codes < 0, len(values), codes)
        if cells[name].dtype.kind == "O":
            _note_look_alikes(name, words, codes, cells.index, context)
        series, pairs = pd.factorize(series * len(words) + codes)
        joined = (
            f"{labels[pair // len(words)]}/{words[pair % len(words)]}" for pair in pairs.tolist()
        )
        labels = list(joined)
    if not names:
        return series, None
    merged, distinct = pd.factorize(np.array([label[1:] for label in labels], object))
    return merged[series], tuple(distinct)


def given_ids(
    cells: pd.DataFrame, names: list[str], series: np.ndarray, context: Context
) -> pd.Series | None:
    """Each series' id as it came, if one column holds it: in a frame's type, or a file's form."""
    if len(names) != 1:
        return None
    first = np.maximum.accumulate(series).searchsorted(np.arange(series.max() + 1))
    given = cells[names[0]].iloc[first].reset_index(drop=True)
    return given if context.is_typed else pd.Series([spelling(x) for x in given.tolist()])


def label_of(value: object) -> str:
    """A cell as a name. An accented letter may be written as one character or as two."""
    return unicodedata.normalize("NFC", spelling(value))


def _note_look_alikes(
    column: str, words: np.ndarray, codes: np.ndarray, lines: pd.Index, context: Context
) -> None:
    sizes = pd.Series(np.bincount(codes, minlength=len(words))).groupby(words, sort=False).sum()
    sizes = sizes.drop("").sort_values(ascending=False, kind="stable")
    commonest: dict[str, str] = {}
    alike = {
        word: commonest[key]
        for word in sizes.index.tolist()
        if (key := skeleton(word)) and commonest.setdefault(key, word) != word
    }
    if len(sizes) <= _MOST_COMPARED:  # a typo makes a series of a row or two
        usual = sizes.index[sizes >= 10].tolist()
        for word in sizes.index[sizes <= 2][:20].difference(list(alike)):
            digits = re.sub(r"\D", "", word)
            peers = [other for other in usual if re.sub(r"\D", "", other) == digits]
            if nearest := get_close_matches(word, peers, 1, cutoff=0.8):
                alike[word] = nearest[0]
    shown = [
        f"{word!r} ({counted(sizes[word], 'row')}, first "
        f"{context.place(lines[(words == word)[codes].argmax()])}) looks like {other!r}"
        for word, other in list(alike.items())[:_MOST_SHOWN]
    ]
    if shown:
        context.has_look_alikes = True
        more = f", and so do {len(alike) - len(shown):,} more" * (len(alike) > len(shown))
        context.note(
            f"In column {column!r}, {'; '.join(shown)}{more}. Each spelling is a series of its "
            "own. If they are the same, spell them alike."
        )


def refuse_respelt_series(
    ids: tuple[str, ...], series: np.ndarray, times: pd.Index, context: Context
) -> None:
    """Ask about two spellings of a name that take turns, since each lacks the other's rows."""
    sizes, kinds = np.bincount(series), pd.Series([skeleton(name) or name for name in ids])
    for _, numbers in kinds[kinds.duplicated(keep=False)][:_MOST_COMPARED].groupby(kinds):
        usual, odd = numbers.index[np.argsort(-sizes[numbers.index], kind="stable")[:2]]
        is_large = sizes[odd] >= max(_FEWEST_RESPELT, _RESPELT_SHARE * sizes[usual])
        if is_large and not times[series == odd].isin(times[series == usual]).any():
            raise question(
                f"{ids[odd]!r} ({counted(sizes[odd], 'row')}) looks like {ids[usual]!r}, and has "
                "only times that it lacks. If they are one series, spell them alike.",
                {"If they are two": {"id_column": context.found["id_column"]}},
            )


def skeleton(word: str) -> str:
    """Without case, accents, spaces and punctuation; empty for a word with no letter."""
    if not word.isascii():
        word = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", word))
    return _IGNORED.sub("", word.casefold()) if _LETTER.search(word) else ""
