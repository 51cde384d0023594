"""Writing a table as an xlsx workbook."""

import os
import re
from typing import Any

import pandas as pd

from zoo.support.errors import ZooError
from zoo.support.extras import require
from zoo.support.files import atomic_path

_MOST_ROWS = 1_048_575  # below the header
_FIRST_YEAR = 1901  # Excel has no dates before 1900, and counts that year wrongly
_MOST_DIGITS = 15
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def require_sheet_rows(path: str | os.PathLike[str], rows: int) -> None:
    """Refuse more rows than a sheet holds."""
    if rows > _MOST_ROWS:
        raise ZooError(
            f"Cannot write {path}: a sheet holds {_MOST_ROWS:,} rows, and there are "
            f"{rows:,}. Write .csv or .parquet instead."
        )


def write_workbook(path: str | os.PathLike[str], frame: pd.DataFrame, title: str) -> None:
    """Write one sheet atomically. Dates are dates, and no text becomes a formula or a number."""
    require_sheet_rows(path, len(frame))
    openpyxl = require("openpyxl", "excel")
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, (name, column) in enumerate(frame.items(), 1):
            longest = 10 if column.dtype.kind == "f" else column.astype(str).str.len().max()
            letter = openpyxl.utils.get_column_letter(number)
            sheet.column_dimensions[letter].width = min(max(longest, len(str(name))) + 3, 60)

        def cell(value: Any, form: str | None = None) -> Any:
            if isinstance(value, pd.Timestamp) and value.year >= _FIRST_YEAR:
                made = openpyxl.cell.WriteOnlyCell(sheet, value.tz_localize(None).to_pydatetime())
                # Excel has no zones: the cell holds the wall clock, and shows the offset.
                made.number_format = f'{form} "{value:%z}"' if value.tz else form
                return made
            if isinstance(value, float) or (
                isinstance(value, int) and abs(value) < 10**_MOST_DIGITS
            ):
                return value
            made = openpyxl.cell.WriteOnlyCell(sheet, _CONTROL.sub("\ufffd", str(value)))
            made.data_type, made.number_format = "s", "@"
            return made

        forms = [_date_format(column) for _, column in frame.items()]
        sheet.append([cell(str(name)) for name in frame.columns])
        for row in frame.itertuples(index=False):
            sheet.append(list(map(cell, row, forms)))
        book.save(file)


def _date_format(column: pd.Series) -> str | None:
    if column.dtype.kind != "M":
        return None
    if ((wall := column.dt.tz_localize(None)) == wall.dt.normalize()).all():
        return "yyyy-mm-dd"
    return "yyyy-mm-dd hh:mm" + ":ss" * bool(column.dt.second.any())
