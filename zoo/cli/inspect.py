"""`zoo inspect`: what was understood of a file, and what its series are like."""

import json
import sys
from pathlib import Path

from zoo.analysis.diagnostics import MOST_SERIES
from zoo.analysis.inspection import HEADER, facts, finding_row, findings_heading, summarize
from zoo.analysis.report import write_report
from zoo.cli.main import COMMANDS
from zoo.cli.parsing import Parser, read_options
from zoo.cli.tables import print_table
from zoo.reading import read_table
from zoo.support.errors import ZooError
from zoo.support.ledger import reads, writes


def run(args: list[str]) -> None:
    parser = Parser("inspect", f"{COMMANDS['inspect']}.")
    parser.add_argument("file", type=str, help="A CSV, TSV, JSON, Parquet or spreadsheet file.")
    parser.add_argument("--json", action="store_true", help="Print JSON, for scripts.")
    parser.add_argument("--report", type=str | None, help="Write an HTML page with plots here.")
    parser.add_argument(
        "--targets", "--data.targets", type=list[str] | str | None, help="The columns to diagnose."
    )
    parser.add_argument(
        "--max_series", type=int, default=MOST_SERIES, help="How many series to diagnose."
    )
    parser.add_read_options()
    given = parser.parse_args(args)
    if given.max_series < 1:
        raise ZooError(f"--max_series must be above zero, but it is {given.max_series}.")
    reads(given.file)
    writes(given.report)

    targets = [given.targets] if isinstance(given.targets, str) else given.targets
    table = read_table(given.file, read_options(given), columns=targets, targets=targets)
    summary = summarize(table, targets, given.max_series)
    if given.json:
        print(json.dumps(summary, indent=2))
    else:
        for heading, line in facts(summary).items():
            print(f"{heading:<11}{line}")
        print("".join(f"\n- {note}" for note in table.notes), end="\n\n" if table.notes else "\n")
        print_table(findings_heading(summary), HEADER, map(finding_row, summary["series"]))
    if given.report:
        write_report(given.report, Path(given.file).name, table, summary, targets)
        print(f"Wrote {given.report}", file=sys.stderr)
