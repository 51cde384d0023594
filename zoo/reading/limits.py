"""The sizes past which input is refused before it can fill the memory."""

from zoo.support.errors import ZooError
from zoo.support.memory import machine_memory, workers_hint
from zoo.support.spelling import get_logger

log = get_logger(__name__)

MOST_BYTES = 2 * 2**30
MOST_WORKBOOK_BYTES = 2**30
MOST_WORKBOOK_CELLS = 50_000_000
MOST_JSON_BYTES = 2**28  # parsed, it takes about ten times as much
MOST_COLUMNS = 50_000
MOST_CELLS = 500_000_000
# Gaps may add this many cells, and past `FREE_GAP_ROWS` this many rows for each real one.
MOST_GAP_CELLS = 100_000_000
MOST_GAP_RATIO = 50
FREE_GAP_ROWS = 1_000_000
# About what fitting and forecasting take for a long table of short series.
_BYTES_PER_ROW, _BYTES_PER_CELL = 140, 16


def check_bytes(size: int, name: str, most: int | None = None) -> None:
    """Refuse a file, or what it unpacks to, that is too large."""
    most = most or MOST_BYTES
    if size > most:
        raise ZooError(
            f"{name} holds more than the limit of {most / 2**30:g} GiB. Keep fewer rows or "
            f"columns, or a coarser frequency. {workers_hint()}"
        )


def check_span(cells: int, name: str) -> None:
    """Refuse a workbook whose values are spread over too many cells."""
    if cells > MOST_WORKBOOK_CELLS:
        raise ZooError(
            f"The values in {name} span {cells:,} cells, and the limit for a workbook is "
            f"{MOST_WORKBOOK_CELLS:,}. Delete stray cells far from the table, or save it as CSV."
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too wide or too large, and warn of one that may not fit."""
    if columns > MOST_COLUMNS:
        raise ZooError(
            f"The table has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. Keep fewer, "
            "or save it in long form, with an id column."
        )
    if rows * columns > MOST_CELLS:
        raise ZooError(
            f"The table has {rows:,} rows of {columns:,} columns, and the limit is "
            f"{MOST_CELLS:,} cells. Keep fewer rows or columns. {workers_hint()}"
        )
    needed, memory = rows * (_BYTES_PER_ROW + _BYTES_PER_CELL * columns), machine_memory()
    if memory and needed > memory:  # said now, since the system may end the process with no word
        log.warning(
            f"The table's {rows:,} rows may need {needed / 1e9:.0f} GB of memory, and there are "
            f"{memory / 1e9:.0f} GB. {workers_hint()}"
        )
