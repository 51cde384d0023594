"""Seasonal ARIMA processes, and the Kalman filter that forecasts them (Harvey, 1989).

A polynomial in the lag operator is [powers, ..., series], from the power 0 upwards.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from zoo.models.statistical.aligned import complete_rows


class Orders(NamedTuple):
    """SARIMA(p, d, q)(P, D, Q)m, as numbers or as arrays of them.

    The constant is a mean, or a drift after one difference.
    """

    p: Any = 0
    d: Any = 0
    q: Any = 0
    P: Any = 0
    D: Any = 0
    Q: Any = 0
    m: Any = 1
    constant: Any = False

    @property
    def terms(self) -> tuple[Any, Any, Any, Any]:
        """The counts of φ, θ, Φ and Θ: the order in which coefficients are listed."""
        return self.p, self.q, self.P, self.Q

    @property
    def lost(self) -> Any:
        """The rows that differencing uses up."""
        return self.d + self.D * self.m

    def factors(self, coefficients: np.ndarray) -> list[np.ndarray]:
        """Each series' list [series, most] -> φ, θ, Φ and Θ, each [lags, series]."""
        first, factors = np.zeros_like(self.p), []
        for count in self.terms:
            lags = np.arange(count.max())[:, None]
            found = np.take_along_axis(coefficients.T, (first + lags) * (lags < count), 0)
            factors.append(found * (lags < count))
            first = first + count
        return factors

    def integrated(self, ar: np.ndarray) -> np.ndarray:
        """The autoregressive polynomial times (1 - B)^d (1 - Bᵐ)^D."""
        for counts, lag in ((self.d, 1), (self.D, self.m.max())):
            for done in range(counts.max()):
                ar = multiply(_padded(ar, len(ar) + lag), -1.0 * (counts > done)[None], lag)
        return ar

    def __str__(self) -> str:
        seasonal = f"({self.P},{self.D},{self.Q}){self.m}" if self.P or self.D or self.Q else ""
        return f"ARIMA({self.p},{self.d},{self.q}){seasonal}"


def multiply(x: np.ndarray, coefficients: np.ndarray, lag: int = 1) -> np.ndarray:
    """[time, ...] times 1 + c₁B^lag + c₂B^(2 lag) + ..., with zeros before it."""
    result = x.copy() if len(coefficients) else x
    for power, coefficient in enumerate(coefficients, 1):
        result[power * lag :] += coefficient * x[: -power * lag]
    return result


def divide(x: np.ndarray, coefficients: np.ndarray, lag: int = 1) -> np.ndarray:
    """The inverse of `multiply`."""
    if not (count := len(coefficients)):
        return x
    blocks = _padded(x, (-(-len(x) // lag) + count) * lag).reshape(-1, lag, *x.shape[1:])
    coefficients = np.ascontiguousarray(coefficients[:, None])
    for t in range(len(blocks) - count):
        blocks[t + 1 : t + 1 + count] -= coefficients * blocks[t]
    return blocks.reshape(-1, *x.shape[1:])[: len(x)]


def polynomials(factors: list[np.ndarray], m: int) -> tuple[np.ndarray, np.ndarray]:
    """φ(B)Φ(Bᵐ) and θ(B)Θ(Bᵐ), each with one more power than the state has rows."""
    ar, ma, seasonal_ar, seasonal_ma = factors
    states = max(len(ar) + m * len(seasonal_ar), len(ma) + m * len(seasonal_ma) + 1)
    one = _padded(np.ones((1, *ar.shape[1:])), states + 1)
    whole_ar = multiply(multiply(one, -ar), -seasonal_ar, m)
    return whole_ar, multiply(multiply(one, ma), seasonal_ma, m)


def covariances(ar: np.ndarray, ma: np.ndarray, observed: np.ndarray) -> Iterator[np.ndarray]:
    """The state's covariance [states, states, ...] before each row of `observed` [time, series].

    It is that of a stationary process with innovations of variance 1, whatever its values.
    """
    phi, noise = -ar[1:], ma[:-1, None] * ma[:-1]
    covariance = _stationary(phi, noise)
    for seen, complete in zip(observed, complete_rows(observed), strict=True):
        yield covariance
        # Once the first state is known exactly, the transition only shifts the others.
        first, following = covariance[0], noise.copy()
        following[:-1, :-1] += covariance[1:, 1:]
        following[:-1, :-1] -= first[1:, None] * (first[1:] / first[0])
        if not complete:
            carried = _padded(first[1:], len(phi)) + phi * first[0]
            following += carried[:, None] * (carried * ~seen / first[0])
        covariance = following


def predict(
    ar: np.ndarray,
    gains: Iterable[np.ndarray],
    values: np.ndarray,
    observed: np.ndarray,
    horizon: int,
) -> np.ndarray:
    """Each step's prediction from those before it. A missing value is taken to be as predicted.

    Args:
        ar: The autoregressive polynomial, differences included.
        gains: For each row, [lags, ..., series]: what its innovation adds to the next rows.
        values: [time, ..., series]
        observed: [time, series]
        horizon: Further steps to predict.
    """
    rows, lags = len(values), np.flatnonzero(ar.reshape(len(ar), -1).any(1)).max()
    predictions = np.zeros((rows + horizon + len(ar), *values.shape[1:]))
    phi = -ar[1 : 1 + lags]
    for t, gain in enumerate(gains):
        error = (values[t] - predictions[t]) * observed[t]
        predictions[t + 1 : t + 1 + len(gain)] += gain * error
        predictions[t + 1 : t + 1 + lags] += phi * (predictions[t] + error)
    for t in range(rows, rows + horizon):
        predictions[t + 1 : t + 1 + lags] += phi * predictions[t]
    return predictions[: rows + horizon]


def forecast_variances(
    orders: Orders, coefficients: np.ndarray, rows: np.ndarray, steps: int
) -> np.ndarray:
    """[series, steps]: after so many `rows` of differences, for innovations of variance 1."""
    ar, ma = polynomials(orders.factors(coefficients), orders.m.max())
    final = np.empty((len(rows), len(ar) - 1, len(ar) - 1))
    for t, covariance in enumerate(covariances(ar, ma, np.ones((rows.max() + 1, 1), dtype=bool))):
        final[rows == t] = covariance[..., rows == t].T
    impulse = divide(_padded(ar[:1], steps), orders.integrated(ar)[1:])
    lag = np.arange(steps)[:, None] - np.arange(len(ar) - 1)
    reach = impulse.T[:, lag.clip(0)] * (lag >= 0)
    squares = multiply(impulse, ma[1:]).T ** 2
    return np.vecdot(reach @ final, reach) + squares.cumsum(1) - squares


def _stationary(phi: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Solve P = TPTᵀ + noise. Its first row obeys a small linear system, and gives the others."""
    n = len(phi)

    def along_diagonals(x: np.ndarray) -> np.ndarray:
        for row in range(n - 2, -1, -1):
            x[row, :-1] += x[row + 1, 1:]
        return x

    constant, squared = along_diagonals(noise.copy()), along_diagonals(phi[:, None] * phi)
    j, i = np.indices((n, n))
    padded = _padded(phi, 2 * n)
    system = -padded[np.where(i > j, i - j - 1, -1)] - padded[i + j - 1]
    system[:, 0] = -squared[0]
    system = np.moveaxis(system, (0, 1), (-2, -1)) + (1 + 1e-14) * np.eye(n)
    first = np.linalg.solve(system, np.moveaxis(constant[0], 0, -1)[..., None])[..., 0]
    first = np.moveaxis(first, -1, 0)
    crossed = phi[:, None] * _padded(first[1:], n)
    return constant + first[0] * squared + along_diagonals(crossed + crossed.swapaxes(0, 1))


def _padded(x: np.ndarray, length: int) -> np.ndarray:
    padded = np.zeros((length, *x.shape[1:]))
    padded[: len(x)] = x
    return padded
