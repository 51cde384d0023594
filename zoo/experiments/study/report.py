"""Everything that is made from a study's results."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo.experiments.comparison import Comparison, diebold_mariano, with_seeds
from zoo.experiments.pool import read_result
from zoo.experiments.study import latex, plots
from zoo.experiments.study.job import DETAILS
from zoo.experiments.study.plan import Study
from zoo.experiments.study.results import Rows, is_outdated, selected
from zoo.experiments.study.tables import TextTable, study_tables
from zoo.support.errors import ZooError, listing
from zoo.support.files import remove, write_csv, write_text
from zoo.support.spelling import get_logger

log = get_logger(__name__)

_TEST_COLUMNS = ["model", "column", "runs", "difference", "standard_error", "p_value"]
_FIGURES = "-horizon", "-cost", "-forecasts"
_ENDINGS = (".md", ".tex", "-tests.csv", *(x + y for x in _FIGURES for y in plots.FORMATS))


def report_files(study: Study, output: Path) -> dict[str, Path]:
    """The files that `write_report` may write or delete, by the ends of their names."""
    return {ending: output / f"{study.path.stem}{ending}" for ending in _ENDINGS}


def write_report(study: Study, rows: Rows, output: Path, work: Path) -> list[TextTable]:
    """Write the tables and the plots beside the CSV, and return the tables."""
    chosen = selected(study.runs, rows)
    if undecided := {x.cell for x in study.runs if x.key in rows} - {x.cell for x in chosen}:
        log.warning(
            "There is no figure for %s until every choice in `select` has a result. "
            "Take out a choice that cannot run.",
            listing(", ".join(filter(None, cell)) for cell in sorted(undecided)),
        )
    results = pd.DataFrame([rows[run.key] | run.labels for run in chosen if run.key in rows])
    if results.empty:
        return []
    results["column"] = list(map(study.column, results["data"], results["setting"]))
    results = results.assign(**{x: np.nan for x in study.scores if x not in results})  # M4's OWA
    results["code"] = results.reindex(columns=["code"])["code"].astype(object).fillna("")
    results["outdated"] = [is_outdated(run, rows) for run in chosen if run.key in rows]

    path = report_files(study, output)
    tables = study_tables(study, results, _comparisons(study, results, work, path["-tests.csv"]))
    write_text(path[".md"], _markdown(tables) + "\n")
    write_text(path[".tex"], latex.document(study, results, tables))
    _draw(results, study.scores[0], work, path)
    return tables


def update_page(page: Path, name: str, tables: list[TextTable]) -> None:
    """Replace what stands between `<!-- study: NAME -->` and `<!-- /study -->` in a page.

    After `<!-- study: NAME, first table -->` the other tables are left out.
    """

    def filled(found: re.Match[str]) -> str:
        body = _markdown(tables[:1] if found[2] else tables) or "Not run."
        return f"{found[1]}\n{body}\n{found[3]}"

    write_text(page, _block(name).sub(filled, read_page(page, name)))


def read_page(page: Path, name: str) -> str:
    """The text of a page that has a block for this study."""
    if not page.is_file() or not _block(name).search(text := page.read_text("utf-8")):
        raise ZooError(f"{page} must hold the lines <!-- study: {name} --> and <!-- /study -->.")
    return text


def _markdown(tables: list[TextTable]) -> str:
    """The tables, one after another."""
    return "\n\n".join(table.markdown() for table in tables)


def _draw(results: pd.DataFrame, score: str, work: Path, path: dict[str, Path]) -> None:
    """The error by horizon, the first column's costs, and the first data set's forecasts."""
    if len(by_horizon := results.groupby("data").filter(lambda x: x["horizon"].nunique() > 1)):
        plots.error_against_horizon(by_horizon, score, path["-horizon.png"])
    else:
        for ending in plots.FORMATS:
            remove(path["-horizon" + ending])
    column = results["column"].iloc[0]
    runs = results[results["column"] == column]
    plots.accuracy_against_cost(runs, score, column, path["-cost.png"])
    each = results[results["data"] == runs["data"].iloc[0]].drop_duplicates(["model", "horizon"])
    if all(details := _details(work, each)):
        plots.forecasts_side_by_side(each.assign(details=details), path["-forecasts.png"])
    else:
        log.info("%s is not redrawn: not every run is in %s.", path["-forecasts.png"], work)


def _block(name: str) -> re.Pattern[str]:
    return re.compile(
        rf"(<!-- study: {re.escape(name)}(, first table)? -->).*?(<!-- /study -->)", re.DOTALL
    )


def _comparisons(study: Study, results: pd.DataFrame, work: Path, path: Path) -> pd.DataFrame:
    """Each model against the reference. A saved test stands in where the runs' folders are gone."""
    saved = pd.read_csv(path).set_index("runs") if path.exists() else pd.DataFrame()
    tests, untested = [], []
    for column, group in results.groupby("column", sort=False):
        reference = group[group["model"] == study.reference]
        for model, runs in group.groupby("model", sort=False) if len(reference) else ():
            if model == study.reference:
                continue
            keys = f"{_run_ids(runs)} against {_run_ids(reference)}"
            details = [_details(work, side) for side in (runs, reference)]
            if all(map(all, details)):
                one, other = (np.mean([x["errors"] for x in side], axis=0) for side in details)
                n = min(len(one), len(other))  # a longer look-back may leave out the first windows
                test = diebold_mariano(one[-n:], other[-n:], int(runs["horizon"].iloc[0]))
            elif keys in saved.index:
                test = Comparison(*saved.loc[keys, _TEST_COLUMNS[3:]])
            else:
                untested.append(f"{model}, {column}")
                continue
            seeds = (x["standardized.mse"].to_numpy(float) for x in (runs, reference))
            windows = int(min(x["windows"].iloc[0] for x in (runs, reference)))
            p_value = with_seeds(test, windows, int(runs["horizon"].iloc[0]), *seeds)
            tests.append([model, column, keys, *test._replace(p_value=p_value)])
    if untested:
        log.warning("There is no test for %s: not every run is in %s.", listing(untested), work)
    frame = pd.DataFrame(tests, columns=_TEST_COLUMNS)
    if tests:
        write_csv(path, frame)
    else:
        remove(path)
    return frame


def _run_ids(results: pd.DataFrame) -> str:
    return " ".join(f"{x.key}@{x.code}" if x.code else str(x.key) for x in results.itertuples())


def _details(work: Path, results: pd.DataFrame) -> list[dict[str, Any]]:
    """What each row's run left in its folder; nothing if other code has since run there."""
    details: list[dict[str, Any]] = []
    for key, code in zip(results["key"], results["code"], strict=True):
        details.append({})
        is_same_run = (read_result(work / key) or {}).get("code", "") == code
        if is_same_run and (work / key / DETAILS).exists():
            with np.load(work / key / DETAILS) as file:
                details[-1].update(file)
    return details
