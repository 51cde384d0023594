"""`DataSpec`: the description of a data set that a model is built from."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self

Transform = Literal["none", "log", "boxcox"]

OWN_SEASON = "season_length"
"""The static column that gives each series a season of its own, for a model that can take one."""
OWN_SEASONS = OWN_SEASON, "longer_season"
"""Likewise, for a model that takes two."""


@dataclass(frozen=True)
class DataSpec:
    """What a model must know about its data. Checkpoints keep it.

    Attributes:
        lookback: Rows of history in a window.
        horizon: Steps to forecast.
        targets: The columns to forecast.
        past_covariates: Further columns that are known only up to the forecast's origin.
        future_covariates: Columns that are known over the horizon too.
        static: Columns that describe a series and do not change.
        categories: The categories of each text column; each is one channel of 0 or 1.
        n_series: Series in the data: 1 for a wide table.
        freq: The pandas offset between rows, or None where there are no dates.
        season_length: Rows in the main season; 1 where there is none.
        calendar: The calendar features' names.
        transform: The pointwise transform of the targets.
        differences: The lags at which the targets are differenced, in order.
        declared: The reader's options that the user gave.
        found: The reader's options, with those that it worked out.
        holidays: The country or region whose holidays are covariates.
        holiday_columns: Those of `future_covariates` that are worked out from it.
        closed: The slots of the week that no series has, in minutes from Monday 00:00. With None,
            every step is forecast whatever the history shows.
        wall_clock: Whether daily patterns follow the wall clock when it changes.
        bounds: The lowest and the highest possible value of a target; None for an open end.
        zero_floor: Whether 0 is the lowest value of a series that was never negative.
        holiday_dates: The dates of each holiday column, by which a renamed holiday is found again.
    """

    lookback: int
    horizon: int
    targets: tuple[str, ...]
    past_covariates: tuple[str, ...] = ()
    future_covariates: tuple[str, ...] = ()
    static: tuple[str, ...] = ()
    categories: dict[str, list[str]] = field(default_factory=dict)
    n_series: int = 1
    freq: str | None = None
    season_length: int = 1
    calendar: tuple[str, ...] = ()
    transform: Transform = "none"
    differences: tuple[int, ...] = ()
    declared: dict[str, Any] = field(default_factory=dict)
    found: dict[str, Any] = field(default_factory=dict)
    holidays: str | None = None
    holiday_columns: tuple[str, ...] = ()
    closed: tuple[int, ...] | None = None
    wall_clock: bool = False
    bounds: tuple[float | None, float | None] = (None, None)
    zero_floor: bool = False
    holiday_dates: dict[str, list[str]] = field(default_factory=dict)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The columns of `Batch.past`."""
        return self.targets + self.past_covariates

    @property
    def supplied(self) -> tuple[str, ...]:
        """The known-future covariates that the user has to give."""
        return tuple(name for name in self.future_covariates if name not in self.holiday_columns)

    @property
    def columns(self) -> tuple[str, ...]:
        """Every column of the data that is used."""
        return self.inputs + self.supplied + self.static

    @property
    def n_targets(self) -> int:
        """Channels of a forecast. They are the first channels of `Batch.past`."""
        return len(self.targets)

    @property
    def n_inputs(self) -> int:
        """Channels of `Batch.past`."""
        return len(self.channels(self.inputs))

    @property
    def n_calendar(self) -> int:
        """Channels of `Batch.past_calendar` and `Batch.future_calendar`."""
        return len(self.calendar)

    @property
    def n_known(self) -> int:
        """Channels of `Batch.past_known` and `Batch.future_known`."""
        return len(self.channels(self.future_covariates))

    @property
    def n_static(self) -> int:
        """Channels of `Batch.static`."""
        return len(self.channels(self.static))

    def channels(self, columns: Sequence[str]) -> list[str]:
        """The column behind each channel: a text column stands once for each of its categories."""
        return [name for name in columns for _ in self.categories.get(name, [name])]

    def to_dict(self) -> dict[str, Any]:
        """The description as primitives."""
        return asdict(self)

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        fields: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in state.items()
        }
        return cls(**fields)
