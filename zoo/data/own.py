"""A user's own file or DataFrame."""

from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from zoo.data.calendars.recurring import holiday_hint
from zoo.data.module import ForecastData
from zoo.data.preparing.scaling import Scaler
from zoo.data.preparing.splits import Split, split_from_the_end
from zoo.data.preparing.stacking import STACKED, from_first_values, late_columns, stacked
from zoo.data.spec import DataSpec
from zoo.reading import ReadOptions, read_table
from zoo.reading.conditions import Where, conditions_of
from zoo.support.arguments import plain
from zoo.support.errors import ZooError, listing
from zoo.tables.hierarchy.nests import Hierarchy
from zoo.tables.table import Table

# What a suggested command repeats, beside the options for reading.
_REPEATED = ("horizon", "targets", "past_covariates", "future_covariates", "static", "holidays")


class OwnData(ForecastData):
    """Your own CSV, TSV, JSON, Parquet or spreadsheet file, or frame, wide or long.

    zoo finds each option that you do not set from the data.

    Args:
        path: The file. From Python, a pandas DataFrame or Series, a Polars frame or an Arrow
            table may stand in its place.
        val_size: The validation rows of each series: a share below 1, or a count.
        test_size: The test rows of each series: a share below 1, or a count.
    """

    __doc__ = (__doc__ or "").rstrip() + (ReadOptions.__doc__ or "").partition("Args:")[2]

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
        where: Where | None = None,
        out_of_stock: str | None = None,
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
        self.arguments["where"] = None if where is None else conditions_of(plain(where))
        options = {field.name: self.arguments.get(field.name) for field in fields(ReadOptions)}
        self.declared = {name: value for name, value in options.items() if value is not None}
        self._remembered: dict[str, Any] | None = None  # as a fitted model had it
        self._stacked: list[str] | None = None  # likewise
        self._categories: dict[str, list[str]] = {}  # likewise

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
            categories=self._categories,
        )
        targets = list(self.targets or (x for x in table.value_columns if x not in named))
        if not (self.holidays or self.future_covariates):
            usable = [name for name in targets if name in table.value_columns]
            table = replace(table, notes=table.notes + holiday_hint(table, usable))
        return self._with_training_rows(table, targets)

    def resume(self, spec: DataSpec) -> None:
        super().resume(spec)
        self._read_as(spec)

    def divide(self, table: Table) -> Split:
        sizes = [self.val_size, self.test_size]
        if table.nodes:  # all at the same dates, or a total would be fitted to its parts' test rows
            rows = table.lengths.max()
            sizes = [max(int(rows * x), self.horizon) if 0 < x < 1 else x for x in sizes]
        return split_from_the_end(table.bounds, sizes[0], sizes[1], self.horizon)

    def _adopt(self, spec: DataSpec, scaler: Scaler) -> None:
        self._read_as(spec)
        super()._adopt(spec, scaler)

    def _read_as(self, spec: DataSpec) -> None:
        """Read the rows as they were read for this model."""
        self._remembered, self._categories = spec.found, spec.categories
        self._stacked = spec.found.get(STACKED, [])
        if "table" in vars(self) and self.table.reading.get(STACKED, []) != self._stacked:
            for derived in ("table", "split", "longest", "spec", "own_scaler", "scaler", "panel"):
                vars(self).pop(derived, None)

    def _with_training_rows(self, table: Table, targets: list[str]) -> Table:
        """Give a series that begins after the training rows a split of its own."""
        names = self._stacked
        if table.nodes or set(targets) - set(table.numeric_columns):
            return table
        if table.ids is not None:
            return from_first_values(table, targets, self.divide(table).train_end)
        if names is None and (
            late := late_columns(table, targets, self.divide(table).train_end[0])
        ):
            note = (
                f"The values of {listing(late)} begin after the training rows, so each column "
                "gets its own training and validation rows, as in a long table."
            )
            names, table = targets, replace(table, notes=(*table.notes, note))
        return stacked(table, names) if names else table
