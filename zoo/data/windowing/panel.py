"""A table as tensors, held once, from which windows are cut."""

import copy
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from zoo.data.batch import Batch, Window
from zoo.data.calendars.features import calendar_features
from zoo.data.calendars.holidays import with_holidays
from zoo.data.calendars.wall_clock import row_steps
from zoo.data.preparing.scaling import Scaler, require_positive_targets
from zoo.data.spec import DataSpec
from zoo.tables.table import Table

_CELLS_AT_ONCE = 1 << 20  # bounds the float64 temporaries


class Panel:
    """Every series of a table, scaled and with its gaps filled from the past.

    Attributes:
        values: [rows, n_inputs], as a model sees them.
        observed: [rows, n_inputs]
        scaled: [rows, n_targets], the targets before differencing.
        bounds: Series `i` is rows `bounds[i]` to `bounds[i + 1]`.
        complete: Whether every value is observed.
        numbers: The scaler's number for each series.
    """

    def __init__(self, table: Table, spec: DataSpec, scaler: Scaler) -> None:
        require_positive_targets(table, spec)
        self.table, self.spec, self.scaler = with_holidays(table, spec), spec, scaler
        self.bounds = torch.tensor(table.bounds, dtype=torch.int64)
        self.numbers = torch.tensor(scaler.locate(table.ids), dtype=torch.int64)
        self._series = torch.from_numpy(table.series_of_rows)

        self.values, self.observed = self._filled(self._encode(spec.inputs))
        self.scaled = self.values[:, : spec.n_targets]
        if spec.differences:
            self.scaled = self.scaled.clone()
            self._difference()
        self.known, _ = self._filled(self._encode(spec.future_covariates))
        self.static = self._encode_static()
        self.calendar = torch.from_numpy(calendar_features(table.frame.index, spec.calendar))
        self._steps = torch.from_numpy(row_steps(table, spec.freq, spec.wall_clock))
        self.complete = bool(self.observed.numpy().all())

    def cut(self, origin: Tensor, lookback: int, horizon: int) -> Window:
        """The windows whose first forecast step is at each row of `origin`.

        History that would reach before its series is padded with the first row, unobserved.
        """
        series = self._series[origin - 1]
        first = self.bounds[series, None]
        start, length = origin - lookback, lookback + horizon
        count = partial(torch.arange, device=origin.device)
        # Avoid a GPU synchronisation: on a card, do not check whether any window needs padding.
        if not origin.is_cpu or bool((start < first[:, 0]).any()):
            wanted = start[:, None] + count(length)
            inside = (wanted >= first)[..., None]
            if origin.is_cpu and bool((series == series[0]).all()):
                take = partial(_pad_and_slice, first=first[0], start=start, length=length)
            else:
                take = partial(_gather, rows=wanted.maximum(first))
        else:
            take, inside = partial(_slice, start=start, length=length), torch.tensor(True)
        values, calendar, known = map(take, (self.values, self.calendar, self.known))
        observed = inside.expand_as(values) if self.complete else inside & take(self.observed)
        anchor_rows = origin[:, None] + count(-sum(self.spec.differences), 0)
        batch = Batch(
            past=values[:, :lookback],
            observed=observed[:, :lookback],
            past_calendar=calendar[:, :lookback],
            future_calendar=calendar[:, lookback:],
            past_known=known[:, :lookback],
            future_known=known[:, lookback:],
            static=self.static[series],
            series=self.numbers[series],
            step=self._steps[origin - 1] + 1,
        )
        target, mask = (x[:, lookback:, : self.spec.n_targets] for x in (values, observed))
        return Window(batch, target, mask, self.scaled[anchor_rows.maximum(first)], origin)

    def series_at(self, origin: Tensor) -> Tensor:
        """The place of the series that each window belongs to."""
        return self._series[origin - 1]

    def step_at(self, origin: int) -> int:
        """The `Batch.step` of the window whose first forecast step is at this row."""
        return int(self._steps[origin - 1]) + 1

    @cached_property
    def targets(self) -> np.ndarray:
        """[rows, n_targets] in the data's units, with NaN."""
        return self.table.frame[list(self.spec.targets)].to_numpy(np.float64)

    @cached_property
    def ages(self) -> np.ndarray:
        """[rows, n_targets]: `ages_of` the targets."""
        return ages_of(self.targets, self.table.bounds)

    @cached_property
    def filled_targets(self) -> np.ndarray:
        """`targets`, with each gap filled by the last value of its series, if there is one."""
        if self.complete:
            return self.targets
        return pd.DataFrame(self.targets).groupby(self.table.series_of_rows).ffill().to_numpy()

    @property
    def nbytes(self) -> int:
        """The memory that `to` takes."""
        return sum(tensor.nbytes for tensor in self._tensors().values())

    def to(self, device: torch.device) -> Self:
        """A copy whose windows are cut on a device, from origins that are there too."""
        placed = copy.copy(self)
        vars(placed).update({name: x.to(device) for name, x in self._tensors().items()})
        return placed

    def _tensors(self) -> dict[str, Tensor]:
        return {name: x for name, x in vars(self).items() if isinstance(x, Tensor)}

    def _encode(self, columns: tuple[str, ...]) -> Tensor:
        """[rows, channels]: numbers scaled, text one-hot, NaN where missing."""
        channels = self.spec.channels(columns)
        encoded = torch.empty(len(self.table.frame), len(channels))
        numeric = [i for i, name in enumerate(channels) if name not in self.spec.categories]
        names = [channels[i] for i in numeric]
        n_targets = len(set(columns) & set(self.spec.targets))  # they come first
        statistics = pd.Index(self.scaler.columns).get_indexer(pd.Index(names[n_targets:])).tolist()
        mean, std = self.scaler.mean[:, statistics], self.scaler.std[:, statistics]
        original = self.table.frame[names].to_numpy(np.float64)
        at_once = _CELLS_AT_ONCE // max(len(names), 1) + 1
        for start in range(0, len(original) if names else 0, at_once):
            rows = slice(start, start + at_once)
            block = torch.from_numpy(original[rows].copy(order="K"))
            # A lone series' statistics are broadcast, not looked up for each row.
            series = self.numbers if len(self.numbers) == 1 else self.numbers[self._series[rows]]
            if n_targets:
                targets = self.scaler.to_scaled(block[:, None, :n_targets], series)
                encoded[rows, :n_targets] = targets[:, 0]
            scaled = (block[:, n_targets:] - mean[series]) / std[series]
            encoded[rows, numeric[n_targets:]] = scaled.float()
        for name in set(columns) & set(self.spec.categories):
            categories, start = self.spec.categories[name], channels.index(name)
            encoded[:, start : start + len(categories)] = one_hot(
                self.table.frame[name], categories
            )
        return encoded

    def _encode_static(self) -> Tensor:
        attributes = self.table.attributes(list(self.spec.static))
        moments = zip(self.scaler.static_mean, self.scaler.static_std, strict=True)
        parts = [torch.empty(len(attributes), 0)]
        for name in self.spec.static:
            if name in self.spec.categories:
                parts.append(one_hot(attributes[name], self.spec.categories[name]))
            else:
                mean, std = next(moments)
                parts.append(((torch.tensor(attributes[[name]].to_numpy()) - mean) / std).float())
        return torch.cat(parts, dim=1).nan_to_num()

    def _filled(self, values: Tensor) -> tuple[Tensor, Tensor]:
        """Carry each series' last value over its gaps; before its first value, put the mean."""
        observed = ~values.isnan()
        if observed.numpy().all():
            return values, observed
        for channel in np.flatnonzero(~observed.numpy().all(0)):
            seen = observed[:, channel].numpy()
            gaps, known = np.flatnonzero(~seen), np.append(-1, np.flatnonzero(seen))
            latest = torch.from_numpy(known[known.searchsorted(gaps) - 1])
            is_own = latest >= self.bounds[self._series[gaps]]
            values[gaps, channel] = torch.where(is_own, values[latest, channel], 0.0)
        return values, observed

    def _difference(self) -> None:
        n_targets, lags = self.spec.n_targets, self.spec.differences
        age = torch.arange(len(self.scaled)) - self.bounds[self._series]
        steps, observed = self.scaled, self.observed[:, :n_targets]
        for lag in lags:
            steps, observed = steps - steps.roll(lag, 0), observed & observed.roll(lag, 0)
        defined = (age >= sum(lags))[:, None]
        size = self.scaler.step_size.float()[self.numbers[self._series]]
        self.values[:, :n_targets] = torch.where(defined, steps / size, 0.0)
        self.observed[:, :n_targets] = observed & defined


def ages_of(values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """[rows, columns]: the values that a series has had since its first that is not 0.

    Before that one, it is minus the number of its zeros so far.
    """

    def so_far(marks: np.ndarray) -> np.ndarray:
        counts = marks.cumsum(0, dtype=np.int32)
        return counts - (counts[bounds[:-1]] - marks[bounds[:-1]]).repeat(np.diff(bounds), 0)

    seen = ~np.isnan(values)
    has_begun = so_far(seen & (values != 0)) > 0
    return np.where(has_begun, so_far(seen & has_begun), -so_far(seen))


def _gather(values: Tensor, rows: Tensor) -> Tensor:
    """[rows, channels] at [batch, time] -> [batch, time, channels]"""
    return values.index_select(0, rows.flatten()).view(*rows.shape, values.shape[1])


def _slice(values: Tensor, start: Tensor, length: int) -> Tensor:
    """`_gather` for consecutive rows, which are copied a window at a time."""
    if not values.shape[1]:
        return values.new_empty(len(start), length, 0)
    return values.unfold(0, length, 1).mT.index_select(0, start)


def _pad_and_slice(values: Tensor, first: Tensor, start: Tensor, length: int) -> Tensor:
    """`_gather` for many windows of one series, which begins at row `first`. It is padded once."""
    rows = torch.arange(int(start.min()), int(start.max()) + length)
    return _slice(values[rows.maximum(first)], start - rows[0], length)


def one_hot(column: pd.Series, categories: list[str]) -> Tensor:
    """[rows, categories]: all zero for an unknown category or an empty cell."""
    codes, present = pd.factorize(column)
    lookup = np.array(
        [[category_name(x) == category for category in categories] for x in present], np.float32
    )
    missing = np.zeros((1, len(categories)), np.float32)
    return torch.from_numpy(np.concatenate([lookup.reshape(-1, len(categories)), missing])[codes])


def category_name(value: object) -> str:
    """A category's name, the same whether a file gave it as `3`, `3.0` or text."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
