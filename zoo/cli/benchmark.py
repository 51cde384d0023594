"""`zoo benchmark`"""

import re
import sys
from pathlib import Path

from jsonargparse import Namespace

from zoo.cli.main import COMMANDS
from zoo.cli.parsing import Parser
from zoo.cli.tables import print_table
from zoo.experiments.run import Run
from zoo.experiments.study.comparable import require_comparable
from zoo.experiments.study.plan import Study
from zoo.experiments.study.report import read_page, report_files, update_page, write_report
from zoo.experiments.study.runner import Runner
from zoo.support.errors import ZooError, listing
from zoo.support.ledger import reads, writes
from zoo.support.memory import require_room_for_jobs
from zoo.support.spelling import get_logger
from zoo.training.directory import BEST, LAST

log = get_logger(__name__)


def run(args: list[str]) -> None:
    given = _parser().parse_args(args)
    if given.refresh and given.report:
        raise ZooError("--refresh trains, and --report does not. Give one of the two.")
    if "" not in sys.path:  # the study may name a class in the working directory
        sys.path.append("")
    study = Study.load(given.config)
    require_comparable(study)
    output, work = Path(given.output or f"runs/studies/{study.path.stem}"), Path(given.work_dir)
    reads(study.path, [each.settings for each in study.runs])
    runner = Runner(study, output, work, _shard(given.shard))
    if not any(_matches(each, given.only) for each in study.runs):
        raise ZooError(f"No run matches --only {given.only!r}; --dry_run alone lists them.")
    pending = [each for each in runner.pending(given.refresh) if _matches(each, given.only)]
    finished = sum(each.key in runner.rows for each in runner.runs)
    log.info("%d of %d runs are finished.", finished, len(runner.runs))
    if outdated := len(runner.outdated()):
        log.warning(
            "%d of them %s made by another version of the code or the weights, or by an unknown "
            "one. %s",
            outdated,
            "was" if outdated == 1 else "were",
            "They are run again." if given.refresh else "--refresh runs them again.",
        )
    if given.dry_run:
        print("\n".join(map(str, pending)))
        return
    if given.report and not finished:
        raise ZooError(f"There is nothing to report: no run has a result in {output} or {work}.")
    pending = [] if given.report else pending
    require_room_for_jobs(min(given.jobs, len(pending)))
    _check_outputs(given, runner, output, pending)
    failures = {} if given.report else runner.run(pending, given.jobs, given.refresh)
    runner.save()
    if not given.shard:
        tables = write_report(study, runner.rows, output, work)
        for table in tables:
            print_table(table.title, ["", *table.cells.columns], table.cells.itertuples())
        if tables:
            print(tables[0].note)
        if given.page:
            update_page(Path(given.page), study.path.stem, tables)
    if runner.rows:
        log.info("Wrote %s", runner.csv)
    if failures:
        log.warning(
            "%d failed, and will be tried again next time: %s.", len(failures), listing(failures)
        )
        raise SystemExit(1)


def _check_outputs(given: Namespace, runner: Runner, output: Path, pending: list[Run]) -> None:
    writes(runner.csv, *(runner.work / each.key / x for each in pending for x in (BEST, LAST)))
    if not given.shard:
        writes(*report_files(runner.study, output).values(), given.page)
        if given.page:
            read_page(Path(given.page), runner.study.path.stem)


def _parser() -> Parser:
    parser = Parser("benchmark", f"{COMMANDS['benchmark']}.")
    parser.add_argument(
        "--config", "-c", type=str, required=True, help="A study's file or bundled name."
    )
    parser.add_argument("--jobs", type=int, default=1, help="Runs at a time.")
    for name, text in {
        "output": "The folder for the CSV, tables and plots. The default is runs/studies/<name>.",
        "only": "Do only the runs whose line in --dry_run matches this regular expression.",
        "shard": "I/N: do every N-th run from the I-th on, counted from 0.",
        "page": "A Markdown page whose marked block takes the tables.",
    }.items():
        parser.add_argument(f"--{name}", type=str | None, help=text)
    parser.add_argument(
        "--work_dir",
        type=str,
        default="runs/studies/jobs",
        help="The folder for each run's checkpoints.",
    )
    parser.add_argument(
        "--dry_run", action="store_true", help="List the unfinished runs, and stop."
    )
    parser.add_argument(
        "--report",
        action="store_true",
        help="Train nothing: merge shards, and write the tables and plots.",
    )
    parser.add_argument(
        "--refresh",
        action="store_true",
        help="Also repeat the runs that another version of the code or the weights made.",
    )
    return parser


def _shard(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (found := re.fullmatch(r"(\d+)/(\d+)", text)) or int(found[1]) >= int(found[2]):
        raise ZooError(f"--shard is I/N with I from 0 to N - 1, such as 0/4; not {text!r}.")
    return int(found[1]), int(found[2])


def _matches(run: Run, pattern: str | None) -> bool:
    try:
        return bool(re.search(pattern or "", str(run)))
    except re.error as error:
        raise ZooError(f"--only is not a regular expression: {error}.") from error
