"""A long table of many series, for the tests of forecasting on workers."""

import os
import time
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import get_worker

from zoo.core.request import Request
from zoo.models import Theta
from zoo.scale.notes import merged
from zoo.scale.survey import Expectation, Rows, survey
from zoo.scale.task import Task

KEYS = ["unique_id", "ds"]


def sales(series=40, rows=36, freq="MS"):
    """unique_id, ds, y, sorted by date."""
    rng, steps = np.random.default_rng(0), np.arange(rows)[:, None]
    wave = np.sin(2 * np.pi * steps / 12 + rng.uniform(0, 6, series))
    values = rng.uniform(20, 200, series) * (1 + 0.2 * wave + rng.normal(0, 0.03, wave.shape))
    return pd.DataFrame(
        {
            "unique_id": [f"s{n:03}" for n in range(series)] * rows,
            "ds": pd.date_range("2020-01-01", periods=rows, freq=freq, unit="us").repeat(series),
            "y": values.ravel().round(2),
        }
    )


def assert_same(forecast, expected, rtol=1e-6):
    """But for the order of the series."""
    left, right = (
        x.astype({"unique_id": str}).sort_values(KEYS, ignore_index=True)
        for x in (forecast, expected)
    )
    pd.testing.assert_frame_equal(left, right, check_dtype=False, rtol=rtol, atol=0)


def lazily(frame, pieces=3):
    return dd.from_pandas(frame.reset_index(drop=True), npartitions=pieces)


def answered(model, source, future=None):
    """(the forecast, the faults by series, the notes) of all the partitions."""
    found = survey(source, future, Expectation.of_model(model.spec), seed=0)
    task, _ = Task.build_and_check(model, Request(levels=()), found)
    history, plans = found.partitions(task.forecast_rows)
    answers = [
        task.answer(Rows(rows.compute(), None if plans is None else plans.partitions[n].compute()))
        for n, rows in enumerate(history.partitions)
    ]
    faults = {x.unique_id: f"{x.outcome}: {x.cause}" for each in answers for x in each.faults}
    notes = merged(note for each in answers for note in each.notes)
    return pd.concat([each.forecast for each in answers]), faults, notes


class Gated(Theta):
    """On a worker it logs each partition, and waits to be killed at the one that `gate` names.

    The file `gate` in the `folder` holds how many partitions may pass. The first that may not
    renames it to `waiting`, with the worker's pid in it.
    """

    def __init__(self, spec, folder: str = ""):
        super().__init__(spec)
        self.folder = Path(folder)

    def remarks(self, panel):  # asked once for each forecast
        try:
            get_worker()
        except ValueError:
            return super().remarks(panel)
        try:
            if len(list(self.folder.glob("passed-*"))) >= int((self.folder / "gate").read_text()):
                (self.folder / "gate").rename(taken := self.folder / "taken")
                taken.write_text(str(os.getpid()))
                taken.rename(self.folder / "waiting")
                time.sleep(600)
        except FileNotFoundError:
            pass
        (self.folder / f"passed-{panel.table.ids[0]}-{time.time_ns()}").touch()
        return super().remarks(panel)
