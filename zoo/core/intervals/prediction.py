"""A model's forecast in the data's units, with quantiles whichever way it comes by them."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Literal, Self

import torch
from torch import Tensor
from torch.special import ndtr, ndtri

from zoo.core.intervals.conformal import Conformal
from zoo.core.predictor import Distribution, Predictor
from zoo.data.ahead.bounds import limits
from zoo.data.batch import Window
from zoo.data.preparing.scaling import Scaler
from zoo.metrics.interpolation import interpolate

Point = Literal["mean", "median"]

SCORE_GRID = torch.linspace(-3.6, 3.6, 37, dtype=torch.float64)
"""The normal scores at which a whole distribution is read. One value in 3,000 lies beyond them."""
WEIGHTS = (-SCORE_GRID.square() / 2).softmax(0)
"""The probability that each of `SCORE_GRID` stands for."""
_VALUES_AT_ONCE = 1 << 22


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

    @classmethod
    def of(
        cls, model: Predictor, window: Window, found: Distribution, intervals: bool = True
    ) -> Self:
        """From a fitted model's `predict_distribution` of the window's batch."""
        batch, scaler, series = window.batch, model.scaler, window.batch.series.cpu()
        scaled = scaler.integrate(found.point.cpu().double(), window.anchor.cpu(), series)
        ends, scores = limits(model.spec, scaler, batch), torch.empty(0)
        method: Literal["quantile", "gaussian", "conformal"] | None = None
        spread = scaled.new_empty(*scaled.shape, 0)
        # A model's own quantiles of differences do not add up to those of their sum.
        has_own = intervals and not model.spec.differences
        if has_own and (own := found.quantiles()):
            method, scores = "quantile", ndtri(own[0].cpu().float())
            spread = (own[1] - found.point[..., None]).cpu().float()
        elif has_own and (deviation := found.deviation()) is not None:
            method, spread = "gaussian", deviation.cpu().double().expand_as(scaled)[..., None]
        elif intervals and model.conformal.calibrated:
            method, spread = "conformal", model.conformal.spread(batch)[..., None]
        origin = window.origin.cpu()
        return cls(scaler, origin, series, scaled, ends, method, spread, scores, model.conformal)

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
        return self._original(self.scaled)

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
        coverage = torch.tensor([abs(2 * probability - 1)])
        return self._original(self.scaled + self._offsets(z, coverage)[..., 0])

    def unbounded(self, scores: Tensor) -> Tensor:
        """[batch, horizon, targets, scores]: the quantiles at normal scores, with no limits."""
        scaled = self.scaled[..., None] + self._offsets(scores, 2 * ndtr(scores.abs()) - 1)
        values = self.scaler.to_original(scaled.mT.flatten(1, 2), self.series)
        return values.unflatten(1, (-1, len(scores))).mT

    def central(self, point: Point | None) -> Tensor:
        """[batch, horizon, targets]: the mean or the median; with None, the model's own forecast.

        The mean is taken before the limits. A model that knows nothing of a floor spreads its
        errors below it, and cutting those off would raise a forecast that is a mean already.
        """
        if point is None or self.method is None:
            return self.point
        if point == "median":
            return self.quantile(0.5)
        size = max(_VALUES_AT_ONCE // self.scaled.numel(), 1)
        pairs = zip(SCORE_GRID.split(size), WEIGHTS.split(size), strict=True)
        return self._tidy(reduce(torch.add, (self.unbounded(z) @ weights for z, weights in pairs)))

    def _offsets(self, z: Tensor, coverages: Tensor) -> Tensor:
        """[..., scores]: the quantiles less the forecast. `coverages` lie between -z and z."""
        if self.method == "quantile":
            return interpolate(z, self.scores, self.spread)
        if self.method == "gaussian":
            return z * self.spread
        return z.sign() * self.spread * self.conformal.scores(coverages)

    def _original(self, scaled: Tensor) -> Tensor:
        return self._tidy(self.scaler.to_original(scaled, self.series))

    def _tidy(self, values: Tensor) -> Tensor:
        """Rounded to the digits that are known, and kept within the limits."""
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
        return torch.where(values.isfinite(), values.clamp(*self.limits), values)

    @cached_property
    def _resolution(self) -> Tensor | None:
        return self.scaler.resolution(self.scaled, self.series)
