"""Reading a sheet of an xlsx, xls or ods workbook."""

import csv
import io
from datetime import date, datetime
from itertools import islice
from typing import Any

import pandas as pd

from zoo.reading import limits
from zoo.reading.context import Context
from zoo.reading.formats.delimited import read_delimited
from zoo.support.errors import ZooError, listing, suggest
from zoo.support.extras import require


def read_workbook(data: bytes, name: str, context: Context) -> pd.DataFrame:
    """A sheet's cells. It is spelt out as CSV, so that titles and footers are found as in text."""
    calamine = require("python_calamine", "excel")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    try:
        sheet = _choose(calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)), context)
        limits.check_shape(sheet.height, sheet.width)
        for row in sheet.to_python(skip_empty_area=False):
            writer.writerow(map(_spelt, row))
            limits.check_bytes(text.tell(), name, limits.MOST_WORKBOOK_BYTES)
    except (ZooError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no `Exception`
        raise ZooError(
            f"Cannot read {name}: it is damaged, has a password, or is no Excel workbook "
            f"({error}). Save it again as xlsx or CSV."
        ) from error
    context.found["sheet"], context.row_word = sheet.name, "row"
    return read_delimited(text.getvalue().encode(), f"Sheet {sheet.name!r}", context, ",")


def _choose(book: Any, context: Context) -> Any:
    calamine = require("python_calamine", "excel")
    is_visible = {
        sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
        for sheet in book.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    }
    if (title := context.options.sheet) is not None:
        if title not in is_visible:
            raise ZooError(f"--data.sheet {title!r} is not there. {suggest(title, is_visible)}")
        return book.get_sheet_by_name(title)
    if (title := context.remembered.get("sheet")) in is_visible:
        return book.get_sheet_by_name(title)
    titles = [title for title, shown in is_visible.items() if shown] or list(is_visible)
    chosen = max(map(book.get_sheet_by_name, titles), key=_filled_rows)
    if others := [title for title in is_visible if title != chosen.name]:
        context.note(
            f"Read sheet {chosen.name!r}, not {listing(others)}. Choose with --data.sheet."
        )
    return chosen


def _filled_rows(sheet: Any, enough: int = 20) -> int:
    """Rows with a number near the top, which tells a table from a cover sheet."""
    rows = islice(sheet.iter_rows(), 200) if sheet.height else ()
    return min(enough, sum(any(isinstance(cell, int | float) for cell in row) for row in rows))


def _spelt(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, date) and not isinstance(cell, datetime):
        return f"{cell} 00:00:00"  # as the other times of its column are spelt
    return " ".join(str(cell).splitlines())
