"""Keeping the rows that `where` asks for."""

import re
import unicodedata

import numpy as np
import pandas as pd

from zoo.reading.conditions import conditions_of
from zoo.reading.context import Context, counted
from zoo.reading.structure.labels import skeleton
from zoo.reading.values.columns import spelling
from zoo.reading.values.numbers import read_number
from zoo.support.errors import ZooError, listing, suggest

_MOST_LISTED = 20
_EXACT = 2**53  # below it, a float tells any two whole numbers apart
_MOST_COMPARED = 10_000  # distinct values, for near misses


def rows_to_keep(cells: pd.DataFrame, context: Context) -> np.ndarray | None:
    """[rows], True where every condition holds; None if there is no condition."""
    conditions = conditions_of(context.options.where or {})
    if context.is_plan:  # a plan of prices has no order's status
        conditions = {name: values for name, values in conditions.items() if name in cells}
    if not conditions:
        return None
    if absent := [name for name in conditions if name not in cells]:
        if absent[0] in (context.remembered.get("where") or ()):
            raise ZooError(
                f"The model was fitted to rows that were chosen by {absent[0]!r}, and this data "
                "has no such column. If you have chosen the rows already, "
                'set `--data.where "{}"`.'
            )
        raise ZooError(
            f"--data.where names {absent[0]!r}, which is no column. {suggest(absent[0], cells)}"
        )
    kept = np.all([_matches(cells[name], x, context) for name, x in conditions.items()], axis=0)
    wording = " and ".join(f"{n!r} is {' or '.join(map(repr, x))}" for n, x in conditions.items())
    if not kept.any():
        raise ZooError(f"There is no row in which {wording}. Change --data.where.")
    context.note(f"Kept {kept.sum():,} of {counted(len(kept), 'row')}, where {wording}.")
    return kept


def rows_with(column: pd.Series, value: str) -> np.ndarray:
    """[rows], True where the column has a value that `where` names."""
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    return _are_same(cells, _words(cells), value)[codes]


def _matches(column: pd.Series, values: list[str], context: Context) -> np.ndarray:
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    words = _words(cells)
    matched, unmatched = np.zeros(len(words), bool), []
    for value in values:
        is_same = _are_same(cells, words, value)
        matched |= is_same
        unmatched += [value] * (not is_same.any())
    if unmatched:
        commonest = dict.fromkeys(words[np.argsort(-np.bincount(codes), kind="stable")])
        lack = f"No row has {listing(unmatched)} in column {column.name!r}"
        # Next week's export may lack one of the values that a model was fitted with.
        before = conditions_of(context.remembered.get("where") or {}).get(str(column.name), [])
        if not matched.any() or not set(unmatched) <= set(before):
            hint = " Put several values in brackets, as in [a, b]." * ("," in unmatched[0])
            raise ZooError(
                f"{lack}. Its values are {listing(commonest, _MOST_LISTED)}; name one of them in "
                f"--data.where.{hint}"
            )
        context.note(f"{lack}.")
    wanted = set(map(skeleton, values)) - {""}
    if alike := [word for word in words[~matched][:_MOST_COMPARED] if skeleton(word) in wanted]:
        context.note(
            f"Rows with {listing(alike)} in column {column.name!r} were left out, as the spelling "
            "differs. To keep them, add it to --data.where."
        )
    return matched[codes]


def _words(cells: pd.Index) -> np.ndarray:
    return np.array(["" if pd.isna(x) else _plain(spelling(x)) for x in cells.tolist()], object)


def _are_same(cells: pd.Index, words: np.ndarray, value: str) -> np.ndarray:
    is_same = words == _plain(value)
    # A number in a frame or a workbook has no spelling.
    if not is_same.any() and pd.api.types.infer_dtype(cells.dropna()) != "string":
        number = read_number(value, ".")
        if number is not None and abs(number) < _EXACT:
            return np.array([read_number(x, ".") == number for x in words], bool)
    return is_same


def _plain(text: str) -> str:
    """In one Unicode form, true and false in lower case, and a date without its midnight."""
    text = text.lower() if text.lower() in ("true", "false") else text
    return re.sub(r"(?<=\d) 00:00:00$", "", unicodedata.normalize("NFC", text))
