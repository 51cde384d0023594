"""The suite's sets: 19 of the 27 in the Chronos zero-shot benchmark (Ansari et al., 2024)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from zoo.data.sets.benchmarks import ETTh1, ETTh2, Exchange
from zoo.data.sets.monash import COLLECTIONS, Monash
from zoo.tables.table import Table

SETS = tuple(sorted(["ETTh", "exchange_rate", *COLLECTIONS], key=str.casefold))

_UNSEASONED = ("covid_deaths", "nn5", "nn5_weekly")  # the published MASE takes a lag of 1


@dataclass(frozen=True)
class Task:
    """Series whose last `horizon` values are to be forecast.

    Attributes:
        series: Each by its name, indexed by its dates if it has any.
        horizon: Steps to forecast.
        lag: Of the naive error that scales MASE. No model is told it.
        options: The set's reading options: its frequency or, with no dates, its season.
    """

    series: dict[str, pd.Series]
    horizon: int
    lag: int
    options: dict[str, Any]

    @classmethod
    def named(cls, name: str) -> Self:
        """One of `SETS`."""
        if name == "ETTh":
            frames = {x.__name__: x().table.frame for x in (ETTh1, ETTh2)}
            series = {
                f"{x} {column}": frame[column] for x, frame in frames.items() for column in frame
            }
            return cls(series, 24, 24, {"freq": "h"})
        if name == "exchange_rate":
            frame = Exchange().table.frame
            frame = frame.set_axis(pd.bdate_range(frame.index[0], periods=len(frame)))
            return cls({f"rate {x}": frame[x] for x in frame}, 30, 5, {"freq": "B"})
        table = (data := Monash(name)).table
        options = {"freq": table.freq} if table.freq else {"season_length": table.season_length}
        lag = 1 if name in _UNSEASONED else table.season_length
        return cls(dict(_series_of(table)), data.horizon, lag, options)

    def thinned(self, every: int) -> Self:
        """The task with only every n-th series, starting from the first."""
        return replace(self, series=dict(list(self.series.items())[::every]))

    def earlier(self) -> Self:
        """For development: the test window is cut off, and the horizon before it takes its place.

        A series that would be left with less than two values to forecast from is left out.
        """
        cut = {name: x.iloc[: -self.horizon] for name, x in self.series.items()}
        kept = {name: x for name, x in cut.items() if x.iloc[: -self.horizon].count() > 1}
        return replace(self, series=kept)

    def per_series(self) -> Iterator[Self]:
        """A task for each series."""
        return (replace(self, series={name: x}) for name, x in self.series.items())

    def history(self) -> tuple[pd.DataFrame, dict[str, Any]]:
        """The long table of the rows before the test, and the options that it is read with."""
        past = [x.iloc[: -self.horizon] for x in self.series.values()]
        names = np.repeat(list(self.series), [len(x) for x in past])
        frame = pd.DataFrame({"unique_id": names, "y": np.concatenate(past)})
        options = self.options | {"id_column": "unique_id", "time_column": "none"}
        if "freq" in options:
            frame["ds"] = np.concatenate([x.index for x in past])
            options["time_column"] = "ds"
        return frame, options | {"targets": ["y"]}

    def seasonal_naive(self, *_: Any, **__: Any) -> pd.DataFrame:
        """The reference forecast: the last `lag` values over and over, with gaps filled forward."""
        past = (x.ffill().to_numpy()[: -self.horizon] for x in self.series.values())
        values = np.concatenate([np.resize(x[-self.lag :], self.horizon) for x in past])
        names = np.repeat(list(self.series), self.horizon)
        return pd.DataFrame({"unique_id": names, "forecast": values})


def _series_of(table: Table) -> Iterator[tuple[str, pd.Series]]:
    values = table.frame["value"]
    for name, start, end in zip(table.ids or (), table.bounds, table.bounds[1:], strict=False):
        yield name, values.iloc[start:end]
