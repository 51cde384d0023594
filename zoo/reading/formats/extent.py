"""How far a workbook's sheets reach, found before they are opened.

calamine holds every cell of the rectangle that a sheet's values span, so a file of a few bytes
with one value in the last corner would fill the memory. An xls sheet cannot span that many.
"""

import re
import zipfile

from zoo.reading import limits

# A cell that closes at once holds only a style.
_FAR_CELL = re.compile(rb'\br=["\']([A-Z]{2,})\d+["\'][^>]*(?<!/)>')
_CELL_ROW = re.compile(rb'\br=["\'][A-Z]+(\d+)["\'][^>]*(?<!/)>')
_ROWS = re.compile(rb'number-rows-repeated=["\'](\d+)')
_COLUMNS = re.compile(rb'number-columns-repeated=["\'](\d+)')


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether the archive is an xlsx or ods file."""
    names = set(archive.namelist())
    return "xl/workbook.xml" in names or {"content.xml", "mimetype"} <= names


def check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a workbook whose values span too many cells."""
    for member in archive.namelist():
        if member == "content.xml":  # all its sheets are held at once
            sheets = re.split(rb"<table:table[\s>]", archive.read(member))
            limits.check_span(sum(map(_ods_cells, sheets)), name)
        elif member.startswith("xl/worksheets/") and member.endswith(".xml"):
            limits.check_span(_xlsx_cells(archive.read(member)), name)


def _xlsx_cells(xml: bytes) -> int:
    """0 for a sheet within columns A to Z, which is small enough at any height."""
    if not (far := set(_FAR_CELL.findall(xml))):
        return 0
    letters = max(far, key=lambda column: (len(column), column))
    columns = sum((letter - ord("@")) * 26**place for place, letter in enumerate(letters[::-1]))
    return columns * max(int(cell[1]) for cell in _CELL_ROW.finditer(xml))


def _ods_cells(xml: bytes) -> int:
    """Empty rows and cells are repeated up to the sheet's edge; those at the end do not count."""
    seen = rows = columns = 0
    for row in xml.split(b"<table:table-row")[1:]:
        repeats = _ROWS.search(row, 0, row.find(b">"))
        seen += int(repeats[1]) if repeats else 1
        if (last := row.rfind(b"office:value-type")) >= 0:
            filled = row[: row.find(b">", last)]
            repeated = sum(int(count) - 1 for count in _COLUMNS.findall(filled))
            cells = filled.count(b"<table:table-cell") + filled.count(b"<table:covered-table-cell")
            rows, columns = seen, max(columns, cells + repeated)
    return rows * columns
