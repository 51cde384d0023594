"""The wide and the recent tasks, and their scores as fev-bench and GIFT-Eval define them."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

DECILES = np.arange(1, 10) / 10
METRICS = ["MASE", "Q"]


SETS = "wide", "recent"


def folder(name: str) -> Path:
    return Path(os.environ.get("ZOO_DATA_DIR", "."), name)


class Window(NamedTuple):
    """Long tables with the columns id and ds."""

    history: pd.DataFrame
    future: pd.DataFrame


@dataclass(frozen=True)
class Task:
    """A row of tasks.csv. Its windows are the last horizons of each series, but for `skipped`."""

    task: str
    source: str
    file: str
    freq: str
    horizon: int
    season: int
    windows: int
    targets: list[str]
    known: list[str]
    past: list[str]
    among: str
    skipped: int = 0
    every: int = 1

    @classmethod
    def all(cls, among: str = "wide") -> list[Self]:
        rows = pd.read_csv(folder(among) / "tasks.csv", keep_default_na=False).assign(among=among)
        for name in ("targets", "known", "past"):
            rows[name] = [x.split(";") if x else [] for x in rows[name]]
        return [cls(**row) for row in rows.to_dict("records")]

    @cached_property
    def frame(self) -> pd.DataFrame:
        frame = pd.read_csv(folder(self.among) / self.file, parse_dates=["ds"], dtype={"id": str})
        if "id" not in frame:  # its columns are named variable|id
            frame = frame.set_index("ds")
            names = frame.columns.str.split("|", expand=True).set_names([None, "id"])
            frame = frame.set_axis(names, axis=1).stack("id", future_stack=True).reset_index()
        frame = frame[frame["id"].isin(sorted(frame["id"].unique())[:: self.every])]
        columns = ["id", "ds", *self.targets, *self.known, *self.past]
        return frame[columns].sort_values(["id", "ds"], ignore_index=True)

    def development(self) -> Self:
        """As many horizons again before the test, or as many as leave half of those rows."""
        rows = int(self.frame.groupby("id").size().median()) - self.windows * self.horizon
        windows = max(min(self.windows, rows // 2 // self.horizon), 1)
        return replace(self, windows=windows, skipped=self.windows)

    def thinned(self, most: int) -> Self:
        """With at most so many series, evenly spread."""
        return replace(self, every=-(-self.frame["id"].nunique() // most))

    def __iter__(self) -> Iterator[Window]:
        left = self.frame.groupby("id").cumcount(ascending=False) // self.horizon
        for number in reversed(range(self.skipped, self.skipped + self.windows)):
            history, future = self.frame[left > number], self.frame[left == number]
            yield Window(history, future[future["id"].isin(history["id"].unique())])

    def actual(self, window: Window) -> np.ndarray:
        """[series, targets, horizon]"""
        values = window.future[self.targets].to_numpy(float)
        return values.reshape(-1, self.horizon, len(self.targets)).transpose(0, 2, 1)

    def scale(self, window: Window) -> np.ndarray:
        """[series, targets, 1]: the mean error of the seasonal naive in the history."""
        ids = window.history["id"]
        errors = window.history.groupby(ids)[self.targets].diff(self.season).abs()
        scale = errors.groupby(ids).mean().to_numpy()[..., None]
        return np.where(scale > 0, scale, np.nan)

    def seasonal_naive(self, window: Window) -> np.ndarray:
        """[series, targets, horizon, deciles], all the same."""
        least = {"D": 7, "MS": 12}.get(self.freq, 1) if self.task.startswith("fev:") else 1
        lag, ids = max(self.season, least), window.history["id"]
        last = window.history.groupby(ids)[self.targets].ffill().groupby(ids).tail(lag)
        cycles = [x.to_numpy() for _, x in last.groupby(ids)]
        point = np.stack([x[np.arange(self.horizon) % len(x)].T for x in cycles])
        return point[..., None].repeat(len(DECILES), -1)

    def score(self, actual: np.ndarray, scale: np.ndarray, deciles: np.ndarray) -> dict[str, float]:
        """From the windows' `actual`, `scale` and forecasts, each stacked on a first axis."""
        error = actual[..., None] - deciles
        pinball = 2 * np.maximum(DECILES * error, (DECILES - 1) * error).mean(-1)
        scaled = abs(error[..., len(DECILES) // 2]) / scale
        if self.task.startswith("fev:"):
            mase, q = (np.nanmean(np.nanmean(x, (1, 3))) for x in (scaled, pinball / scale))
        else:
            mase, q = np.nanmean(scaled), np.nansum(pinball) / np.nansum(abs(actual))
        inside = (error[..., 0] >= 0) & (error[..., -1] <= 0)
        return {"MASE": mase, "Q": q, "coverage": 100 * inside[~np.isnan(actual)].mean()}


def published() -> pd.DataFrame:
    """`METRICS` by (model, task), on the test windows."""
    return pd.read_csv(folder("wide") / "published.csv", index_col=["model", "task"]).sort_index()


def chronos() -> pd.DataFrame:
    """Chronos-2's `METRICS` by task, as measured on the recent tasks' test windows."""
    return pd.read_csv(folder("recent") / "measured.csv", index_col="task").query(
        "model == 'Chronos-2'"
    )[METRICS]


def by_source(ratios: pd.DataFrame, among: str = "wide") -> pd.DataFrame:
    """From ratios by task: their geometric means by source, and then across the sources."""
    sources = pd.Series({x.task: x.source for x in Task.all(among)})
    means = np.log(ratios).groupby(sources).mean()
    means.loc["all"] = means.mean()
    return np.exp(means)
