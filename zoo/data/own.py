"""A user's own file or DataFrame."""

from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from zoo.data.hierarchy.nests import Hierarchy
from zoo.data.module import ForecastData
from zoo.data.reading import ReadOptions, read_table
from zoo.data.reading.reader import is_legacy
from zoo.data.recurring import holiday_hint
from zoo.data.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.data.splits import Split, split_from_the_end
from zoo.data.table import Table
from zoo.support.errors import ZooError

# What a suggested command repeats, beside the options for reading.
_REPEATED = ("horizon", "targets", "past_covariates", "future_covariates", "static", "holidays")


class OwnData(ForecastData):
    """Your own CSV, TSV, Parquet or spreadsheet file, or frame, wide or long.

    Whatever is left unset is found from the data.

    Args:
        path: The file. From Python, a pandas DataFrame or Series, a Polars frame or an Arrow
            table may stand in its place.
        val_size: The validation rows of each series: a share below 1, or a count.
        test_size: The test rows of each series: a share below 1, or a count.
        time_column: The column or columns that hold the time, or "none".
        time_format: A strptime pattern, or a name such as "epoch_s", "excel" or "years".
        day_first: Whether 01/02/2024 is the first of February.
        id_column: The column or columns that name the series of a long table, or "none".
        freq: The pandas offset between rows, such as 15min, B or MS.
        season_length: Rows in the main season; 1 for none.
        encoding: The file's encoding, such as cp1251.
        separator: The character between fields.
        decimal: The decimal mark.
        thousands: The mark between thousands.
        skip_rows: Lines above the header.
        sheet: The workbook's sheet.
        missing_values: Further marks that stand for a missing value, such as [-200].
        duplicates: How rows with the same time are merged; the default is their mean.
        absent: What a step with no row means: a "missing" value, which is the default, or "zero".
        timezone: The zone, such as Europe/Berlin, for times that have a UTC offset or are epoch
            numbers. Its clock changes are then followed.
        hierarchy: Columns that group the series, from coarse to fine, such as [region, store].
            Several lists are crossed: [[region, store], [category]]. Every group gets a series.
    """

    zero_floor = True

    def __init__(
        self,
        path: str | Path | pd.DataFrame | pd.Series | None = None,
        *,
        val_size: float = 0.1,
        test_size: float = 0.2,
        time_column: str | list[str] | None = None,
        time_format: str | None = None,
        day_first: bool | None = None,
        id_column: str | list[str] | None = None,
        freq: str | None = None,
        season_length: int | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        decimal: str | None = None,
        thousands: str | None = None,
        skip_rows: int | None = None,
        sheet: str | None = None,
        missing_values: list[str | float] | None = None,
        duplicates: Literal["mean", "sum", "first", "last"] | None = None,
        absent: Literal["missing", "zero"] | None = None,
        timezone: str | None = None,
        hierarchy: Hierarchy | None = None,
        **kwargs: Any,
    ) -> None:
        if path is None:
            raise ZooError("Name the file to read with --data.path.")
        super().__init__(**kwargs)
        self.source, self.val_size, self.test_size = path, val_size, test_size
        # A checkpoint finds its file again from any folder, and never holds a frame.
        self.arguments["path"] = None
        if isinstance(path, str | PathLike):
            self.arguments["path"] = str(Path(path).expanduser().absolute())
        options = {field.name: self.arguments.get(field.name) for field in fields(ReadOptions)}
        self.declared = {name: value for name, value in options.items() if value is not None}
        self._remembered: dict[str, Any] | None = None

    def read(self) -> Table:
        named = [*(self.targets or ()), *(self.past_covariates or ())]
        named += [*self.future_covariates, *self.static]
        call = {name: x for name in _REPEATED if (x := self.arguments.get(name)) is not None}
        options = ReadOptions(**self.declared)
        table = read_table(
            self.source,
            options,
            columns=named or None,
            remembered=self._remembered,
            targets=self.targets,
            call=call,
        )
        if self.holidays or self.future_covariates:
            return table
        targets = [
            name for name in self.targets or table.value_columns if name in table.value_columns
        ]
        return replace(table, notes=table.notes + holiday_hint(table, targets))

    def adopt(self, spec: DataSpec, scaler: Scaler) -> None:
        if is_legacy(spec.found):  # its rows, if still to be read, are read as they were
            self._remembered = {}
        super().adopt(spec, scaler)

    def divide(self, table: Table) -> Split:
        sizes = [self.val_size, self.test_size]
        if table.nodes:  # all at the same dates, or a total would be fitted to its parts' test rows
            rows = table.lengths.max()
            sizes = [max(int(rows * x), self.horizon) if 0 < x < 1 else x for x in sizes]
        return split_from_the_end(table.bounds, sizes[0], sizes[1], self.horizon)
