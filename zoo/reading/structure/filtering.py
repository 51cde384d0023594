"""Keeping the rows that `where` asks for."""

import re
import unicodedata
from collections.abc import Collection

import numpy as np
import pandas as pd

from zoo.reading.conditions import conditions_of
from zoo.reading.context import Context, counted
from zoo.reading.structure.labels import skeleton
from zoo.reading.values.columns import spelling
from zoo.reading.values.numbers import read_number
from zoo.support.errors import ZooError, listing, suggest

Conditions = dict[str, list[str]]

_MOST_LISTED = 20
_EXACT = 2**53  # below it, a float tells any two whole numbers apart
_MOST_COMPARED = 10_000  # distinct values, for near misses


def filtered(cells: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The rows in which every condition holds."""
    if not (conditions := conditions_for(cells.columns, context)):
        return cells
    require_values(tally(cells, conditions), conditions, context)
    kept = kept_rows(cells, conditions)
    wording = " and ".join(f"{n!r} is {' or '.join(map(repr, x))}" for n, x in conditions.items())
    if kept.empty:
        raise ZooError(f"There is no row in which {wording}. Change --data.where.")
    context.note(f"Kept {len(kept):,} of {counted(len(cells), 'row')}, where {wording}.")
    return kept


def conditions_for(columns: Collection[str], context: Context) -> Conditions:
    """Those that apply to a table with these columns."""
    conditions = conditions_of(context.options.where or {})
    if context.is_plan:  # a plan of prices has no order's status
        return {name: values for name, values in conditions.items() if name in columns}
    if absent := [name for name in conditions if name not in columns]:
        if absent[0] in (context.remembered.get("where") or ()):
            raise ZooError(
                f"The model was fitted to rows that were chosen by {absent[0]!r}, and this data "
                "has no such column. If you have chosen the rows already, "
                'set `--data.where "{}"`.'
            )
        raise ZooError(
            f"--data.where names {absent[0]!r}, which is no column. {suggest(absent[0], columns)}"
        )
    return conditions


def kept_rows(cells: pd.DataFrame, conditions: Conditions) -> pd.DataFrame:
    """The rows that meet the conditions, be they a whole table or a piece of one."""
    for name, values in conditions.items():
        codes, distinct = pd.factorize(cells[name], use_na_sentinel=False)
        cells = cells[np.logical_or.reduce(_matches(distinct, values))[codes]]
    return cells


def tally(cells: pd.DataFrame, conditions: Conditions) -> dict[str, pd.Series]:
    """For each condition's column, the rows that each of its values has."""
    return {name: cells[name].value_counts(sort=False, dropna=False) for name in conditions}


def require_values(counts: dict[str, pd.Series], conditions: Conditions, context: Context) -> None:
    """Refuse a value that no row has, since it is probably mistyped. `counts` is a `tally`."""
    for name, values in conditions.items():
        distinct = counts[name][counts[name] > 0].sort_values(ascending=False, kind="stable").index
        matches, words = _matches(distinct, values), _words(distinct)
        if unmatched := [x for x, row in zip(values, matches, strict=True) if not row.any()]:
            lack = f"No row has {listing(unmatched)} in column {name!r}"
            # Next week's export may lack one of the values that a model was fitted with.
            before = conditions_of(context.remembered.get("where") or {}).get(name, [])
            if not matches.any() or not set(unmatched) <= set(before):
                hint = " Put several values in brackets, as in [a, b]." * ("," in unmatched[0])
                raise ZooError(
                    f"{lack}. Its values are {listing(dict.fromkeys(words), _MOST_LISTED)}; name "
                    f"one of them in --data.where.{hint}"
                )
            context.note(f"{lack}.")
        wanted, others = set(map(skeleton, values)) - {""}, words[~matches.any(0)]
        if alike := [word for word in others[:_MOST_COMPARED] if skeleton(word) in wanted]:
            context.note(
                f"Rows with {listing(alike)} in column {name!r} were left out, as the spelling "
                "differs. To keep them, add it to --data.where."
            )


def _matches(cells: pd.Index, values: list[str]) -> np.ndarray:
    """[values, cells]"""
    words = _words(cells)
    return np.array([_are_same(cells, words, value) for value in values], bool)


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
