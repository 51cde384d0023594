"""Checking that the runs in one column of a table are scored on the same rows and scale."""

import hashlib
import json

import numpy as np

from zoo.experiments.run import Run
from zoo.experiments.study.plan import Study
from zoo.support.errors import ZooError
from zoo.support.registry import create


def require_comparable(study: Study) -> None:
    """Refuse a column whose runs differ in their targets, their test rows or their scale."""
    for runs in study.columns.values():
        distinct: dict[str, Run] = {}
        for run in runs:
            distinct.setdefault(_data_options(run), run)
        if len(distinct) == 1:
            continue
        tasks = [(run, task) for run in distinct.values() if (task := _task(run))]
        for run, task in tasks[1:]:
            first, expected = tasks[0]
            for aspect in (name for name in task if task[name] != expected[name]):
                raise ZooError(
                    f"Runs that would be compared differ in their {aspect}: {expected[aspect]} for "
                    f"{first}, and {task[aspect]} for {run}. Give them the same data.targets and "
                    "splits in `common`, or vary those in `grid` or `data`."
                )


def _data_options(run: Run) -> str:
    """Those that may change what a run is scored on."""
    options = {k: v for k, v in run.section("data").items() if k not in ("batch_size", "calendar")}
    return json.dumps([run.settings["data"], options], sort_keys=True)


def _task(run: Run) -> dict[str, object] | None:
    """What a run is scored on, once its data has resolved the settings."""
    try:
        data = create("data", run.recipe("data"))
        vars(data)["table"] = data.read()  # its notes belong to the run
        targets, origins = sorted(data.spec.targets), data.windows("test").origins.numpy()
    except ZooError:  # the run will fail, and say why
        return None
    frame, scaler = data.table.frame, data.own_scaler
    scored = np.unique(origins[:, None] + np.arange(data.horizon))
    values = np.nan_to_num(frame[targets].to_numpy(np.float64)[scored])
    checksum = hashlib.sha256(values.tobytes(order="C")).hexdigest()[:6]
    std = scaler.std[:, [scaler.columns.index(name) for name in targets]]
    return {
        "targets": targets,
        "test rows": f"{len(origins):,} windows (checksum {checksum})",
        "scale": f"a mean training deviation of {float(std.mean()):.9g}",
    }
