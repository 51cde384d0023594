"""Reading some series, with their future rows, as they would be read among all the others."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from zoo.data.ahead.future import read_like
from zoo.data.spec import DataSpec
from zoo.scale.sources.keys import KEY
from zoo.scale.sources.places import POSITION
from zoo.scale.sources.reading import Reading
from zoo.support.errors import SeriesError
from zoo.tables.table import Table


@dataclass(frozen=True)
class Tables:
    """All that a worker needs for that, beside the rows.

    Attributes:
        history_reading: With everything settled.
        edges: The rows of the series that `edges.py` found; mostly none.
        future_reading: None if there are no future rows.
        shared_future: Future rows that have no ids, and so hold for every series.
    """

    history_reading: Reading
    edges: pd.DataFrame
    future_reading: Reading | None = None
    shared_future: pd.DataFrame | None = None

    def history(self, rows: pd.DataFrame, spec: DataSpec) -> Table:
        """The table of the series that have these rows."""
        reading, guests = self.history_reading, self.edges[~self.edges[KEY].isin(rows[KEY])]
        together = rows if guests.empty else pd.concat([rows, guests])
        table = read_like(reading.excerpt(together), spec, spec.columns)
        if guests.empty:
            return table
        is_guest = pd.Index(table.ids).isin(reading.names(guests))
        if is_guest.all():
            cause = "The series has no value to forecast from"
            raise SeriesError(f"{cause}.", cause, reading.names(rows))
        return table.keep(np.repeat(~is_guest, table.lengths))

    def future(self, rows: pd.DataFrame | None, keys: pd.Series, spec: DataSpec) -> Table | None:
        """The table of those future rows that are for the series with these keys."""
        if (reading := self.future_reading) is None:
            return None
        if self.shared_future is not None:
            declared = {name: x for name, x in spec.declared.items() if name != "id_column"}
            excerpt = reading.excerpt(self.shared_future)
            return read_like(excerpt, replace(spec, declared=declared), spec.supplied)
        if rows is None or (rows := rows[rows[KEY].isin(keys)]).empty:
            return None
        try:
            return read_like(reading.excerpt(rows), spec, spec.supplied)
        except SeriesError as error:  # its lines are not those of the history
            names = reading.names(rows[rows[POSITION].isin(error.lines)])
            raise SeriesError(str(error), f"{error.cause} in the future rows", names) from error
