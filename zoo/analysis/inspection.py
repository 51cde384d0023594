"""How a table was read, as JSON values and as rows to print."""

from collections.abc import Sequence
from typing import Any

from zoo.analysis.diagnostics import MOST_ROWS, diagnose_table, suggestion
from zoo.reading.options import as_names
from zoo.support.errors import listing
from zoo.tables.table import Table

HEADER = (
    *("Series", "Rows", "Missing", "Min", "Max", "Last", "Outliers", "Seasons", "ADF p"),
    "Suggested transform",
)
_SHOWN_OPTIONS = "sheet encoding separator decimal thousands time_format day_first"


def summarize(table: Table, targets: Sequence[str] | None, most: int) -> dict[str, Any]:
    """What `zoo inspect --json` prints."""
    numeric = table.numeric_columns
    return {
        "rows": len(table.frame),
        "layout": "wide" if table.ids is None else "long",
        "n_series": len(table.lengths) * len(targets or table.value_columns),
        "start": str(table.frame.index.min()),
        "end": str(table.frame.index.max()),
        "freq": table.freq,
        "season_length": table.season_length,
        "numeric_columns": numeric,
        "incidental_columns": table.incidental,
        "text_columns": table.frame.columns.difference(numeric, sort=False).tolist(),
        "reading": table.reading,
        "notes": list(table.notes),
        "series": diagnose_table(table, targets, most),
    }


def facts(summary: dict[str, Any]) -> dict[str, str]:
    """How the table was read, as a line of text for each heading."""
    reading = summary["reading"]
    time, ids = (listing(as_names(reading[name])) for name in ("time_column", "id_column"))
    options = [name for name in _SHOWN_OPTIONS.split() if reading[name] is not None]
    lines = {
        "Rows": f"{summary['rows']:,}, from {summary['start']} to {summary['end']}",
        "Time": time or ("across the columns" if reading["time_column"] is None else "none"),
        "Frequency": f"{summary['freq'] or 'none'}, season length {summary['season_length']}",
        "Series": f"{summary['n_series']:,} ({summary['layout']}{f', by {ids}' if ids else ''})",
        "Numbers": listing(summary["numeric_columns"], 20),
        "Set aside": ", ".join(f"{n!r} ({x})" for n, x in summary["incidental_columns"].items()),
        "Text": listing(summary["text_columns"], 20),
        "Read with": ", ".join(f"{name} {reading[name]!r}" for name in options),
    }
    return {heading: line for heading, line in lines.items() if line}


def finding_row(findings: dict[str, Any]) -> list[str]:
    """One series' findings, under `HEADER`."""

    def shown(name: str, form: str) -> str:
        return "-" if findings[name] is None else format(findings[name], form)

    return [
        findings["unique_id"],
        *(shown(name, ",") for name in ("rows", "missing")),
        *(shown(name, ".6g") for name in ("min", "max", "last")),
        shown("outliers", ","),
        ", ".join(map(str, findings["season_lengths"] or ["-"])),
        shown("adf_p_value", ".3f"),
        suggestion(findings),
    ]


def findings_heading(summary: dict[str, Any]) -> str:
    """The heading over the findings, which says what they leave out."""
    shown, tested = len(summary["series"]), max(each["tested_rows"] for each in summary["series"])
    heading = "Diagnostics"
    if shown < summary["n_series"]:
        heading += f" of the first {shown} series (see --max_series and --targets)"
    if tested == MOST_ROWS:
        heading += f"; the tests use the latest {MOST_ROWS:,} rows"
    return heading
