"""What is asked of a fitted model. The command line and Python both make one of these."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from zoo.core.explanation.references import checked_references
from zoo.core.intervals.levels import LEVELS, Levels, checked_levels
from zoo.core.intervals.prediction import Point
from zoo.core.paths.periods import SumOver, require_coarser
from zoo.core.paths.sampling import PATHS
from zoo.core.reconciliation.projection import Reconciliation
from zoo.data.spec import DataSpec
from zoo.support.arguments import plain
from zoo.support.errors import ZooError, require_choice
from zoo.tables.table import Table


@dataclass(frozen=True)
class Request:
    """A forecast's options. Whatever is wrong for any data is refused at once.

    Args:
        levels: The levels of the intervals in percent, such as "[50, 90]"; "[]" for none.
        horizon: Steps to forecast, if not those that the model was fitted for. Any model gives
            fewer, and one with bundled weights also gives more.
        point: Give the mean or the median of each step's distribution. The default is the model's
            own forecast, and for totals and hierarchies the mean.
        sum_over: Give totals: over the horizon, a number of steps, or D, W, MS, QS, YS.
        reconciliation: How the forecasts of a --hierarchy are made to add up. The default is the
            method that the model was fitted with, or else wls.
        reference: The values that --explain compares with, such as "{price: 5}".
        paths: How many sample paths to draw for each series. The default is 1000.
        seed: The random seed.
    """

    levels: Levels = LEVELS
    horizon: int | None = None
    point: Point | None = None
    sum_over: SumOver | None = None
    reconciliation: Reconciliation | None = None
    reference: dict[str, Any] | None = None
    paths: int = PATHS
    seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", checked_levels(self.levels))
        object.__setattr__(self, "reference", plain(self.reference))
        require_count("paths", self.paths)
        if self.horizon is not None:
            require_count("horizon", self.horizon)
        if self.point is not None:
            require_choice("point", self.point, Point, "")
        if self.reconciliation is not None:
            require_choice("reconciliation", self.reconciliation, Reconciliation, "")

    def check(self, table: Table, spec: DataSpec) -> None:
        """Refuse options that do not suit this table. It needs no model, and so precedes a fit."""
        if self.reconciliation is not None and not table.nodes:
            raise ZooError("--reconciliation needs groups to add up. Name them in --hierarchy.")
        require_coarser(self.sum_over, table.freq)
        if self.sum_over is not None and self.point == "median" and table.nodes:
            raise ZooError(
                "The medians of a hierarchy's totals do not add up. With --sum_over and "
                "--hierarchy together, use `--point mean`."
            )
        checked_references(self.reference or {}, spec)


def require_count(option: str, value: int) -> None:
    """Refuse a number of steps, paths or jobs that cannot be given."""
    if not isinstance(value, Integral) or value < 1:
        raise ZooError(f"--{option} must be a whole number above zero, but it is {value!r}.")
