"""The intervals of a model whose errors are sums of its innovations (Hyndman et al., 2008)."""

import numpy as np

from zoo.core.local import Estimates, LocalForecaster
from zoo.data.histories import Histories
from zoo.models.statistical.aligned import Aligned, steps_from
from zoo.models.statistical.marquardt import LEAST_VARIANCE

_FEWEST_DEGREES = 3  # of freedom; below it Student's t has no variance
_LONE_VALUE_SHARE = 0.25  # of a lone value: the size assumed for its next change


class InnovationsForecaster(LocalForecaster):
    """A local model that implements `weights`, and is given skewed Student's t intervals.

    Its parameters include `variance`, the mean squared innovation; `count` and `terms`, the
    numbers of innovations and of estimates; and `failed`. With `relative`, innovations are shares
    of the prediction; with `multiplicative`, so is the season.
    """

    def weights(self, fitted: Estimates, steps: int) -> np.ndarray:
        """[series, steps]: what an innovation adds to the value 0, 1, 2... steps later."""
        raise NotImplementedError

    def variances(
        self, histories: Histories, fitted: Estimates, forecast: np.ndarray
    ) -> np.ndarray:
        """[series, horizon]: of the forecast's errors, if the parameters were the true ones."""
        gap, horizon = histories.gap, self.spec.horizon
        steps = gap.max() + horizon
        squares = self.weights(fitted, steps) ** 2
        total = steps_from(squares.cumsum(1), gap, horizon)
        if (rows := fitted["relative"]).any():
            # To first order, each innovation has the size of the forecast of its own step. Under a
            # multiplicative season it then takes on the size of the step that it reaches.
            size = forecast[rows] ** 2
            size = np.maximum(size, 0.01 * size.cumsum(1) / np.arange(1, horizon + 1))
            path = np.take_along_axis(
                size, (np.arange(steps) - gap[rows, None]).clip(0, horizon - 1), 1
            )
            spectrum = np.fft.rfft(path, 2 * steps) * np.fft.rfft(squares[rows], 2 * steps)
            summed = np.maximum(steps_from(np.fft.irfft(spectrum), gap[rows], horizon), size)
            total[rows] = np.where(fitted["multiplicative"][rows, None], size * total[rows], summed)
        return fitted["variance"][:, None] * total

    def quantiles(
        self,
        histories: Histories,
        fitted: Estimates,
        forecast: np.ndarray,
        probabilities: np.ndarray,
    ) -> np.ndarray:
        from scipy.special import stdtrit

        variance, failed = self._variances_with_fallback(histories, fitted, forecast)
        count = np.where(failed, histories.observed.sum(1) - 1, fitted["count"]).clip(1)[:, None]
        terms = np.where(failed, 0, fitted["terms"])[:, None]
        # Akaike's final prediction error, with the error of an estimated drift over the steps.
        ahead, degrees = histories.gap[:, None] + np.arange(self.spec.horizon), count - terms
        deviation = np.sqrt(variance * (count + terms + ahead) / degrees.clip(1))[..., None]
        kinds, kind = np.unique(degrees.clip(_FEWEST_DEGREES).round().ravel(), return_inverse=True)
        t = stdtrit(kinds[:, None], probabilities)[kind, None]
        # Relative errors compound. They are taken to be symmetric in the value's square root.
        is_relative = fitted.get("relative", False) & ~failed
        skewed = is_relative[:, None, None] & (forecast[..., None] > 0)
        skew = np.where(skewed, (deviation / forecast[..., None]).clip(1e-9, 1), 1e-9)
        t = np.maximum(t, -2 / skew)
        return forecast[..., None] + deviation * t * (1 + skew * t / 4)

    def _variances_with_fallback(
        self, histories: Histories, fitted: Estimates, forecast: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """`variances`, with a random walk's where the model failed; and where that is."""
        variance = self.variances(histories, fitted, forecast)
        failed = fitted["failed"] | ~np.isfinite(variance).all(1)
        if failed.any():
            walks = histories.take(failed)
            moves = walks.observed[:, 1:] & (walks.observed.cumsum(1)[:, 1:] > 1)
            step = (np.diff(walks.values) ** 2 * moves).sum(1) / moves.sum(1)
            lone = np.maximum(_LONE_VALUE_SHARE * abs(walks.values[:, -1]), 1) ** 2
            ahead = walks.gap[:, None] + np.arange(1, self.spec.horizon + 1)
            variance[failed] = np.where(moves.any(1), step, lone)[:, None] * ahead
        return variance, failed


def measure_innovations(rows: Aligned, predictions: np.ndarray, allowed: bool) -> Estimates:
    """`variance` and `relative`, whichever is likelier, from predictions [series, time]."""
    seen, count = rows.observed, rows.observed.sum(1)
    errors, size = (rows.values - predictions) * seen, np.where(seen, predictions, 1)
    plain, shares = ((x**2).sum(1) / count for x in (errors, errors / size))
    relative = allowed & (np.log(shares) + 2 * np.log(size).sum(1) / count < np.log(plain))
    relative &= rows.lowest > 0
    return {"variance": np.where(relative, shares, plain + LEAST_VARIANCE), "relative": relative}
