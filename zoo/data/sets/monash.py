"""Collections from the Monash archive."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from zoo.data.module import ForecastData
from zoo.data.preparing.splits import Split, split_from_the_end
from zoo.data.sets.download import Download
from zoo.reading import ReadOptions, read_table
from zoo.support.errors import ZooError, suggest
from zoo.tables.table import Table


class Collection(NamedTuple):
    """A set's record on Zenodo, its usual horizon, and its file's name after the first words."""

    record: int
    horizon: int
    ending: str = "dataset"


COLLECTIONS = {
    "car_parts": Collection(4656022, 12, "dataset_with_missing_values"),
    "cif_2016": Collection(4656042, 12),
    "covid_deaths": Collection(4656009, 30),
    "fred_md": Collection(4654833, 12),
    "hospital": Collection(4656014, 12),
    "m1_monthly": Collection(4656159, 18),
    "m1_quarterly": Collection(4656154, 8),
    "m1_yearly": Collection(4656193, 6),
    "m3_monthly": Collection(4656298, 18),
    "m3_quarterly": Collection(4656262, 8),
    "m3_yearly": Collection(4656222, 6),
    "m4_yearly": Collection(4656379, 6),
    "nn5": Collection(4656110, 56, "daily_dataset_with_missing_values"),
    "nn5_weekly": Collection(4656125, 8),
    "tourism_monthly": Collection(4656096, 24),
    "tourism_quarterly": Collection(4656093, 8),
    "tourism_yearly": Collection(4656103, 4),
}


class Monash(ForecastData):
    """A collection of series from the Monash archive (Godahewa et al., 2021).

    The last horizon of each series is its test window, and a fifth of the rest validates.

    Args:
        collection: Which one, such as m3_monthly, tourism_yearly, hospital or nn5.
    """

    competition = True

    def __init__(self, collection: str = "m3_monthly", **kwargs: Any) -> None:
        if collection not in COLLECTIONS:
            hint = suggest(collection, COLLECTIONS)
            raise ZooError(f"--data.collection cannot be {collection!r}. {hint}")
        record, self.default_horizon, ending = COLLECTIONS[collection]
        stem = f"{collection}_{ending}"
        address = f"https://zenodo.org/records/{record}/files/{stem}.zip"
        self.file = Download(f"suite/{stem}.tsf", address)
        super().__init__(**kwargs)

    def read(self) -> Table:
        table = read_table(self.file.locate(), ReadOptions(missing_values=[]))
        return replace(table, frame=table.frame[["value"]], reading={}, notes=())

    def divide(self, table: Table) -> Split:
        if (shortest := table.lengths.min()) <= self.horizon:
            raise ZooError(f"The shortest series has {shortest} rows. Lower --data.horizon.")
        start, end, given = table.bounds[:-1], table.bounds[1:], table.lengths - self.horizon
        before = split_from_the_end(np.append(0, given.cumsum()), 0.2, 0, self.horizon)
        return Split(start, start + before.train_end - before.start, start + given, end)
