"""What a user may declare about a file."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal
from zoneinfo import available_timezones

from zoo.reading.conditions import Where, conditions_of
from zoo.reading.limits import MOST_CELLS
from zoo.support.arguments import plain
from zoo.support.errors import ZooError, require_positive
from zoo.tables.hierarchy.nests import Hierarchy, nests_of


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table. Whatever is left as None is found from the data.

    Args:
        time_column: The column or columns that hold the time, or "none".
        time_format: A strptime pattern, "epoch_s" (or _ms, _us, _ns), "excel", "years" (with a
            fraction), "steps" or "year_first".
        day_first: Whether 01/02/2024 is the first of February.
        id_column: The column or columns that name the series of a long table, or "none".
        freq: The pandas offset between rows, such as 15min, B or MS.
        season_length: Rows in the main season; 1 for none.
        encoding: The file's encoding, such as cp1251.
        separator: The character between fields, or "tab" or "space".
        decimal: The decimal mark.
        thousands: The mark between thousands.
        skip_rows: Lines above the header.
        sheet: The workbook's sheet, or the key of the table in a JSON file.
        missing_values: Further marks that stand for a missing value, such as [-200].
        duplicates: How rows with the same time are merged. zoo asks if it cannot tell.
        absent: What a step with no row means: a "missing" value, or "zero". zoo asks likewise.
        timezone: The zone, such as Europe/Berlin, for times that have a UTC offset or are epoch
            numbers. Its clock changes are then followed.
        hierarchy: Columns that group the series, from coarse to fine, such as [region, store].
            Several lists are crossed: [[region, store], [category]]. Every group gets a series.
        where: Keep only the rows in which a column has a value, as in Status=paid, or one of
            several, as in Status=[paid, shipped]. For more columns, repeat it or give a dict.
        out_of_stock: A column that is true where sales were not the demand, or "none". Those
            rows count as missing values, and are not scored.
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
    absent: Literal["missing", "zero"] | None = None
    timezone: str | None = None
    hierarchy: Hierarchy | None = None
    where: Where | None = None
    out_of_stock: str | None = None

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            object.__setattr__(self, name, plain(value))
        if (self.season_length or 0) > MOST_CELLS:
            raise ZooError(
                f"--data.season_length is {self.season_length:,}, which is more rows than a table "
                "can have. Give the rows of one season, such as 7 for a week of days."
            )
        require_positive("data", season_length=self.season_length)
        if self.hierarchy is not None:
            nests_of(self.hierarchy)
        if self.where is not None:  # as primitives, for a checkpoint
            object.__setattr__(self, "where", conditions_of(self.where))
        if not isinstance(self.out_of_stock, str | None):
            raise ZooError(f"--data.out_of_stock names one column, not {self.out_of_stock!r}.")
        if self.skip_rows is not None and self.skip_rows < 0:
            raise ZooError(f"--data.skip_rows cannot be negative, but it is {self.skip_rows}.")
        if self.decimal not in (None, ".", ","):
            raise ZooError(f"--data.decimal must be '.' or ',', not {self.decimal!r}.")
        if self.thousands not in (None, "", ".", ",", " ", "'"):
            raise ZooError(
                f"--data.thousands must be '.', ',', a space or an apostrophe, "
                f"not {self.thousands!r}."
            )
        if self.decimal and self.decimal == self.thousands:
            raise ZooError("--data.decimal and --data.thousands must differ.")
        if self.duplicates not in (None, "mean", "sum", "first", "last"):
            raise ZooError(
                f"--data.duplicates must be mean, sum, first or last, not {self.duplicates!r}."
            )
        if self.absent not in (None, "missing", "zero"):
            raise ZooError(f"--data.absent must be missing or zero, not {self.absent!r}.")
        if self.timezone is not None and self.timezone not in (zones := available_timezones()):
            near = get_close_matches(self.timezone, zones, 1, cutoff=0.4) or ["Europe/Berlin"]
            raise ZooError(
                f"--data.timezone {self.timezone!r} is not known. Give a name such as {near[0]}."
            )
        if isinstance(self.missing_values, str | int | float):
            raise ZooError(f"--data.missing_values must be a list, like [{self.missing_values}].")

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark, as declared or as the declared thousands mark implies."""
        return self.decimal or {",": ".", ".": ","}.get(self.thousands or "")


def as_names(option: str | list[str] | None) -> list[str]:
    """The columns that an option such as `id_column` names."""
    if option is None or option == "none":
        return []
    return [str(name) for name in option] if isinstance(option, list | tuple) else [str(option)]


def as_option(names: list[str]) -> str | list[str]:
    """The inverse of `as_names`."""
    return names if len(names) > 1 else names[0] if names else "none"
