"""From a model's covariates and its data's calendar to the `Effects` in each history."""

from collections.abc import Sequence

import numpy as np
import torch
from pandas.tseries.frequencies import to_offset
from torch import Tensor
from torch.nn.functional import pad

from zoo.data.calendars.holiday_dates import WORKING_WEEKEND, day_off_in
from zoo.data.calendars.holidays import ANY_HOLIDAY, DISTANCES
from zoo.data.histories import Histories
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.layers.effects.effects import Effects
from zoo.layers.effects.known import DAY_OFF, WORKING_DAY, Known
from zoo.layers.effects.month import days_that_stand_out
from zoo.layers.effects.sharing import SharedEffects
from zoo.layers.mixer.history import Series
from zoo.layers.series import masked
from zoo.tables.frequency import DAY, calendar_periods, duration

_WEEKS: dict[str | None, int] = {"D": 7, "B": 5}  # the frequencies that may have pay days
_EPOCH = np.array(["1970-01-01"], "M8[D]")  # of `Histories.step`
_THURSDAY = 3  # its weekday
_WORKING = 7  # stands for a working weekend among the distances from a holiday


class Covariates:
    """Reads the known-future covariates of histories.

    Args:
        spec: The data's description.
        scaler: That of the histories.
        shared: For each target, what the series have shown together; or none.
    """

    def __init__(
        self, spec: DataSpec, scaler: Scaler | None, shared: Sequence[SharedEffects]
    ) -> None:
        self.spec, self.scaler, self.shared = spec, scaler, shared
        self.channels = np.array(spec.channels(spec.future_covariates), dtype=object)
        self.is_supplied = np.isin(self.channels, spec.supplied)
        step = duration(to_offset(spec.freq)) if spec.freq else None
        self.per_day = DAY // step if step is not None and not DAY % step else 0
        # A year of days stays in, so that holidays on fixed dates can be told from it.
        main, longer = calendar_periods(spec.freq, spec.season_length)
        self.periods = [x for x in (round(main), int(longer) * (longer % 1 == 0)) if x > 1]

    @property
    def cost(self) -> int:
        """About how many features there are of each row."""
        supplied = int(self.is_supplied.sum())
        return self.spec.n_known + 3 * supplied + 64 * bool(supplied)

    def effects(self, histories: Histories, series: Series, horizon: int) -> Effects | None:
        """On the device of `series`, the histories' last rows. None if nothing is known."""
        on_cpu = Series(*(x.cpu() for x in series))
        pay_days = self._pay_days(histories, on_cpu, horizon)
        if not (self.spec.n_known or pay_days.shape[1]):
            return None
        known = self.known(histories, on_cpu, horizon)
        if self.shared:
            values, targets = (
                self.in_common_units(histories, known),
                histories.number % len(self.shared),
            )
            for target, effects in enumerate(self.shared):
                known.shared[targets == target] = effects(values[targets == target])
        known = known._replace(marks=torch.cat([known.marks, pay_days], 1))
        known = Known(*(x.to(series.values.device) for x in known))
        return Effects(series, known, self.periods, self.per_day)

    def known(self, histories: Histories, series: Series, horizon: int) -> Known:
        """The covariates, the holidays and the clock."""
        spec, past = self.spec, series.values.shape[1]
        given = histories.known[:, -(past + horizon) :]
        lacking = past + horizon - given.shape[1], 0
        supplied = pad(torch.from_numpy(given[..., self.is_supplied]).float().mT, lacking)
        for name in set(spec.supplied) & set(spec.categories):
            own = self.channels[self.is_supplied] == name
            supplied[:, own] = _with_usual_for_new(supplied[:, own], series)
        marks, like = self._holidays(
            pad(torch.from_numpy(given[..., ~self.is_supplied]).float().mT, lacking)
        )

        day = self._day(histories, past, horizon)
        return Known(supplied, marks, day, like, torch.zeros_like(day))

    def _day(self, histories: Histories, past: int, horizon: int) -> Tensor:
        """As `Known.day`, by the wall clock."""
        per_day, place = self.per_day or 1, self.spec.holidays
        last = histories.step - 1 + _THURSDAY * per_day
        hour = np.nan if histories.hour is None else histories.hour
        ahead = np.nan_to_num(hour - last * 24 // per_day) % (7 * 24)  # the zone, in hours
        days = DAY_OFF - day_off_in(place) if place else 0
        last = last + ahead * per_day // 24 + days * per_day
        steps = last[:, None] + np.arange(1 - past, 1 + horizon)
        return torch.from_numpy(steps % (7 * per_day) / per_day).float()

    def in_common_units(self, histories: Histories, known: Known) -> Tensor:
        """[series, columns, time]: the covariates in the data's units, and then the holidays."""
        values, names = known.supplied.clone(), self.channels[self.is_supplied]
        series = histories.number // self.spec.n_targets
        for channel, name in enumerate(names):
            if self.scaler and name not in self.spec.categories:
                at = series, self.scaler.columns.index(name)
                std, mean = (x[at][:, None] for x in (self.scaler.std, self.scaler.mean))
                values[:, channel] = values[:, channel] * std + mean
        return torch.cat([values, known.marks], 1)

    def _holidays(self, named: Tensor) -> tuple[Tensor, Tensor]:
        """[series, marks, time]: any holiday at each distance, then each by name; and `like`.

        Steps within a day get no names, since the rows that are read hold few of them twice.
        """
        spec = self.spec
        labels = [(x, y) for x in spec.holiday_columns for y in spec.categories[x]]
        is_working = torch.tensor(
            [x.endswith(WORKING_WEEKEND) for x, _ in labels], dtype=torch.bool
        )
        distance = torch.tensor([DISTANCES[y] for _, y in labels]).masked_fill(is_working, _WORKING)
        kinds = torch.tensor([0, -1, 1, _WORKING])[: 4 * bool(labels)]
        pooled = ((kinds[:, None] == distance).float() @ named).clamp(max=1)
        like = torch.full_like(named.sum(1), -1, dtype=torch.int64)
        if labels:
            like = like.masked_fill(pooled[:, 0] > 0, DAY_OFF).masked_fill(
                pooled[:, 3] > 0, WORKING_DAY
            )
        by_name = [i for i, (x, _) in enumerate(labels) if x != ANY_HOLIDAY and self.per_day <= 1]
        return torch.cat([pooled, named[:, by_name]], 1), like

    def _pay_days(self, histories: Histories, series: Series, horizon: int) -> Tensor:
        rows = series.values.shape[1]
        if not (week := _WEEKS.get(self.spec.freq)):
            return series.values.new_zeros(len(series.values), 0, rows + horizon)
        steps = histories.step[:, None] + np.arange(-rows, horizon)
        dates = np.busday_offset(_EPOCH, steps, weekmask="1" * week + "0" * (7 - week))
        return days_that_stand_out(series, dates, week)


def _with_usual_for_new(one_hot: Tensor, series: Series) -> Tensor:
    """[series, categories, time + horizon]: an unknown category is a mix of the known ones."""
    usual = masked.mean(one_hot[..., : series.values.shape[1]], series.observed[:, None])
    return one_hot.where(one_hot.any(1, keepdim=True), usual)
