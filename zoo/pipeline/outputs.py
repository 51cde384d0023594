"""Where a forecast, its plot and its model go."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import pandas as pd
import yaml

from zoo.analysis.reporting.html import require_page_name
from zoo.core.checkpoint.writing import save
from zoo.core.forecaster import Forecaster
from zoo.core.forecasting import require_few_paths
from zoo.core.paths.layout import Layout
from zoo.core.request import Request
from zoo.support import figures
from zoo.support.errors import ZooError
from zoo.support.extras import require
from zoo.support.files import atomic_path, csv_text, write_csv, write_text
from zoo.support.ledger import writes
from zoo.support.registry import recipe_of
from zoo.support.workbooks import require_sheet_rows, write_workbook
from zoo.training.directory import BEST, CONFIG

FORECAST, PLOT = "forecast.csv", "forecast.png"  # in a run's folder, unless they have other names


@dataclass(frozen=True)
class Outputs:
    """The files that a forecast's results go to.

    Args:
        output: The .csv, .xlsx or .parquet file for the forecast, or - for stdout.
        plot: The .png, .svg or .pdf file for its picture.
        report: An .html file for a page about the forecast, which needs no other file.
        explain: A file for the forecast's parts: trend, seasons, holidays and covariates.
        simulate: A file for sample paths.
    """

    output: str | None = None
    plot: str | None = None
    report: str | None = None
    explain: str | None = None
    simulate: str | None = None

    def checked(self) -> Self:
        """Refuse, before any work, a name that cannot be written or would replace an input."""
        tables = self.explain, self.simulate
        if "-" in (*tables, self.report):
            raise ZooError("Only --output can go to stdout. Name a file for the other results.")
        writes(None if self.output == "-" else self.output, self.plot, *tables, self.report)
        if self.plot:
            figures.format_of(self.plot)
        if self.report:
            require_page_name(self.report)
        for name in (self.output, *tables):
            _require_table_name(name)
        return self

    def in_run(self, folder: Path) -> Self:
        """With the forecast and its plot in a run's folder, unless they have other names."""
        given = {"output": (self.output, FORECAST), "plot": (self.plot, PLOT)}
        unnamed = {key: str(folder / usual) for key, (name, usual) in given.items() if not name}
        writes(folder / BEST, folder / CONFIG, *unnamed.values())
        return replace(self, **unnamed)

    @property
    def are_limited(self) -> bool:
        """Whether any of the results has a limit on its rows."""
        return bool(self.simulate) or is_workbook(self.output) or is_workbook(self.explain)

    def require_room(self, layout: Layout, request: Request) -> None:
        """Refuse a forecast with more rows than one of the results can hold."""
        steps = len(layout.units)
        if self.simulate:
            require_few_paths(steps, request.paths)
        for name, rows in (
            (self.output, len(layout.summed(request.sum_over).units)),
            (self.explain, steps),
            (self.simulate, steps * request.paths),
        ):
            if is_workbook(name):
                require_sheet_rows(str(name), rows)


def _require_table_name(name: str | None) -> None:
    suffix = Path(name or "").suffix.lower()
    if suffix == ".parquet":
        require("pyarrow", "parquet")
    elif suffix == ".xlsx":
        require("openpyxl", "excel")
    elif suffix not in ("", ".csv", ".txt"):
        raise ZooError(f"Cannot write {name}: a forecast's name ends in .csv, .xlsx or .parquet.")


def write_run(model: Forecaster, folder: Path, seed: int) -> None:
    """The checkpoint, and a config from which `zoo fit` would fit such a model."""
    save(model, folder / BEST)
    config = {
        "seed_everything": seed,
        "model": recipe_of(type(model), model.hparams),
        "data": model.data_recipe,
    }
    write_text(folder / CONFIG, yaml.safe_dump(config, sort_keys=False, allow_unicode=True))


def is_workbook(output: str | Path | None) -> bool:
    """Whether a name asks for a workbook."""
    return Path(output or "").suffix.lower() == ".xlsx"


def write_table(table: pd.DataFrame, output: str | Path | None) -> None:
    """In the format that its name asks for, or to stdout if it has no name."""
    if output in (None, "-"):
        sys.stdout.write(csv_text(table))
    elif Path(str(output)).suffix.lower() == ".parquet":
        with atomic_path(str(output)) as scratch:
            table.to_parquet(scratch, index=False)
    elif is_workbook(output):
        write_workbook(str(output), table, "Forecast")
    else:
        write_csv(str(output), table)
