"""From a model's point forecast to its quantiles, whichever way it comes by them."""

from functools import cached_property, reduce
from typing import Literal

import torch
from torch import Tensor
from torch.special import ndtr, ndtri

from zoo.core.predictor import Predictor
from zoo.data.ahead.bounds import limits
from zoo.data.batch import Window
from zoo.metrics.interpolation import interpolate

Point = Literal["mean", "median"]

SCORE_GRID = torch.linspace(-3.6, 3.6, 37, dtype=torch.float64)
"""The normal scores at which a whole distribution is read. One value in 3,000 lies beyond them."""
WEIGHTS = (-SCORE_GRID.square() / 2).softmax(0)
"""The probability that each of `SCORE_GRID` stands for."""
_VALUES_AT_ONCE = 1 << 22


class Prediction:
    """A batch of forecasts in the data's own units, in float64 on the CPU.

    Args:
        model: A fitted model.
        window: What it was given.
        forecast: `model.predict(window.batch)`.

    Attributes:
        point: [batch, horizon, targets]
    """

    def __init__(self, model: Predictor, window: Window, forecast: Tensor) -> None:
        self.model, self.batch, self.forecast = model, window.batch, forecast
        self.scaler, self.series = model.scaler, window.batch.series
        self.scaled = self.scaler.integrate(
            forecast.cpu().double(), window.anchor.cpu(), self.series
        )
        self.resolution = self.scaler.resolution(self.scaled, self.series)
        self.limits = limits(model.spec, self.scaler, window.batch)
        self.point = self._original(self.scaled)

    @cached_property
    def method(self) -> Literal["quantile", "gaussian", "conformal"] | None:
        """Where the intervals come from, if there are any."""
        # A model's own quantiles of differences do not add up to those of their sum.
        if not self.model.spec.differences:
            if self._own is not None:
                return "quantile"
            if self._deviation is not None:
                return "gaussian"
        return "conformal" if self.model.conformal.calibrated else None

    @property
    def deviation(self) -> Tensor | None:
        """[batch, horizon, targets], where the forecast is Gaussian in the data's units."""
        if self.method != "gaussian" or self._deviation is None or self.scaler.power.numel():
            return None
        deviation = self._deviation * self.scaler.affine(self.series, self._deviation)[1]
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
        if self.method == "quantile" and self._own:
            return interpolate(z, *self._own)
        if self.method == "gaussian" and self._deviation is not None:
            return z * self._deviation[..., None]
        return z.sign() * self._spread[..., None] * self.model.conformal.scores(coverages)

    def _original(self, scaled: Tensor) -> Tensor:
        return self._tidy(self.scaler.to_original(scaled, self.series))

    def _tidy(self, values: Tensor) -> Tensor:
        """Rounded to the digits that are known, and kept within the limits."""
        if self.resolution is not None:
            values = (values * self.resolution).round_().div_(self.resolution).add_(0.0)  # no -0
        if self.limits is None:
            return values
        if self.resolution is not None:
            # What float32 left of a value on a limit grows with the limit's distance from the mean.
            mean = self.scaler.to_original(torch.zeros_like(values[:, :1]), self.series)
            for limit in self.limits:
                slack = (3 / self.resolution).maximum(5e-7 * (limit - mean).abs())
                values = torch.where((values - limit).abs() < slack, limit, values)
        return torch.where(values.isfinite(), values.clamp(*self.limits), values)

    @cached_property
    def _deviation(self) -> Tensor | None:
        deviation = self.model.deviation(self.batch)
        return None if deviation is None else deviation.cpu().double()

    @cached_property
    def _spread(self) -> Tensor:
        return self.model.conformal.spread(self.batch)

    @cached_property
    def _own(self) -> tuple[Tensor, Tensor] | None:
        """The normal scores of the model's own quantiles, and the quantiles less the forecast."""
        if (own := self.model.predict_quantiles(self.batch, self.forecast)) is None:
            return None
        return ndtri(own[0].cpu().float()), (own[1] - self.forecast[..., None]).cpu().float()
