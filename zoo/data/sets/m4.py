"""The M4 competition."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from zoo.data.module import ForecastData
from zoo.data.preparing.splits import Split
from zoo.data.sets.download import Download
from zoo.support.errors import ZooError, require_choice
from zoo.tables.table import Table

Frequency = Literal["Yearly", "Quarterly", "Monthly", "Weekly", "Daily", "Hourly"]

_ADDRESS = "https://raw.githubusercontent.com/Mcompetitions/M4-methods/master/Dataset"
_HORIZON_AND_SEASON = {
    "Yearly": (6, 1),
    "Quarterly": (8, 4),
    "Monthly": (18, 12),
    "Weekly": (13, 1),
    "Daily": (14, 1),
    "Hourly": (48, 24),
}
_SHA256 = {
    "Hourly-train.csv": "ea59b7783573c49077a835ab6465c7d66f1474783360f310988a9a737fbca62f",
    "Hourly-test.csv": "71a57fccb15e534d973626ada4fb87febf789e9317715b7cc6dd3b5f90db6f42",
    "Weekly-train.csv": "d478d3f6ed673e6ed3c2cb0fbed5425f72eedd51318ebebeb0b5ecfcefc37714",
    "Weekly-test.csv": "3b2bc4be8e636e802260dcd843ca3c5da40536a1fbe1ecb3229a97dae4f44688",
}


class M4(ForecastData):
    """The M4 competition's undated series at one frequency (Makridakis et al., 2020).

    The test rows are the organisers'. Validation rows come from the end of their training rows.

    Args:
        frequency: Which of the six sets. It fixes the horizon and the season.
    """

    competition = True

    def __init__(self, frequency: Frequency = "Hourly", **kwargs: Any) -> None:
        require_choice("frequency", frequency, Frequency, "data")
        self.frequency = frequency
        self.default_horizon, self.season_length = _HORIZON_AND_SEASON[frequency]
        super().__init__(**kwargs)
        if self.horizon != self.default_horizon:
            raise ZooError(
                f"M4 {frequency} has a horizon of {self.default_horizon}. Leave --data.horizon out."
            )

    def read(self) -> Table:
        train, test = self._rows("train"), self._rows("test")
        if not train.index.equals(test.index) or not (test.count(axis=1) == self.horizon).all():
            raise ZooError(
                f"The M4 {self.frequency} files do not belong together. Download them again."
            )
        ragged = np.hstack([train.to_numpy(np.float64), test.to_numpy(np.float64)])
        present = ~np.isnan(ragged)
        frame = pd.DataFrame({"y": ragged[present]}, index=(present.cumsum(1) - 1)[present])
        bounds = np.concatenate([[0], present.sum(1).cumsum()])
        return Table(frame, bounds, tuple(train.index), None, self.season_length)

    def divide(self, table: Table) -> Split:
        start, end = table.bounds[:-1], table.bounds[1:]
        given = table.lengths - self.horizon
        val = np.clip(given // 6, self.horizon, 4 * self.horizon)
        val = np.where(given - val > self.horizon, val, 0)
        return Split(start, start + given - val, start + given, end)

    def _rows(self, part: str) -> pd.DataFrame:
        name = f"{self.frequency}-{part}.csv"
        file = Download(name, f"{_ADDRESS}/{part.title()}/{name}", _SHA256.get(name))
        return pd.read_csv(file.locate(), index_col=0)
