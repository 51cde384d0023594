"""Putting covariates' effects back into a forecast, with the doubt about them."""

from typing import NamedTuple

from torch import Tensor

from zoo.layers.outputs.quantile_grid import MEDIAN, NORMAL_SCORES, Forecast
from zoo.layers.series.masked import TINY

_MOST_WIDENING = 3
_DECILES_APART = 2.56  # in a Gaussian's deviations


class Effect(NamedTuple):
    """A value is multiplied by the factor, and then the sum is added."""

    sum: Tensor
    factor: Tensor


class EffectsAhead(NamedTuple):
    """Tensors are [series, horizon, 1], or [series, 1, 1] if all steps share them."""

    zero: Tensor
    effect: Effect
    alternatives: list[Effect]
    """What the effect may be instead, where a covariate leaves its range."""
    width: Tensor
    """Of the errors, over the usual."""
    variances: Effect
    """Of the sum, and of the factor's logarithm."""
    count_noise: Tensor
    """The variance that the sum brings to a count."""
    closed: Tensor

    def restore(self, forecast: Forecast) -> Forecast:
        """That of the history without the effects -> the series' own."""
        mean, quantiles = forecast.mean[..., None] - self.zero, forecast.quantiles - self.zero
        level, scores = quantiles[..., MEDIAN, None], NORMAL_SCORES.to(mean)
        mean, median, quantiles = (
            x * self.effect.factor + self.effect.sum for x in (mean, level, quantiles)
        )
        spread = (quantiles - median) * self.width
        own = ((spread[..., -2:-1] - spread[..., 1:2]) / _DECILES_APART).square()
        doubt = self.variances.sum + self.variances.factor * median.square()
        widening = (1 + doubt.clamp(min=0) / own.clamp(min=TINY)).sqrt()
        quantiles = median + spread * widening.clamp(max=_MOST_WIDENING)
        if (noise := self.count_noise).any():
            # It soon outweighs the skew of the usual rows, which are mostly 0.
            gaussian = mean + scores * (noise + own).sqrt()
            quantiles = quantiles.lerp(gaussian, noise / (noise + own).clamp(min=TINY))
        for other in self.alternatives:  # each stretches one side of the interval to it
            change = level * other.factor + other.sum - median
            quantiles = quantiles + change * (scores * change.sign() / scores[-2]).clamp(0, 1.1)
        mean, quantiles = (x.masked_fill(self.closed, 0) + self.zero for x in (mean, quantiles))
        return Forecast(mean[..., 0], quantiles)
