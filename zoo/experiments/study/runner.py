"""Running a study's unfinished runs, a few at a time."""

import glob
from functools import partial
from pathlib import Path

import pandas as pd

from zoo.experiments.job import record_code, set_aside_if_outdated
from zoo.experiments.pool import Pool, read_failure, read_result
from zoo.experiments.run import Run
from zoo.experiments.study.job import measure
from zoo.experiments.study.plan import Study
from zoo.experiments.study.results import (
    Rows,
    is_outdated,
    make_row,
    read_rows,
    selected,
    withhold_unselected,
)
from zoo.support.files import write_csv
from zoo.support.spelling import get_logger

log = get_logger(__name__)


class Runner:
    """Runs a study's unfinished runs, and holds its results so far.

    Args:
        study: The study.
        output: The folder of its CSV. The shards' CSVs there are merged into it.
        work: The folder that holds a folder for each run, named by its key and shared by studies.
        shard: (i, n): take every n-th run from the i-th on, and write a CSV of one's own.
    """

    def __init__(
        self, study: Study, output: Path, work: Path, shard: tuple[int, int] | None = None
    ) -> None:
        self.study, self.work, name = study, work, study.path.stem
        self.csv = output / (
            f"{name}.shard-{shard[0]}-of-{shard[1]}.csv" if shard else f"{name}.csv"
        )
        self.runs = study.runs[shard[0] :: shard[1]] if shard else study.runs
        files = [output / f"{name}.csv", *sorted(output.glob(f"{glob.escape(name)}.shard-*.csv"))]
        self.rows: Rows = read_rows((path for path in files if path.exists()), study.runs)
        # A choice that lost has no test scores in the CSV, but may win once the study has changed.
        for run in selected(study.runs, self.rows):
            if pd.isna(self.rows.get(run.key, {}).get("standardized.mse", 0)):
                del self.rows[run.key]
        for run in self.runs:
            self._collect(run)

    def outdated(self) -> list[Run]:
        """The runs whose result was made by other or unknown code or weights."""
        return [run for run in self.runs if is_outdated(run, self.rows)]

    def pending(self, refresh: bool = False) -> list[Run]:
        """The runs with no result, then on request the outdated ones. Equal settings count once."""
        runs = [run for run in self.runs if run.key not in self.rows]
        return list({run.key: run for run in runs + self.outdated() * refresh}.values())

    def run(self, runs: list[Run], jobs: int, refresh: bool = False) -> dict[str, str]:
        """Do these runs, saving after each. Returns the message of each one that failed.

        With `refresh`, none goes on from what other code left.
        """
        waiting, failures = list(reversed(runs)), {}
        with Pool[Run](jobs) as pool:
            while waiting or len(pool):
                while waiting and pool.has_room:
                    self._start(waiting.pop(), pool, refresh)
                run = pool.wait()
                assert run is not None
                count = f"[{len(runs) - len(waiting) - len(pool)}/{len(runs)}] {run}"
                if result := read_result(self.work / run.key):
                    self.rows[run.key] = make_row(run, result)
                    self.save()
                    log.info("%s: fitted in %.0f s", count, result["fit_seconds"])
                else:
                    failures[str(run)] = str(read_failure(self.work / run.key))
                    log.warning("%s failed. %s", count, failures[str(run)])
        return failures

    def save(self) -> None:
        """Write the CSV under the study's present labels. Rows that it no longer has are kept."""
        labels = {run.key: run.labels for run in self.study.runs}
        if rows := {key: row | labels.get(key, {}) for key, row in self.rows.items()}:
            write_csv(self.csv, pd.DataFrame(withhold_unselected(self.study.runs, rows).values()))

    def _start(self, run: Run, pool: Pool[Run], refresh: bool) -> None:
        folder = self.work / run.key
        if refresh:
            set_aside_if_outdated(run, folder)
        record_code(run, folder)
        pool.start(run, partial(measure, run), folder)

    def _collect(self, run: Run) -> None:
        """Take in a result that the run's own process left, perhaps for another study."""
        if not (result := read_result(self.work / run.key)):
            return
        is_newer = is_outdated(run, self.rows) and result.get("code") == run.code
        if run.key not in self.rows or is_newer:
            self.rows[run.key] = make_row(run, result)
