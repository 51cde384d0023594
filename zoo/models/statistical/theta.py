"""The dynamic optimised Theta model (Fiorucci et al., 2016)."""

import numpy as np
import pandas as pd

from zoo.core.local import Estimates
from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.metrics.references import has_season
from zoo.models.statistical.aligned import Aligned, complete_rows
from zoo.models.statistical.innovations import InnovationsForecaster, measure_innovations
from zoo.models.statistical.marquardt import Problems, minimize
from zoo.models.statistical.options import is_transformed, season_or_default
from zoo.models.statistical.seasons import seasonal_indices
from zoo.support.errors import ZooError

_ALPHA = (0.1, 0.99)
_FIRST_LEVEL = (-2.0, 2.0)  # in deviations from the first value; a high α leaves it ill-defined
_UNCOUNTED = 3  # rows, from which the running regression says little


class Theta(InnovationsForecaster):
    """Simple exponential smoothing with a share of the regression's slope, seasonally adjusted.

    Args:
        spec: The data's description.
        theta: The drift is 1 - 1/theta of the slope: none at 1, and half in the classic method, at
            2. The default is to fit it.
        season_length: Rows in a season. The default is the data's; at 1 there is no season.
        max_rows: Read at most this many of each series' last rows.
    """

    def __init__(
        self,
        spec: DataSpec,
        theta: float | None = None,
        season_length: int | None = None,
        max_rows: int | None = None,
    ) -> None:
        super().__init__(spec, max_rows)
        if theta is not None and not theta >= 1:
            raise ZooError(f"--model.theta must be at least 1, but it is {theta}.")
        self.shares = (0.0, 1.0) if theta is None else (1 - 1 / theta,) * 2
        self.season_length = season_or_default(spec, season_length)

    def fit_series(self, histories: Histories) -> Estimates:
        rows, m = Aligned.of(histories), self.season_length
        seasonal = has_season(rows.values, rows.observed, m)
        adjusted, factor, addend = self._adjust(rows, seasonal, 0)
        counted = rows.observed & (rows.observed.cumsum(1) > _UNCOUNTED)
        values, observed = adjusted.by_time()

        def residuals(points: np.ndarray, which: np.ndarray) -> np.ndarray:
            time = rows.length[which].max()
            y, seen = values[:time].take(which, 1), observed[:time].take(which, 1)
            errors = _predictions(points, y, seen, 0)
            errors -= y[:, None]
            errors *= counted[which, :time].T.copy()[:, None]
            return errors

        start, lower, upper = (
            np.tile(x, (len(seasonal), 1))
            for x in zip((0.5, *_ALPHA), (0.5, *self.shares), (0, *_FIRST_LEVEL), strict=True)
        )
        series, count = np.arange(len(seasonal)), counted.sum(1)
        problems = Problems(start, lower, upper, series, count, np.zeros(len(count)))
        solution = minimize(residuals, problems, len(values), tolerance=0.05, rounds=15)
        predictions = _predictions(solution.point.T, values, observed, 0).T * factor + addend
        fitted = measure_innovations(
            rows._replace(observed=counted), predictions, not is_transformed(self.spec)
        )
        return fitted | {
            "parameters": solution.point,
            "seasonal": seasonal,
            "multiplicative": (factor != 1).any(1),
            "count": count,
            "terms": 2 + (m - 1) * seasonal,
            "failed": np.isinf(solution.aicc),
        }

    def extrapolate(self, histories: Histories, fitted: Estimates) -> np.ndarray:
        rows, horizon = Aligned.of(histories), self.spec.horizon
        adjusted, factor, addend = self._adjust(rows, fitted["seasonal"], horizon)
        predictions = _predictions(fitted["parameters"].T, *adjusted.by_time(), horizon)
        return rows.forecast(predictions * factor.T + addend.T, horizon)

    def weights(self, fitted: Estimates, steps: int) -> np.ndarray:
        return np.where(np.arange(steps) > 0, fitted["parameters"][:, :1], 1.0)

    def summary(self) -> pd.DataFrame:
        """Each series' smoothing weight, theta, and kind of season."""

        def describe(fitted: Estimates, _: np.ndarray) -> Estimates:
            kinds = [fitted["multiplicative"], fitted["seasonal"]]
            alpha, share, _ = fitted["parameters"].T
            theta = np.divide(1, 1 - share, np.full_like(share, np.inf), where=share < 1)
            season = np.select(kinds, ["multiplicative", "additive"], "none")
            return {"alpha": alpha, "theta": theta, "season": season}

        return self.parameter_table(describe)

    def _adjust(
        self, rows: Aligned, seasonal: np.ndarray, horizon: int
    ) -> tuple[Aligned, np.ndarray, np.ndarray]:
        """The series without their season and first value, and the factor and addend to undo it."""
        m, time = self.season_length, rows.values.shape[1]
        positive = (rows.lowest > 0) & (not is_transformed(self.spec))
        indices = seasonal_indices(rows, m, positive) * (seasonal & (rows.length >= 2 * m))[:, None]
        factor, addend = 1 + indices * positive[:, None], indices * ~positive[:, None]
        addend += factor * (rows.values[:, :1] - addend[:, :1]) / factor[:, :1]
        factor, addend = (x[:, np.arange(time + horizon) % m] for x in (factor, addend))
        return (
            rows._replace(values=(rows.values - addend[:, :time]) / factor[:, :time]),
            factor,
            addend,
        )


def _predictions(
    parameters: np.ndarray, values: np.ndarray, observed: np.ndarray, horizon: int
) -> np.ndarray:
    """[time + horizon, ..., series]. A missing value is taken to be as predicted.

    Args:
        parameters: [3, ..., series]: α, the share 1 - 1/θ, and the first level.
        values: [time, series], each beginning with 0.
        observed: [time, series]
        horizon: Further steps to predict.
    """
    alpha, share, level = np.ascontiguousarray(parameters)
    predictions = np.zeros((len(values) + horizon, *alpha.shape))
    keep, drift, complete = 1 - alpha, share / alpha, complete_rows(observed)
    level, faded = level * keep, share * keep
    carried = keep / alpha
    mean = slope = np.zeros(values.shape[1])
    for t, prediction in enumerate(predictions[1:], 1):
        intercept = mean - slope * ((t + 1) / 2)
        np.add(level + drift * slope, faded * (intercept - carried * slope), prediction)
        y = prediction
        if t < len(values):
            y = values[t] if complete[t] else np.where(observed[t], values[t], prediction)
        level, faded, change = keep * level + alpha * y, faded * keep, (y - mean) / (t + 1)
        mean, slope = mean + change, slope * ((t - 1) / (t + 2)) + change * (6 / (t + 2))
    return predictions
