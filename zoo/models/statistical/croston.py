"""Intermittent demand (Croston, 1972; Syntetos and Boylan, 2005; Teunter et al., 2011)."""

from typing import Literal

import numpy as np

from zoo.core.local import Estimates, LocalForecaster
from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.models.statistical.options import require_untransformed
from zoo.support.errors import require_choice, require_shares

Method = Literal["classic", "sba", "tsb"]

_PRIOR_SPREAD = 0.5  # of the logarithm of a demand's size; it counts as one more demand


class Croston(LocalForecaster):
    """The mean demand of a step, from the smoothed size of demands and how often they come.

    Args:
        spec: The data's description.
        method: "classic" divides the size by the smoothed interval between demands, and "sba"
            removes that ratio's bias. "tsb" smooths the chance of a demand at every step, so its
            forecast fades while there is none.
        alpha: The smoothing weight of the sizes, from 0 to 1.
        beta: The smoothing weight of the intervals, or of the chance. The default is `alpha`.
        max_rows: Read at most this many of each series' last rows.
    """

    troubles = {"failed": "a demand is negative. It repeats the last value."}  # noqa: RUF012

    def __init__(
        self,
        spec: DataSpec,
        method: Method = "classic",
        alpha: float = 0.1,
        beta: float | None = None,
        max_rows: int | None = None,
    ) -> None:
        super().__init__(spec, max_rows)
        require_choice("method", method, Method)
        require_shares(alpha=alpha, beta=beta)
        require_untransformed(spec, "Croston")
        self.method, self.alpha, self.beta = method, alpha, alpha if beta is None else beta

    def fit_series(self, histories: Histories) -> Estimates:
        return {"failed": np.min(histories.values, 1, where=histories.observed, initial=0) < 0}

    def extrapolate(self, histories: Histories, fitted: Estimates) -> np.ndarray:
        size = _smoothed(histories.values, _demands(histories), self.alpha)
        return (size * self._chance(histories))[:, None].repeat(self.spec.horizon, 1)

    def quantiles(
        self,
        histories: Histories,
        fitted: Estimates,
        forecast: np.ndarray,
        probabilities: np.ndarray,
    ) -> np.ndarray:
        """Quantiles of a zero or lognormal demand, widened for the uncertainty of the mean."""
        from scipy.special import ndtri

        demands, mean = _demands(histories), forecast[..., None]
        logs, count = np.log(np.where(demands, histories.values, 1)), demands.sum(1).clip(1)
        squares = (logs**2).sum(1) - logs.sum(1) ** 2 / count
        spread = np.sqrt((squares + _PRIOR_SPREAD**2) / count)[:, None, None]
        chance = self._chance(histories).clip(1e-9, 1)[:, None, None]
        z = ndtri((1 - (1 - probabilities) / chance).clip(0))
        step = mean / chance * np.exp(spread * z - spread**2 / 2)

        ahead = histories.gap[:, None, None] + np.arange(self.spec.horizon)[:, None]
        mean_variance = np.maximum(1 / count, self.alpha / (2 - self.alpha))[:, None, None]
        found = mean + (step - mean) * np.sqrt(1 + mean_variance + self.alpha**2 * chance * ahead)
        # However rare the demands, the usual intervals hold the mean.
        found = np.where(probabilities >= 0.9, np.maximum(found, mean), found)
        walk = mean + ndtri(probabilities) * np.sqrt(ahead + 1)  # in the series' own deviations
        return np.where(fitted["failed"][:, None, None], walk, found.clip(0))

    def _chance(self, histories: Histories) -> np.ndarray:
        """[series]: of a demand in a step. Missing rows do not count as time without one."""
        demands = _demands(histories)
        if self.method == "tsb":
            return _smoothed(demands, histories.observed, self.beta)
        time = histories.observed.cumsum(1)
        intervals = np.diff(np.maximum.accumulate(time * demands, 1), prepend=0)
        bias = 1 - self.beta / 2 if self.method == "sba" else 1
        return bias * demands.any(1) / _smoothed(intervals, demands, self.beta).clip(1)


def _demands(histories: Histories) -> np.ndarray:
    return histories.observed & (histories.values > 0)


def _smoothed(x: np.ndarray, counted: np.ndarray, alpha: float) -> np.ndarray:
    """[series]: simple exponential smoothing of the `counted` values, from the first of them."""
    number = counted.cumsum(1)
    fading = ((1 - alpha) ** np.arange(x.shape[1] + 1))[number[:, -1:] - number]
    return (x * fading * np.where(number == 1, 1, alpha)).sum(1, where=counted)
