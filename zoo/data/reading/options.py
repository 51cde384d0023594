"""What a user may declare about a file."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table. Whatever is left as None is found from the data.

    Args:
        time_column: The column or columns that hold the time, or "none".
        time_format: A strptime pattern, "epoch_s", "epoch_ms", "epoch_us", "epoch_ns" or "excel".
        day_first: Whether 01/02/2024 is the first of February.
        id_column: The column or columns that name the series of a long table, or "none".
        freq: The pandas offset between rows, such as 15min, B or MS.
        season_length: Rows in the main season; 1 for none.
        encoding: The file's encoding, such as cp1251.
        separator: The character between fields, or "tab" or "space".
        decimal: The decimal mark.
        thousands: The mark between thousands.
        skip_rows: Lines above the header.
        sheet: The workbook's sheet.
        missing_values: Further marks that stand for a missing value, such as [-200].
        duplicates: How rows with the same time are merged; the default is their mean.
    """

    time_column: str | list[str] | None = None
    time_format: str | None = None
    day_first: bool | None = None
    id_column: str | list[str] | None = None
    freq: str | None = None
    season_length: int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    skip_rows: int | None = None
    sheet: str | None = None
    missing_values: list[str | float] | None = None
    duplicates: Literal["mean", "sum", "first", "last"] | None = None
