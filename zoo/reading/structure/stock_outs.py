"""The rows on which sales were not the demand. Their targets become missing values."""

from dataclasses import replace

import numpy as np
import pandas as pd

from zoo.reading.context import Context, counted
from zoo.reading.options import as_names
from zoo.reading.values.columns import spelling
from zoo.reading.values.numbers import MISSING, read_number
from zoo.support.errors import SeriesError, ZooError
from zoo.tables.table import OUT_OF_STOCK, Table

# With the words that spreadsheets write in other languages, and the marks that people tick with.
_TRUE = (
    "true t yes y on x ✓ ✔ wahr ja j vrai oui verdadero verdadeiro vero sí si sim waar истина да"
)
_FALSE = "false f no n off falsch nein faux non falso não nao onwaar nee ложь нет"
_WORDS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
_NUMBERS: dict[float | None, bool] = {0: False, 1: True, -1: True}  # Access writes true as -1


def take_flags(cells: pd.DataFrame, context: Context) -> tuple[pd.DataFrame, np.ndarray | None]:
    """(the cells without the `out_of_stock` column, [rows] True where it is)"""
    names = as_names(context.options.out_of_stock)
    if not names or context.is_plan:
        return cells.drop(columns=names, errors="ignore") if names else cells, None
    name = context.declared_columns("out_of_stock", cells.columns)[0]
    if context.is_named(name):
        raise ZooError(f"{name!r} is named in --data.out_of_stock, so it can have no other role.")
    codes, distinct = pd.factorize(cells[name])
    truths = [*(_truth(spelling(cell)) for cell in distinct.tolist()), False]
    if (is_bad := np.array([x is None for x in truths])[codes]).any():
        raise SeriesError(
            f"{context.cell(cells[name], int(is_bad.argmax()))} is neither true nor false. In the "
            "column of --data.out_of_stock, write true, yes or 1 where sales were not the demand, "
            "and false, no, 0 or nothing elsewhere.",
            f"A cell of {name!r} is neither true nor false",
            lines=cells.index[is_bad],
        )
    return cells.drop(columns=name), np.array(truths, bool)[codes]


def with_flags(frame: pd.DataFrame, flags: np.ndarray | None) -> pd.DataFrame:
    """The flags as text that is missing where false, so a merged step keeps any row's flag."""
    if flags is None:
        return frame
    return frame.assign(**{OUT_OF_STOCK: pd.Categorical.from_codes(flags - 1, pd.Index(["true"]))})


def without_lost_sales(table: Table, targets: list[str], context: Context) -> Table:
    """The table with no targets in its flagged steps."""
    if OUT_OF_STOCK not in table.frame:
        return table
    flags = table.frame[OUT_OF_STOCK].notna().to_numpy()
    if flags.all():
        raise ZooError(
            f"{context.options.out_of_stock!r} is true on every row, so no demand is known. It "
            "must be true only where sales were not the demand."
        )
    if flags.any():
        context.note(
            f"Took {counted(flags.sum(), 'step')} as missing values, since "
            f"{context.options.out_of_stock!r} says that sales were not the demand."
        )
    blanked = {name: table.frame[name].mask(flags) for name in targets}
    return replace(table, frame=table.frame.assign(**blanked, **{OUT_OF_STOCK: flags}))


def _truth(text: str) -> bool | None:
    if text in MISSING:
        return False
    return _WORDS.get(text.lower(), _NUMBERS.get(read_number(text.replace(",", "."), ".")))
