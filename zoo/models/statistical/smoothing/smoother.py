"""The exponential-smoothing recursion (Winters, 1960; Gardner, 1985), and where to start it.

*Parameters* are α, β and γ of the smoothing form, and the damping φ. A series with φ = 0 has no
trend. A *state* is the level, the trend, then the seasonal effects from the next step on.
Whatever acts by multiplication is held there as its logarithm, so that zero always means "no
effect" and states can be averaged.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from zoo.models.statistical.aligned import Aligned, complete_rows, fold

# A falling line or a long exponential would otherwise leave the positive, finite numbers.
_LEAST, _MOST = 1e-9, 1e15


class Form(NamedTuple):
    """How the components combine. With neither flag, the recursion is a linear RNN."""

    season_length: int = 1
    multiplicative: bool = False
    exponential: bool = False

    @property
    def linear(self) -> bool:
        """Whether predictions are linear in the values and the state."""
        return not (self.multiplicative or self.exponential)


class Smoother:
    """A batch of recursions in error-correction form. A missing value corrects nothing.

    Args:
        form: How the components combine.
        parameters: [4, ..., series]
        state: [2 + season, ..., series]
    """

    def __init__(self, form: Form, parameters: np.ndarray, state: np.ndarray) -> None:
        self.form = form
        alpha, beta, gamma, self.phi = np.ascontiguousarray(parameters)
        self.gains = alpha, alpha * beta, (1 - alpha) * gamma
        state = np.ascontiguousarray(state)
        self.level, self.trend = np.exp(state[:2]) if form.exponential else state[:2]
        self.season = deque(np.exp(state[2:]) if form.multiplicative else state[2:])

    @property
    def state(self) -> np.ndarray:
        """The state after the steps so far."""
        parts = [np.log(x) if self.form.exponential else x for x in (self.level, self.trend)]
        parts += [np.log(x.clip(_LEAST)) if self.form.multiplicative else x for x in self.season]
        return np.stack(parts)

    def run(self, values: np.ndarray, observed: np.ndarray, horizon: int = 0) -> np.ndarray:
        """[time, series] -> [time + horizon, ..., series]: each step's prediction."""
        predictions = np.empty((len(values) + horizon, *self.level.shape))
        for t, complete in enumerate(complete_rows(observed)):
            before = self.level
            error = values[t] - self._advance(predictions[t])
            self._correct(error if complete else error * observed[t], before)
        for prediction in predictions[len(values) :]:
            self._advance(prediction)
        return predictions

    def _advance(self, out: np.ndarray) -> np.ndarray:
        if self.form.exponential:
            self.trend = self.trend**self.phi
            self.level = (self.level * self.trend).clip(_LEAST, _MOST)
        else:
            self.trend = self.trend * self.phi
            self.level = self.level + self.trend
        self.season.rotate(-1)
        if not self.form.multiplicative:
            return np.add(self.level, self.season[-1], out)
        self.level = np.maximum(self.level, _LEAST)
        return np.multiply(self.level, self.season[-1], out)

    def _correct(self, error: np.ndarray, level_before: np.ndarray) -> None:
        to_level, to_trend, to_season = self.gains
        adjusted = error / self.season[-1] if self.form.multiplicative else error
        self.level = self.level + to_level * adjusted
        if self.form.exponential:
            self.level = self.level.clip(_LEAST, _MOST)
            self.trend = (self.trend + to_trend * adjusted / level_before).clip(_LEAST, _MOST)
        else:
            self.trend = self.trend + to_trend * adjusted
        if self.form.season_length > 1:
            share = error / self.level if self.form.multiplicative else error
            self.season[-1] = self.season[-1] + to_season * share


def innovation_weights(parameters: np.ndarray, season_length: int, steps: int) -> np.ndarray:
    """[4, ...] -> [..., steps]: what an innovation adds to the value 0, 1, 2... steps later."""
    alpha, beta, gamma, phi = parameters[..., None]
    trend, season = _powers(phi, steps).cumsum(-1) - 1, np.arange(steps) % season_length == 0
    weights = alpha + alpha * beta * trend + (1 - alpha) * gamma * season
    weights[..., 0] = 1
    return weights


def first_state(
    form: Form, parameters: np.ndarray, rows: Aligned, prior: np.ndarray, trust: np.ndarray
) -> np.ndarray:
    """[series, 2 + season]: the state before `rows`, for parameters [series, 4].

    The season and the trend are regressions over all the rows, since a recursion with small
    gains would never correct a guess from the first season alone. Each is then moved towards
    `prior` [series, 1 + season] by the share `trust` [series, 2], trend first. The level is
    smoothed backwards from what they leave.
    """
    values, weight, time = rows.values, rows.observed.astype(float), rows.values.shape[1]
    if form.multiplicative:
        weight, values = weight * (values > 0), np.log(values.clip(_LEAST, _MOST))
    weight[:, 0] = 1
    season = _seasonal_effects(values, weight, form.season_length)
    season += trust[:, 1:] * (prior[:, 1:] - season)
    values = values - season[:, np.arange(time) % form.season_length]
    if form.multiplicative != form.exponential:
        values = np.exp(values) if form.multiplicative else np.log(values.clip(1e-3))

    trend = _regress(values, weight, 1)[0]
    trend += trust[:, :1] * (prior[:, :1] - trend)
    alpha, phi = parameters[:, :1], parameters[:, 3:]
    weight *= _powers(1 - alpha, time)
    levels = values - trend * phi * _powers(phi, time).cumsum(1)
    return np.c_[np.vecdot(weight, levels) / weight.sum(1), trend, season]


def _seasonal_effects(values: np.ndarray, weight: np.ndarray, season_length: int) -> np.ndarray:
    """[series, season], summing to zero; zero for a phase that was never observed."""
    _, intercepts, present = _regress(values, weight, season_length)
    mean = (intercepts * present).sum(1, keepdims=True) / present.sum(1, keepdims=True)
    return (intercepts - mean) * present


def _regress(values: np.ndarray, weight: np.ndarray, phases: int) -> tuple[np.ndarray, ...]:
    """Parallel lines, one for each phase: their slope, their intercepts, and which have rows."""
    values, weight = fold(values, phases), fold(weight, phases)
    time = np.arange(values[0].size, dtype=float).reshape(-1, phases)
    count = weight.sum(1)
    mean_time, mean = (
        np.einsum("...cp,...cp->...p", weight, x) / count.clip(1) for x in (time, values)
    )
    offset = (weight * (time - mean_time[:, None])).reshape(len(weight), -1)
    covariance = np.vecdot(offset, values.reshape(offset.shape))
    slope = (covariance / np.vecdot(offset, offset).clip(1e-3))[:, None]
    return slope, mean - slope * mean_time, count > 0


def _powers(base: np.ndarray, count: int) -> np.ndarray:
    """[..., 1] -> [..., count], from the power 0."""
    return np.where(np.arange(count) > 0, base, 1.0).cumprod(-1)
