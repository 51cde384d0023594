"""Where a forecast, its plot and its model go."""

import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import yaml

from zoo.analysis.reporting.html import require_page_name
from zoo.core.checkpoint.writing import save
from zoo.core.forecaster import Forecaster
from zoo.support import figures
from zoo.support.errors import ZooError
from zoo.support.extras import require
from zoo.support.files import atomic_path, csv_text, write_csv, write_text
from zoo.support.ledger import writes
from zoo.support.registry import recipe_of
from zoo.support.workbooks import write_workbook
from zoo.training.directory import BEST, CONFIG

FORECAST, PLOT = "forecast.csv", "forecast.png"  # in a run's folder, unless they have other names


def check_outputs(
    output: str | None,
    plot: str | None,
    tables: Sequence[str | None] = (),
    report: str | None = None,
) -> None:
    """Refuse, before any work, a name that cannot be written or that would replace an input."""
    if "-" in (*tables, report):
        raise ZooError("Only --output can go to stdout. Name a file for the other results.")
    writes(None if output == "-" else output, plot, *tables, report)
    if plot:
        figures.format_of(plot)
    if report:
        require_page_name(report)
    for name in (output, *tables):
        suffix = Path(name or "").suffix.lower()
        if suffix == ".parquet":
            require("pyarrow", "parquet")
        elif suffix == ".xlsx":
            require("openpyxl", "excel")
        elif suffix not in ("", ".csv", ".txt"):
            raise ZooError(
                f"Cannot write {name}: a forecast's name ends in .csv, .xlsx or .parquet."
            )


def check_run(folder: Path, output: str | None, plot: str | None) -> None:
    """Likewise for the files that `zoo forecast` puts in its run's folder."""
    unnamed = [name for name, given in ((FORECAST, output), (PLOT, plot)) if not given]
    writes(*(folder / name for name in (BEST, CONFIG, *unnamed)))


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
