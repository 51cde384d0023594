"""The statistics that convert values between the data's units and a model's."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from zoo.data.preparing.transforms import (
    box_cox,
    difference,
    fit_box_cox,
    integrate,
    inverse_box_cox,
)
from zoo.data.spec import DataSpec
from zoo.support.errors import SeriesError
from zoo.tables.table import Table

_WILD_DEVIATIONS = 4.4  # if a twentieth of the values or fewer set the deviation, one is so far out
_WILD_SPREADS = 1000  # of the usual values, in a deviation that wild ones have set
_LOST_SPREADS = 10_000  # the same, where float32 keeps three digits of them or fewer
_PROBES, _WIDEST = 16, 1e12
_OTHER_SIZE = 100  # times larger or smaller
_CELLS_AT_ONCE = 1 << 20  # bounds the temporaries


@dataclass(frozen=True)
class Scaler:
    """Per-series statistics of the training rows, in float64.

    A target has three scales. *Original* is the data's own. *Scaled* is the original after any
    Box-Cox transform, standardised. A model sees the scaled values or, with differencing, their
    differences over their size. With no transform both are the papers' standardised scale.

    Attributes:
        ids: The series' names, or None for a wide table.
        columns: The targets, then the numeric covariates.
        differences: The lags at which scaled values are differenced.
        mean: [series, columns], of the original values.
        std: [series, columns], their population deviation; 1 for a constant column.
        power: [series, targets], Box-Cox's λ; [series, 0] with no transform.
        target_mean: [series, targets], of the transformed values.
        target_std: [series, targets]
        step_size: [series, targets], the root mean square of the differenced scaled values.
        static_mean: [numeric static columns], over the series.
        static_std: [numeric static columns]
        signed: [series, targets], True for a target that has been negative.
    """

    ids: tuple[str, ...] | None
    columns: tuple[str, ...]
    differences: tuple[int, ...]
    mean: Tensor
    std: Tensor
    power: Tensor
    target_mean: Tensor
    target_std: Tensor
    step_size: Tensor
    static_mean: Tensor
    static_std: Tensor
    signed: Tensor

    @classmethod
    def fit(cls, table: Table, spec: DataSpec, start: np.ndarray, end: np.ndarray) -> Self:
        """Measure rows `start[i]` to `end[i]` of each series `i`."""
        timed = spec.inputs + spec.future_covariates
        columns = tuple(name for name in timed if name not in spec.categories)
        values = table.frame[list(columns)].to_numpy(np.float64)
        require_positive_targets(table, spec)
        statistics = list(map(torch.from_numpy, _measure_all(values, start, end, spec)))
        numeric_static = [name for name in spec.static if name not in spec.categories]
        static = _moments(table.attributes(numeric_static).to_numpy(np.float64))
        statistics += map(torch.from_numpy, (*static, _negative(table, spec, start, end)))
        scaler = cls(table.ids, columns, spec.differences, *statistics)
        # A few rows show where the usual values are small beside the deviation, which is rare.
        rows = start[:, None] + (end - start)[:, None] * np.arange(_PROBES) // _PROBES
        probes = torch.from_numpy(values[rows.clip(max=len(values) - 1), : spec.n_targets])
        usual = probes.diff(dim=1).abs().nanmedian(1).values
        is_able = ((usual > 0) & (usual * _OTHER_SIZE < scaler.target_std)).numpy()
        return scaler._remeasured(table, spec, is_able, start, end, _LOST_SPREADS)

    def without_wild_values(
        self, table: Table, spec: DataSpec, spreads: float = _WILD_SPREADS
    ) -> Self:
        """Where a few huge values set a target's deviation, measure it again without them.

        In float32 its other values would else lose their digits. They have set a deviation that
        is over so many `spreads` of the usual values.
        """
        values, starts = table.frame[list(spec.targets)].to_numpy(np.float64), table.bounds[:-1]
        distances = abs(values - self.target_mean.numpy()[table.series_of_rows])
        is_able = np.fmax.reduceat(distances, starts) > _WILD_DEVIATIONS * self.target_std.numpy()
        return self._remeasured(table, spec, is_able, starts, table.bounds[1:], spreads)

    def _remeasured(
        self,
        table: Table,
        spec: DataSpec,
        is_able: np.ndarray,
        start: np.ndarray,
        end: np.ndarray,
        spreads: float,
    ) -> Self:
        if spec.transform != "none" or spec.differences or not is_able.any():
            return self
        mean, std = self.target_mean.numpy().copy(), self.target_std.numpy().copy()
        for series, target in np.argwhere(is_able):
            own = table.frame[spec.targets[target]].to_numpy()[start[series] : end[series]]
            own = own[~np.isnan(own)]
            low, median, high = np.quantile(own, [0.05, 0.5, 0.95])
            spread = max(high - low, abs(own[-1] - median))
            if 0 < spreads * spread < std[series, target]:
                least = std[series, target] / _WIDEST  # or the huge values would overflow
                mean[series, target], std[series, target] = median, max(spread, least)
        return replace(self, target_mean=torch.from_numpy(mean), target_std=torch.from_numpy(std))

    def noting_signs(self, table: Table, spec: DataSpec, end: np.ndarray) -> Self:
        """This scaler, with `signed` updated from the table's rows up to `end`."""
        signed = self.signed.numpy().copy()
        signed[self.locate(table.ids)] |= _negative(table, spec, table.bounds[:-1], end)
        return replace(self, signed=torch.from_numpy(signed))

    def locate(self, ids: tuple[str, ...] | None) -> np.ndarray:
        """The number of each named series, or -1 where it is unknown.

        Of two series with one name, or with none, the later counts.
        """
        if ids is None or self.ids is None:
            return np.full(len(ids or [None]), 0 if self.ids else len(self.mean) - 1, np.int64)
        known = pd.Index(self.ids)
        latest = np.flatnonzero(~known.duplicated("last"))
        return np.append(latest, -1)[known[latest].get_indexer(pd.Index(ids))]

    def extended(self, other: "Scaler", new: np.ndarray) -> Self:
        """This scaler, followed by the series of `other` with the numbers `new`."""
        names = ("mean", "std", "power", "target_mean", "target_std", "step_size", "signed")
        joined: dict[str, Any] = {
            name: torch.cat([getattr(self, name), getattr(other, name)[new]]) for name in names
        }
        ids = self.ids and other.ids and (*self.ids, *(other.ids[i] for i in new))
        return replace(self, ids=ids, **joined)

    def following(self, history: "Scaler", table: Table, spec: DataSpec, keeps_unit: bool) -> Self:
        """This scaler, with the targets' statistics that `history` measured on the table.

        With `keeps_unit`, a target keeps its deviation, unless it is now of quite another size.
        """
        if keeps_unit:
            history = history.without_wild_values(table, spec, _OTHER_SIZE / 10)
        rows, theirs, changed = self.locate(table.ids), history.locate(table.ids), dict[str, Any]()
        for name in ("power", "target_mean", "target_std", "step_size"):
            changed[name] = getattr(self, name).clone()
            changed[name][rows] = getattr(history, name)[theirs]
        old, new = self.target_std[rows], history.target_std[theirs]
        is_kept = (history.power[theirs] == self.power[rows]).all(1) & keeps_unit
        is_kept = is_kept[:, None] & ((new / old).log().abs() < math.log(_OTHER_SIZE))
        changed["target_std"][rows] = old.where(is_kept, new)
        return replace(self, **changed)

    def to_scaled(self, original: Tensor, series: Tensor) -> Tensor:
        """[batch, time, targets] in the data's units -> scaled values."""
        if self.power.numel():
            original = box_cox(original, _rows(self.power, series, original))
        mean, std = (_rows(x, series, original) for x in (self.target_mean, self.target_std))
        return (original - mean) / std

    def to_original(self, scaled: Tensor, series: Tensor) -> Tensor:
        """[batch, time, targets] of scaled values -> the data's units."""
        mean, std = (_rows(x, series, scaled) for x in (self.target_mean, self.target_std))
        values = torch.addcmul(mean, scaled, std)
        if self.power.numel():
            return inverse_box_cox(values, _rows(self.power, series, scaled))
        return values

    def resolution(self, scaled: Tensor, series: Tensor) -> Tensor | None:
        """[batch, 1, targets]: 10^n, for the n decimals that float32 carries of these values.

        Rounded to those, a 0 comes back as 0 and not as 1e-8. None under Box-Cox.
        """
        if self.power.numel():
            return None
        size = scaled.abs().amax(1, keepdim=True).clamp(min=1e-3) * _rows(
            self.target_std, series, scaled
        )
        return 10 ** (-(2 * torch.finfo(torch.float32).eps * size).log10().ceil()).clamp(min=0)

    def difference(self, scaled: Tensor, series: Tensor) -> Tensor:
        """[batch, time, targets] scaled -> what a model sees, `sum(differences)` rows fewer."""
        return difference(scaled, self.differences) / _rows(self.step_size, series, scaled)

    def integrate(self, forecast: Tensor, anchor: Tensor, series: Tensor) -> Tensor:
        """A model's [batch, horizon, targets] -> scaled values, going on from `Window.anchor`."""
        if not self.differences:
            return forecast
        steps = forecast * _rows(self.step_size, series, forecast)
        return integrate(steps, anchor.to(forecast), self.differences)

    def affine(self, series: Tensor, like: Tensor) -> tuple[Tensor, Tensor]:
        """(shift, scale), each [batch, 1, targets]: `past * scale + shift` is unstandardised."""
        shift = torch.zeros_like(self.target_mean) if self.differences else self.target_mean
        return _rows(shift, series, like), _rows(self.target_std * self.step_size, series, like)

    def zero(self, series: Tensor, like: Tensor) -> Tensor:
        """[batch, 1, targets]: where the data's 0 lies on the scale of `Batch.past`."""
        return -torch.div(*self.affine(series, like))

    def state_dict(self) -> dict[str, Any]:
        """Tensors and primitives from which `Scaler(**state)` is this scaler again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


def require_positive_targets(table: Table, spec: DataSpec) -> None:
    """Refuse targets that the log or Box-Cox transform cannot take."""
    if spec.transform == "none":
        return
    for name in spec.targets:
        if len(rows := np.flatnonzero(table.frame[name].to_numpy() <= 0)):
            raise SeriesError(
                f"`--data.transform {spec.transform}` needs positive values, but {name!r} is "
                f"{table.frame[name].iloc[rows[0]]:g} at {table.place(rows[0])} "
                f"({len(rows):,} such rows). Train with `--data.transform none`, or list marks "
                "for missing values in --data.missing_values.",
                f"The {spec.transform} transform needs positive values of {name!r}",
                table.names(table.series_of_rows[rows]),
            )


def _rows(statistic: Tensor, series: Tensor, like: Tensor) -> Tensor:
    """[series, n] -> [batch, 1, n], with the type and device of `like`."""
    return statistic[series.cpu()][:, None].to(like.dtype).to(like.device)


def _negative(table: Table, spec: DataSpec, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """[series, targets]: whether any of these rows is below 0."""
    below = table.frame[list(spec.targets)].to_numpy() < 0
    count = np.pad(below.cumsum(0, dtype=np.int32), ((1, 0), (0, 0)))
    return count[end] > count[start]


def _measure_all(
    values: np.ndarray, start: np.ndarray, end: np.ndarray, spec: DataSpec
) -> list[np.ndarray]:
    """`_measure` of each series. With no transform, those of one length are measured together."""
    if spec.transform != "none" or spec.differences or len(start) == 1:
        per_series = [_measure(values[a:b], spec) for a, b in zip(start, end, strict=True)]
        return [np.stack(each) for each in zip(*per_series, strict=True)]
    count, width, lengths = len(start), values.shape[1], end - start
    mean, std = np.empty((count, width)), np.empty((count, width))
    by_column = np.ascontiguousarray(values.T)
    for length in np.unique(lengths):
        alike, at_once = (
            np.flatnonzero(lengths == length),
            _CELLS_AT_ONCE // (length * width + 1) + 1,
        )
        for series in np.split(alike, range(at_once, len(alike), at_once)):
            block = by_column.take(start[series, None] + np.arange(length), axis=1)
            moments = _moments(block.reshape(width * len(series), length).T)
            mean[series], std[series] = (each.reshape(width, -1).T for each in moments)
    of_targets = (each[:, : spec.n_targets].copy() for each in (mean, std))
    return [mean, std, np.empty((count, 0)), *of_targets, np.ones((count, spec.n_targets))]


def _measure(values: np.ndarray, spec: DataSpec) -> tuple[np.ndarray, ...]:
    """The per-series statistics of one series, in the order of `Scaler`'s fields."""
    mean, std = _moments(values)
    targets = values[:, : spec.n_targets]
    power, target_mean, target_std = np.empty(0), mean[: spec.n_targets], std[: spec.n_targets]
    if spec.transform != "none":
        fitted = spec.transform == "boxcox"
        power = np.array([fit_box_cox(column) if fitted else 0.0 for column in targets.T])
        targets = box_cox(torch.tensor(targets.copy()), torch.tensor(power)).numpy()
        target_mean, target_std = _moments(targets)
    step_size = np.ones(spec.n_targets)
    if spec.differences:
        steps = difference(torch.tensor(targets / target_std), spec.differences)
        step_size = steps.square().nanmean(0).sqrt().numpy()
        step_size = np.where(step_size > 1e-9, step_size, 1.0)
    return mean, std, power, target_mean, target_std, step_size


def _moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column's mean and population deviation, passing over NaN."""
    present = ~np.isnan(values)
    count = np.maximum(present.sum(0), 1)
    mean = values.sum(0, where=present) / count
    std = np.sqrt(np.square(values - mean).sum(0, where=present) / count)
    # A deviation within rounding error of the mean is that of a constant column.
    return mean, np.where(std > 1e-12 * np.abs(mean), std, 1.0)
