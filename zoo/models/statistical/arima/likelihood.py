"""The two likelihoods of a regression with ARMA errors, each as a sum of squares."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zoo.models.statistical.arima.process import covariances, divide, multiply, polynomials, predict


@dataclass(frozen=True)
class Sample:
    """Differenced series with their differenced regressors, all zero where they are missing.

    A *point* is [variables, ..., series]: the partial autocorrelations behind φ, θ, Φ and Θ, which
    keep a process stationary and invertible, then a coefficient for each regressor.
    """

    values: np.ndarray
    """[time, series]"""
    regressors: np.ndarray
    """[regressors, time, series]: the constant, then the covariates."""
    observed: np.ndarray
    """[time, series]"""
    sizes: np.ndarray
    """How many variables each of the four factors has."""
    m: int

    def factors(self, point: np.ndarray) -> list[np.ndarray]:
        """φ, θ, Φ and Θ by the Durbin-Levinson recursion, without the lags that no series has."""
        found = []
        for partials, sign in zip(
            np.split(point, self.sizes.cumsum()), (1, -1, 1, -1), strict=False
        ):
            used = np.flatnonzero(partials.any(tuple(range(1, point.ndim)))).max(initial=-1) + 1
            factor = partials[:used].copy()
            for lag in range(1, used):
                factor[:lag] -= factor[lag] * factor[lag - 1 :: -1]
            found.append(sign * factor)
        return found

    def conditional(self, point: np.ndarray, series: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """The innovations at the rows `counted`, had all before the first row been zero."""
        ar, ma, seasonal_ar, seasonal_ma = self.factors(point)
        errors = self._errors(point, series)
        errors = divide(multiply(multiply(errors, -ar), -seasonal_ar, self.m), ma)
        return divide(errors, seasonal_ma, self.m) * counted[: len(errors), None, series]

    def exact(self, point: np.ndarray, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The Kalman filter's standardised innovations, and the mean that scales them.

        That is the geometric mean of their deviations. Times it, their squares give the likelihood.
        """
        errors, (ar, ma) = self._errors(point, series), polynomials(self.factors(point), self.m)
        observed, variances = self.observed[: len(errors), series], np.empty_like(errors)

        def gains() -> Iterator[np.ndarray]:
            for t, covariance in enumerate(covariances(ar, ma, observed)):
                variances[t] = covariance[0, 0]
                yield covariance[0, 1:] / covariance[0, 0]

        innovations = (errors - predict(ar, gains(), errors, observed, 0)) * observed[:, None]
        scale = np.exp((np.log(variances) * observed[:, None]).sum(0) / (2 * observed.sum(0)))
        return innovations / np.sqrt(variances), scale

    def _errors(self, point: np.ndarray, series: np.ndarray) -> np.ndarray:
        """[time, columns, series]: what the regression leaves."""
        rows = len(self.observed) - self.observed[::-1, series].any(1).argmax()
        errors = self.values[:rows, None].take(series, -1)
        for slope, regressor in zip(point[self.sizes.sum() :], self.regressors, strict=True):
            errors = errors - slope * regressor[:rows, None].take(series, -1)
        return errors
