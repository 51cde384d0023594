"""The LightningDataModule that every data set subclasses."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Protocol, Self, runtime_checkable

import numpy as np
import torch
from lightning import LightningDataModule

from zoo.data.ahead.bounds import checked_bounds, note_values_outside
from zoo.data.ahead.horizon import require_few_steps, require_in_proportion, require_within_limits
from zoo.data.calendars.closed import closed_slots
from zoo.data.calendars.features import choose_calendar
from zoo.data.calendars.holidays import choose_holidays
from zoo.data.calendars.wall_clock import follows_wall_clock
from zoo.data.preparing.roles import assign_roles, find_categories, require_match
from zoo.data.preparing.scaling import Scaler
from zoo.data.preparing.splits import Split, split_from_the_end
from zoo.data.preparing.stacking import STACKED, VALUE
from zoo.data.spec import DataSpec, Transform
from zoo.data.windowing.loader import Loader
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import Part, Windows
from zoo.support.arguments import constructor_arguments, plain
from zoo.support.errors import ZooError, listing, require_choice, require_positive
from zoo.support.spelling import get_logger
from zoo.tables.table import Table

log = get_logger(__name__)

_MOST_DIFFERENCES = 2  # a larger number was meant as a lag, and a forecast would run away

Columns = list[str | int] | str


@runtime_checkable
class Reader(Protocol):
    """What a model that has its scaler declares about the windows that it reads."""

    spec: DataSpec
    scaler: Scaler
    most_validated: int | None

    @property
    def max_history(self) -> int: ...


class ForecastData(LightningDataModule):
    """Rolling windows over a table. A data set implements `read`, and may override `divide`.

    Args:
        lookback: Rows of history that a model sees. "auto" takes a few seasons and horizons, and
            "long" as many rows as the data can spare, up to 720 or two horizons. The default is
            the data set's own.
        horizon: Steps to forecast. The default is the data set's own.
        batch_size: Windows in a training step. Evaluation, which keeps no gradients, takes up to
            four times as many.
        targets: Columns to forecast. The default is every numeric column with no other role.
        past_covariates: Further input columns. The default is every other numeric column; with
            [] the targets are forecast from themselves.
        future_covariates: Columns whose values are known over the horizon.
        static: Columns that describe a series and do not change.
        categorical: Covariates or static columns whose numbers are codes, not amounts.
        calendar: Calendar features, from second, minute, hour, weekday, day, day_of_year and
            month. The default is those that vary at the data's frequency.
        transform: Applied to the targets before scaling, and undone in forecasts.
        seasonal_difference: How often to difference the targets by their season: 0, 1 or 2.
        difference: How often to difference the targets by one step, after that: 0, 1 or 2.
        holidays: A country, such as DE, or a region, such as US-CA. Its holidays and the days
            around them become known-future covariates.
        bounds: The lowest and the highest possible value of the targets, such as [0, 100]; null
            leaves an end open. By default, in your own data, 0 is the floor of a series that was
            never negative.
    """

    default_lookback: ClassVar[int | Literal["auto"]] = "auto"
    default_horizon: int | None = None
    default_targets: ClassVar[tuple[str, ...] | None] = None
    competition: ClassVar[bool] = False
    """Whether it is scored as M4 was: with OWA, and with all rows before the test as in-sample."""
    zero_floor: ClassVar[bool] = False
    """Whether, with no `bounds`, 0 is the floor of a series that was never negative."""
    is_ragged = False
    """Whether its training batches differ in their look-back and horizon."""

    def __init__(
        self,
        lookback: int | Literal["auto", "long"] | None = None,
        horizon: int | None = None,
        batch_size: int = 32,
        targets: Columns | None = None,
        past_covariates: Columns | None = None,
        future_covariates: Columns | None = None,
        static: Columns | None = None,
        categorical: Columns | None = None,
        calendar: list[str] | None = None,
        transform: Transform = "none",
        seasonal_difference: int = 0,
        difference: int = 0,
        holidays: str | None = None,
        bounds: list[float | None] | None = None,
    ) -> None:
        super().__init__()
        self.arguments = constructor_arguments(self)
        lookback, horizon, calendar, bounds = map(plain, (lookback, horizon, calendar, bounds))
        self.lookback = self.default_lookback if lookback is None else lookback
        if (horizon := self.default_horizon if horizon is None else horizon) is None:
            raise ZooError("Say how many steps to forecast with --data.horizon.")
        require_positive("data", horizon=horizon, batch_size=batch_size)
        require_few_steps(horizon)
        require_positive("data", lookback=None if isinstance(lookback, str) else lookback)
        require_choice("transform", transform, Transform, "data")
        if isinstance(lookback, str):
            require_choice("lookback", lookback, Literal["auto", "long"], "data")
        if min(seasonal_difference, difference) < 0:
            raise ZooError("--data.difference and --data.seasonal_difference cannot be negative.")
        self.horizon, self.batch_size = horizon, batch_size
        self.targets = self.default_targets if targets is None else _names(targets)
        self.past_covariates = None if past_covariates is None else _names(past_covariates)
        self.future_covariates, self.static = _names(future_covariates), _names(static)
        self.categorical, self.calendar, self.transform = _names(categorical), calendar, transform
        self.seasonal_difference, self.difference = seasonal_difference, difference
        self.holidays = holidays
        self.bounds = None if bounds is None else checked_bounds(bounds)
        self.declared: dict[str, Any] = {}
        self.seed = torch.initial_seed()
        self._rescaled: Self | None = None  # the last of `scaled_like`, to read the file once
        self._resumed: DataSpec | None = None

    def read(self) -> Table:
        """The data set's table."""
        raise NotImplementedError

    def divide(self, table: Table) -> Split:
        """The split into training, validation and test rows."""
        return split_from_the_end(table.bounds, 0.1, 0.2, self.horizon)

    @cached_property
    def table(self) -> Table:
        """The table, read on first use."""
        table = self.read()
        for note in table.notes:
            log.warning("%s", note)
        return table

    @cached_property
    def longest(self) -> int:
        """The rows of the longest series, including those that are hidden from a fit."""
        return int(self.table.lengths.max())

    @cached_property
    def split(self) -> Split:
        """The split of `table`."""
        return self.divide(self.table)

    @cached_property
    def spec(self) -> DataSpec:
        """The description that a model is built from."""
        table, training = self.table, np.zeros(len(self.table.frame), dtype=bool)
        for start, end in zip(self.split.start, self.split.train_end, strict=True):
            training[start:end] = True
        future, static = self.future_covariates, self.static
        named = (VALUE,) if STACKED in table.reading else self.targets
        targets, past = assign_roles(table, named, self.past_covariates, future, static, training)
        require_within_limits(self.horizon, table, len(targets))
        if self.seasonal_difference and table.season_length == 1:
            raise ZooError("--data.seasonal_difference needs a season. Set --data.season_length.")
        if not self._resumed:  # a run that has begun goes on
            self._require_few_differences()
            lengths = {"horizon": self.horizon, "season_length": table.season_length}
            lengths |= {"lookback": self.lookback} if isinstance(self.lookback, int) else {}
            require_in_proportion(table, len(targets), **lengths)
        differences = (table.season_length,) * self.seasonal_difference + (1,) * self.difference
        if (before := self._resumed) and before.holidays == self.holidays:
            holidays = {name: before.categories[name] for name in before.holiday_columns}
            dates = before.holiday_dates
        else:
            holidays, dates = choose_holidays(table, targets, self.holidays, self.declared)
        return DataSpec(
            lookback=self._choose_lookback(sum(differences)),
            horizon=self.horizon,
            targets=targets,
            past_covariates=past,
            future_covariates=(*future, *holidays),
            static=tuple(static),
            categories=holidays
            | find_categories(table, [*past, *future, *static], self.categorical, training),
            n_series=len(table.lengths),
            freq=table.freq,
            season_length=table.season_length,
            calendar=choose_calendar(table.freq, self.calendar),
            transform=self.transform,
            differences=differences,
            declared=self.declared,
            found=table.reading,
            bounds=checked_bounds(self.bounds),
            zero_floor=self.zero_floor and self.bounds is None,
            holidays=self.holidays,
            holiday_columns=tuple(holidays),
            holiday_dates=dates,
            closed=closed_slots(table, targets, training),
            wall_clock=follows_wall_clock(table, targets, training),
        )

    @cached_property
    def own_scaler(self) -> Scaler:
        """The statistics of the training rows. Standardised scores are on this scale."""
        note_values_outside(self.table, self.spec)
        scaler = Scaler.fit(self.table, self.spec, self.split.start, self.split.train_end)
        return scaler.noting_signs(self.table, self.spec, self.split.val_end)

    @cached_property
    def scaler(self) -> Scaler:
        """How the windows are scaled: by `own_scaler`, but in a copy from `scaled_like`."""
        return self.own_scaler

    @cached_property
    def panel(self) -> Panel:
        """The scaled series."""
        return Panel(self.table, self.spec, self.scaler)

    def windows(self, part: Part, model: Reader | None = None) -> Windows:
        """The training, validation or test windows. With a model, as that model reads them.

        While a Trainer runs, the default is its model.
        """
        model = model or self._running_model
        data = self.scaled_like(model.spec, model.scaler) if model else self
        sizes = data.spec.lookback, data.horizon, data.longest
        most = model.max_history if model else 0
        return Windows(data.panel, data.split, part, *sizes, max_history=most)

    def fit_validation(self, model: Reader | None) -> Windows:
        """The validation windows of a fit: all of them, or a sample for a costly model."""
        return self.windows("val", model).capped(model.most_validated if model else None)

    def train_dataloader(self) -> Loader:
        return Loader(self.windows("train"), self.batch_size, self.seed, self)

    def val_dataloader(self) -> Loader:
        model, is_fit = self._running_model, self.trainer and self.trainer.state.fn == "fit"
        return self._in_order(self.fit_validation(model) if is_fit else self.windows("val"))

    def test_dataloader(self) -> Loader:
        return self._in_order(self.windows("test"))

    def predict_dataloader(self) -> Loader:
        return self.test_dataloader()

    def transfer_batch_to_device(
        self, batch: Any, device: torch.device, dataloader_idx: int
    ) -> Any:
        if device.type == "cpu":  # the batch is already there, so skip the traversal
            return batch
        return super().transfer_batch_to_device(batch, device, dataloader_idx)

    def resplit(self, split: Split, spec: DataSpec | None = None) -> Self:
        """The table under another split, whose training rows scale it and give any `spec`.

        Rows after `test_end` are not in it, nor is a series that has no other.
        """
        table, bounds = self.table, self.table.bounds
        kept = np.arange(bounds[-1]) < np.repeat(split.test_end, table.lengths)
        lengths = split.test_end - bounds[:-1]
        ends, left = lengths.cumsum(), lengths > 0
        if len(ends) == 1:  # a slice spares a wide table its copy
            table = replace(table, frame=table.frame.iloc[: ends[0]], bounds=np.append(0, ends))
        elif not kept.all():
            table = table.keep(kept)
        other = copy.copy(self)
        for derived in ("spec", "own_scaler", "scaler", "panel", "longest"):
            vars(other).pop(derived, None)
        split = Split(*((rows - split.test_end + ends)[left] for rows in split))
        vars(other).update({"table": table, "split": split} | ({"spec": spec} if spec else {}))
        other._rescaled = None
        return other

    def before_the_test(self) -> Self:
        """This data without its test rows, with the same spec and scaling. A fit sees only this."""
        if np.array_equal(self.split.val_end, self.table.bounds[1:]):
            return self
        other = self.resplit(self.split._replace(test_end=self.split.val_end), self.spec)
        other.scaler, other.longest = self.scaler, self.longest
        return other

    def resume(self, spec: DataSpec) -> None:
        """Restore the choices of a checkpoint's run, even if the current defaults differ."""
        self._resumed = spec
        vars(self).pop("spec", None)

    def scaled_like(self, spec: DataSpec, scaler: Scaler) -> Self:
        """A copy with a fitted model's columns, look-back and scaling. This data stays as it is."""
        if vars(self).get("scaler") is scaler:
            return self
        if (other := self._rescaled) is None or other.scaler is not scaler:
            other, self._rescaled = copy.copy(self), None
            other._adopt(spec, scaler)
        self._rescaled, other._rescaled = other, None
        other.batch_size, other.seed = self.batch_size, self.seed
        return other

    def _adopt(self, spec: DataSpec, scaler: Scaler) -> None:
        for name, value in (("horizon", self.horizon), ("lookback", self.lookback)):
            if isinstance(value, int) and value != getattr(spec, name) and self.arguments.get(name):
                raise ZooError(
                    f"--data.{name} is {value}, but the model was trained with "
                    f"{getattr(spec, name)}. Leave the option out, or train a new model."
                )
        for name in ("targets", "past_covariates", "future_covariates", "static"):
            learnt = spec.supplied if name == "future_covariates" else getattr(spec, name)
            learnt = spec.found.get(STACKED, learnt) if name == "targets" else learnt
            if self.arguments.get(name) and set(getattr(self, name)) != set(learnt):
                raise ZooError(
                    f"--data.{name} is {list(getattr(self, name))}, but the model was trained with "
                    f"{list(learnt)}. Leave the option out, or train a new model."
                )
        if self.bounds is not None and (self.bounds != spec.bounds or spec.zero_floor):
            raise ZooError(
                "--data.bounds differs from the model's own. Leave the option out, or train a "
                "new model."
            )
        self.horizon = spec.horizon
        require_match(self.table, spec)
        ids = self.table.ids or ()
        if unknown := [ids[i] for i in np.flatnonzero(scaler.locate(self.table.ids) < 0)]:
            raise ZooError(f"The model was not trained on series {listing(unknown)}.")
        if vars(self).get("spec") != spec:
            vars(self).pop("own_scaler", None)
        self.spec, self.scaler = spec, scaler
        vars(self).pop("panel", None)

    @property
    def _running_model(self) -> Reader | None:
        """The model for which a Trainer is asking for loaders just now, if there is one."""
        trainer = self.trainer
        model = trainer.lightning_module if trainer and not trainer.state.stopped else None
        return model if isinstance(model, Reader) else None

    def _in_order(self, windows: Windows) -> Loader:
        return Loader(windows, min(4 * self.batch_size, windows.most_per_batch), source=self)

    def _require_few_differences(self) -> None:
        for name in ("seasonal_difference", "difference"):
            if (times := getattr(self, name)) > _MOST_DIFFERENCES:
                raise ZooError(
                    f"--data.{name} is {times}, but it says how many times to difference, not by "
                    f"how many rows, and the limit is {_MOST_DIFFERENCES}. To subtract the value "
                    f"of {times} rows before, set "
                    f"`--data.seasonal_difference 1 --data.season_length {times}`."
                )

    def _choose_lookback(self, lost: int) -> int:
        if isinstance(self.lookback, int):
            return self.lookback
        season, horizon = self.table.season_length, self.horizon
        wanted = max(min(7 * season if season >= 24 else 3 * season, 336), season, 2 * horizon, 24)
        if self.lookback == "long":
            wanted = max(wanted, 720, 2 * season)
        rows = int(np.median(self.split.train_end - self.split.start)) - lost
        # Half of the spare rows are kept as origins, unless that would cut a season short. Under
        # "long" a few short seasons come first, since not every model needs a training window.
        seasons = min(3 * season, rows, 160) if self.lookback == "long" else 1
        spare = rows - horizon
        return max(min(wanted, max(spare // 2, min(season, spare), seasons)), 1)


def _names(columns: Columns | None) -> tuple[str, ...]:
    return (columns,) if isinstance(columns, str) else tuple(map(str, plain(columns) or ()))
