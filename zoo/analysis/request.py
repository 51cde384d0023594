"""What a user asks of a fitted model, beside the history."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from zoo.core.explanation.references import checked_references
from zoo.core.forecaster import Forecaster
from zoo.core.forecasting import require_summable
from zoo.core.intervals.levels import LEVELS, bounds_of
from zoo.core.intervals.prediction import Point
from zoo.core.outlook import require_options
from zoo.core.paths.periods import SumOver
from zoo.core.reconciliation.coherent import Reconciliation
from zoo.data.ahead.future import Source
from zoo.data.spec import DataSpec
from zoo.tables.table import Table


class Request(NamedTuple):
    """The options of `Forecaster.forecast` and `Forecaster.explain`."""

    levels: Sequence[float] = LEVELS
    horizon: int | None = None
    point: Point | None = None
    sum_over: SumOver | None = None
    reconciliation: Reconciliation | None = None
    seed: int = 0
    reference: Mapping[str, Any] | None = None

    def check(self, table: Table, spec: DataSpec) -> None:
        """Refuse options that do not suit this table, before any time is spent on a fit."""
        bounds_of(self.levels)
        require_options(self.point, table.reading.get("hierarchy"), self.reconciliation)
        require_summable(self.sum_over, self.point, table)
        checked_references(self.reference or {}, spec)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of `Forecaster.forecast`."""
        return {name: value for name, value in self._asdict().items() if name != "reference"}

    def forecast(self, model: Forecaster, history: Source, future: Source | None) -> pd.DataFrame:
        """`model.forecast` with these options."""
        return model.forecast(history, future, **self.options)
