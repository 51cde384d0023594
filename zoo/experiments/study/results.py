"""A study's CSV: one row for each finished run, and the store that it resumes from."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from zoo.experiments.run import Run
from zoo.experiments.settings import migrated
from zoo.support.errors import ZooError

FORMAT = 1

Rows = dict[str, dict[str, Any]]
"""Each run's row, by its key."""


def read_rows(paths: Iterable[Path], runs: Sequence[Run] = ()) -> Rows:
    """The rows of these files. For a repeated run, prefer the current code, else the first."""
    found, today = [], {(run.key, run.code) for run in runs}
    for path in paths:
        try:
            frame = pd.read_csv(path, dtype={"key": str, "code": str})
            newest = frame[["format", "key"]]["format"].max()
        except (ValueError, KeyError) as error:
            raise ZooError(
                f"{path} is not a study's results. Move it, or change --output."
            ) from error
        if newest > FORMAT:
            raise ZooError(
                f"{path} has results of format {newest}, newer than this zoo's. Upgrade zoo."
            )
        found += frame.to_dict("records")
    rows: Rows = {}
    for row in found:
        row["key"] = _key_today(row, runs)
        if row["key"] not in rows or (row["key"], row.get("code")) in today:
            rows[row["key"]] = row
    return rows


def _key_today(row: dict[Any, Any], runs: Sequence[Run]) -> str:
    """A row's key, which is another now if its settings hold an earlier name."""
    try:
        stored = json.loads(row["settings"])
    except (KeyError, TypeError, ValueError):  # the column was edited
        return row["key"]
    if migrated(stored) == stored:
        return row["key"]
    return next((run.key for run in runs if run.had_key(row["key"], stored)), row["key"])


def is_outdated(run: Run, rows: Rows) -> bool:
    """Whether the run has a row, and other or unknown code or weights made it."""
    return run.key in rows and rows[run.key].get("code") != run.code


def make_row(run: Run, measured: dict[str, Any]) -> dict[str, Any]:
    """A finished run's row."""
    rounded = {k: float(f"{v:.7g}") if isinstance(v, float) else v for k, v in measured.items()}
    head = {"format": FORMAT, "key": run.key, **run.labels}
    return head | rounded | {"settings": json.dumps(run.settings, sort_keys=True)}


def selected(runs: list[Run], rows: Rows) -> list[Run]:
    """The runs of the choice with the lowest mean validation MSE, in each cell of the table.

    A cell in which some choice is unfinished has no runs yet.
    """
    cells: dict[tuple[str, ...], dict[str, list[Run]]] = {}
    for run in runs:
        cells.setdefault(run.cell, {}).setdefault(run.labels["choice"], []).append(run)
    chosen: list[Run] = []
    for choices in cells.values():
        if len(choices) == 1:
            chosen += next(iter(choices.values()))
        elif all(run.key in rows for group in choices.values() for run in group):
            means = {
                name: pd.Series([rows[r.key]["val.mse"] for r in group], dtype=float).mean()
                for name, group in choices.items()
            }
            if pd.Series(means).isna().any():
                raise ZooError("`select` needs validation rows. Raise data.val_size.")
            chosen += choices[min(means, key=means.__getitem__)]
    return chosen


def withhold_unselected(runs: list[Run], rows: Rows) -> Rows:
    """The rows, with no test scores for the choices that lost on validation."""
    chosen = selected(runs, rows)
    decided = {run.cell for run in chosen}
    lost = {run.key for run in runs if run.cell in decided}
    lost -= {run.key for run in chosen}
    return {
        key: {
            k: None if key in lost and k.startswith(("standardized.", "original.")) else v
            for k, v in row.items()
        }
        for key, row in rows.items()
    }
