"""A model's forecast in the data's units, with quantiles whichever way it comes by them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import torch
from torch import Tensor
from torch.special import ndtr, ndtri

from zoo.core.intervals.conformal import Conformal
from zoo.core.intervals.curve import PROBES, Curve
from zoo.core.intervals.cutting import cut_keeping_mean
from zoo.core.intervals.grid import KNOTS, MASSES, SCORES
from zoo.core.predictor import Distribution, Predictor
from zoo.data.ahead.bounds import limits
from zoo.data.ahead.course import by_course
from zoo.data.batch import Window
from zoo.data.preparing.scaling import Scaler
from zoo.metrics.interpolation import interpolate

Point = Literal["mean", "median"]

_SAME_SCORE = 1e-6  # a level in percent gives its score only to rounding


@dataclass(frozen=True)
class Prediction:
    """A batch of forecasts on the CPU. It holds neither the model nor the history."""

    scaler: Scaler
    origin: Tensor
    """[batch], as `Window.origin`."""
    series: Tensor
    """[batch], as `Batch.series`."""
    scaled: Tensor
    """[batch, horizon, targets] in float64, with any differences undone."""
    limits: tuple[Tensor, Tensor] | None
    method: Literal["quantile", "gaussian", "conformal"] | None
    """Where the intervals come from, if there are any."""
    spread: Tensor
    """[batch, horizon, targets, ...]: the quantiles less `scaled`, a deviation, or a size."""
    scores: Tensor
    """The normal scores of the model's own quantiles."""
    conformal: Conformal
    point_is_mean: bool
    """As the model declares it."""

    @classmethod
    def of(
        cls, model: Predictor, window: Window, found: Distribution, intervals: bool = True
    ) -> Self:
        """From a fitted model's `predict_distribution` of the window's batch."""
        batch, scaler, series = window.batch, model.scaler, window.batch.series.cpu()
        scaled = scaler.integrate(found.point.cpu().double(), window.anchor.cpu(), series)
        ends, scores = limits(model.spec, scaler, batch), torch.empty(0)
        ends = by_course(ends, model.spec, scaler, batch) if model.point_is_mean else ends
        method: Literal["quantile", "gaussian", "conformal"] | None = None
        spread = scaled.new_empty(*scaled.shape, 0)
        intervals = intervals or model.point_is_mean  # they bear on its mean
        # A model's own quantiles of differences do not add up to those of their sum.
        has_own = intervals and not model.spec.differences
        if has_own and (own := found.quantiles()):
            method, scores = "quantile", ndtri(own[0].cpu().float())
            spread = (own[1] - found.point[..., None]).cpu().float()
        elif has_own and (deviation := found.deviation()) is not None:
            method, spread = "gaussian", deviation.cpu().double().expand_as(scaled)[..., None]
        elif intervals and model.conformal.calibrated:
            method, spread = "conformal", model.conformal.spread(batch)[..., None]
        rest = method, spread, scores, model.conformal, model.point_is_mean
        return cls(scaler, window.origin.cpu(), series, scaled, ends, *rest)

    def take(self, rows: Tensor | slice = slice(None), steps: int | None = None) -> Self:
        """Some of the windows, or only their first steps."""
        return replace(
            self,
            origin=self.origin[rows],
            series=self.series[rows],
            scaled=self.scaled[rows, :steps],
            limits=self.limits and (self.limits[0][rows], self.limits[1][rows]),
            spread=self.spread[rows, :steps],
        )

    @property
    def point(self) -> Tensor:
        """[batch, horizon, targets]: the model's own forecast."""
        return self.central(None)

    @property
    def deviation(self) -> Tensor | None:
        """[batch, horizon, targets], where the forecast is Gaussian in the data's units."""
        if self.method != "gaussian" or self.scaler.power.numel():
            return None
        deviation = self.spread[..., 0] * self.scaler.affine(self.series, self.scaled)[1]
        cut = any(((self.point - x).abs() < 4 * deviation).any() for x in self.limits or ())
        return None if cut else deviation

    def quantile(self, probability: float) -> Tensor:
        """[batch, horizon, targets]; there must be a `method`."""
        z = ndtri(torch.tensor([probability], dtype=torch.float64))
        if self._has_curve and (z - KNOTS).abs().min() > _SAME_SCORE:
            return self._tidy(self._curve().at(z)[..., 0])
        coverage = torch.tensor([abs(2 * probability - 1)])
        return self._original(self.scaled + self._offsets(z, coverage)[..., 0])

    def table(self) -> Tensor:
        """[batch, horizon, targets, SCORES]: the whole distribution, within the limits.

        The mean and the sample paths are read from it. There must be a `method`.
        """
        low, high = (x[..., None] for x in self._ends)
        if self._has_curve:
            return self._curve(tidy=True).at(SCORES).clamp_(low, high)
        table = self._unbounded(SCORES)
        if (table.diff() < 0).any():  # a model's own quantiles may cross
            table = table.sort().values
        return cut_keeping_mean(table, MASSES, low, high) if self.limits else table

    def central(self, point: Point | None) -> Tensor:
        """[batch, horizon, targets]: the mean or the median; with None, the model's forecast."""
        if self.method is None or not (point or self.point_is_mean):
            return self._original(self.scaled)
        if point == "median":
            return self.quantile(0.5)
        return self._tidy(self._curve().mean if self._has_curve else self.table() @ MASSES)

    @property
    def _has_curve(self) -> bool:
        return self.point_is_mean and self.method == "quantile"

    @property
    def _ends(self) -> tuple[Tensor, Tensor]:
        endless = torch.full_like(self.scaled[:, :1], torch.inf)
        return self.limits or (-endless, endless)

    def _curve(self, tidy: bool = False) -> Curve:
        """With `tidy`, a quantile that float32 left beside a limit is put on it."""
        if self.scaler.power.numel():
            # The model's mean is that of the transformed values. It places the distribution,
            # whose mean in the data's units is then worked out.
            shift = interpolate(SCORES, self.scores, self.spread).double() @ MASSES
            table = replace(self, scaled=self.scaled - shift)._unbounded(SCORES)
            mean = table.clamp(*(x[..., None] for x in self._ends)) @ MASSES
        else:
            mean = self.scaler.to_original(self.scaled, self.series)
        quantiles = self._unbounded(PROBES)
        if tidy:
            quantiles = self._tidy(quantiles.mT.flatten(1, 2), cut=False)
            quantiles = quantiles.unflatten(1, (-1, len(PROBES))).mT
        return Curve.through(quantiles, mean, *self._ends)

    def _unbounded(self, scores: Tensor) -> Tensor:
        """[batch, horizon, targets, scores]: the quantiles at normal scores, with no limits."""
        scaled = self.scaled[..., None] + self._offsets(scores, 2 * ndtr(scores.abs()) - 1)
        values = self.scaler.to_original(scaled.mT.flatten(1, 2), self.series)
        return values.unflatten(1, (-1, len(scores))).mT

    def _offsets(self, z: Tensor, coverages: Tensor) -> Tensor:
        """[..., scores]: the quantiles less the forecast. `coverages` lie between -z and z."""
        if self.method == "quantile":
            return interpolate(z, self.scores, self.spread)
        if self.method == "gaussian":
            return z * self.spread
        return z.sign() * self.spread * self.conformal.scores(coverages)

    def _original(self, scaled: Tensor) -> Tensor:
        return self._tidy(self.scaler.to_original(scaled, self.series))

    def _tidy(self, values: Tensor, cut: bool = True) -> Tensor:
        """Rounded to the digits that are known, and with `cut` kept within the limits."""
        if self._resolution is not None:
            values = (values * self._resolution).round_().div_(self._resolution).add_(0.0)  # no -0
        if self.limits is None:
            return values
        if self._resolution is not None:
            # What float32 left of a value on a limit grows with the limit's distance from the mean.
            mean = self.scaler.to_original(torch.zeros_like(values[:, :1]), self.series)
            for limit in self.limits:
                slack = (3 / self._resolution).maximum(5e-7 * (limit - mean).abs())
                values = torch.where((values - limit).abs() < slack, limit, values)
        return torch.where(values.isfinite(), values.clamp(*self.limits), values) if cut else values

    @cached_property
    def _resolution(self) -> Tensor | None:
        return self.scaler.resolution(self.scaled, self.series)
