"""Estimating smoothing parameters and initial states together, for all series at once."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from zoo.core.local import Estimates
from zoo.models.statistical.aligned import Aligned
from zoo.models.statistical.marquardt import LEAST_VARIANCE, Problems, minimize, winners
from zoo.models.statistical.smoothing.smoother import (
    Form,
    Smoother,
    first_state,
    innovation_weights,
)

_DAMPING = (0.8, 0.98)
# Shares of each parameter's range. The likelihood often has several peaks.
_STARTS = np.array(
    [
        (0.3, 0.02, 0.1, 0.8),
        (0.8, 0.3, 0.4, 0.5),
        (0.1, 0.02, 0.5, 0.8),
        (0.4, 0.0, 0.7, 0.8),  # there is often a narrow peak at β = 0
        (0.8, 0.01, 0.1, 0.8),
        (0.9, 0.6, 0.1, 0.3),
    ]
)
_LONGEST_SOLVED_SEASON = 168  # beyond it, solving costs too much and the regression's effects stay


class Candidate(NamedTuple):
    """The components of a model, and those of α, β, γ and φ that are not to be estimated."""

    form: Form
    trend: bool
    damped: bool
    relative: bool = False
    """Whether its errors are multiplicative."""
    given: Sequence[float | None] = (None, None, None, None)
    most_beta: float = 1.0

    @property
    def bounds(self) -> np.ndarray:
        """[2, 4]: the lowest and the highest parameters."""
        absent, seasonal = (0.0, 0.0), self.form.season_length > 1
        phi = (_DAMPING if self.damped else (1.0, 1.0)) if self.trend else absent
        beta = (0.0, self.most_beta) if self.trend else absent
        usual = (0.0, 1.0), beta, (0.0, 1.0) if seasonal else absent, phi
        pairs = zip(usual, self.given, strict=True)
        return np.array([free if x is None else (x, x) for free, x in pairs]).T


def fit_smoothing(
    candidates: Sequence[Candidate], allowed: np.ndarray, rows: Aligned, horizon: int = 1
) -> Estimates:
    """Each series' candidate with the lowest AICc, which is infinite if there is none.

    Args:
        candidates: All of one form, which must be linear if `horizon` is above 1.
        allowed: [series, candidates]: which may be tried.
        rows: The series.
        horizon: Minimise the squared error up to this many steps ahead; at 1, the likelihood's.
    """
    form, m = candidates[0].form, candidates[0].form.season_length
    many = len(candidates) > 2  # choosing among them needs less precision
    shape = len(rows.length), len(candidates), 2 if many else len(_STARTS)
    series, kind, share = np.indices(shape).reshape(3, -1)
    low, high = np.stack([each.bounds for each in candidates], 1)[:, kind]
    relative = np.array([each.relative for each in candidates])[kind]
    trended = high[:, 3] > 0

    typical, nothing = np.tile([0.3, 0, 0, 1], (shape[0], 1)), np.zeros((1, 1 + m))
    guess = first_state(form, typical, rows, nothing, nothing[:, :2])[series]
    guess[:, 1] *= trended
    free = np.zeros(guess.shape, dtype=bool)
    if horizon == 1:
        # The level can stand in for one seasonal effect, which is therefore left as it is.
        free[:, 0], free[:, 1], free[:, 2:-1] = True, trended, m <= _LONGEST_SOLVED_SEASON
    count = rows.observed.sum(1)[series] * allowed[series, kind]
    terms = (high > low).sum(1) + m + trended
    start = np.c_[low + (high - low) * _STARTS[share], guess]
    lower = np.c_[low, np.where(free, -np.inf, guess)]
    upper = np.c_[high, np.where(free, np.inf, guess)]

    def residuals(points: np.ndarray, which: np.ndarray) -> np.ndarray:
        return _residuals(form, points, rows.take(series[which]), relative[which], horizon)

    problems = Problems(start, lower, upper, series, count, terms)
    work = rows.values.shape[1] * min(horizon, 16)
    solution = minimize(residuals, problems, work, 2e-2 if many else 1e-3)
    best = winners(series, solution.aicc)
    point, (values, observed) = solution.point[best].T, rows.by_time()
    predictions = Smoother(form, point[:4], point[4:]).run(values, observed)
    errors = (values - predictions) * observed
    innovations = errors / np.where(relative[best], predictions, 1)
    ahead, seen = _errors_ahead(errors, observed, point[:4], m, horizon)
    return {
        "smoothing": point[:4].T,
        "state": point[4:].T,
        "variance": (innovations**2).sum(0) / count[best] + LEAST_VARIANCE * ~relative[best],
        "errors": (ahead**2).sum(0) / seen.sum(0).clip(1) * (horizon > 1),
        "aicc": solution.aicc[best],
        "unconverged": ~solution.converged[best],
        "relative": relative[best],
        "multiplicative": np.full(len(best), form.multiplicative),
        "seasonal": np.full(len(best), m > 1),
        "count": count[best],
        "terms": terms[best],
    }


def _residuals(
    form: Form, points: np.ndarray, rows: Aligned, relative: np.ndarray, horizon: int
) -> np.ndarray:
    """Parameters and states [6 + season, columns, series] -> [residuals, columns, series]."""
    (values, observed), m, columns = rows.by_time(), form.season_length, points.shape[1]
    # Within the usual bounds, a season or gaps can still make the recursion unstable. Some state
    # would hide that on the training rows alone, so a ripple that grows is penalised. Only the
    # first columns can differ in their parameters.
    varied = min(columns, 5) if m > 1 else 0
    ripple = np.r_[np.zeros(6), 1e-2 * np.cos(np.arange(m) * 2 * np.pi / m)]
    both = np.concatenate([points, points[:, :varied] + ripple[:, None, None]], 1)
    smoother = Smoother(form, both[:4], both[4:])
    predictions = smoother.run(values, observed)[:, :columns]
    found = np.zeros((len(values) + 1, *points.shape[1:]))
    errors = np.subtract(values[:, None], predictions, out=found[:-1])
    missing = np.nonzero(~observed)
    errors[missing[0], :, missing[1]] = 0
    if relative.any():
        # Scaled by the predictions' geometric mean, their squares give the likelihood.
        size = abs(predictions)
        size[missing[0], :, missing[1]] = size[..., ~relative] = 1
        errors /= size
        errors *= np.exp(np.log(size).sum(0) / observed.sum(0))
    if horizon > 1:
        ahead, seen = _errors_ahead(errors, observed[:, None], points[:4], m, horizon)
        ahead *= np.sqrt(observed.sum(0) / seen.sum((0, -1)))[..., None]
        found = np.concatenate([*np.moveaxis(ahead, -1, 0), found[-1:]])
    if varied:
        state = smoother.state[1:]
        change = state[:, columns:] - state[:, :varied]
        if form.multiplicative and not form.exponential:
            change[0] /= values.max(0)  # relative, as the season's is
        growth = np.log(np.linalg.norm(change, axis=0) / np.linalg.norm(ripple))
        penalty = (growth - 0.5).clip(0) * np.sqrt(8 * (found[:, 0] ** 2).sum(0) / observed.sum(0))
        found[-1], found[-1, :varied] = penalty[0], penalty
    return found


def _errors_ahead(
    innovations: np.ndarray, observed: np.ndarray, parameters: np.ndarray, m: int, horizon: int
) -> tuple[np.ndarray, np.ndarray]:
    """[time, ...] -> [origins, ..., horizon]: the errors of forecasts, and which are observed."""
    # Neighbouring origins tell much the same, so some are skipped, evenly over the phases.
    stride = math.ceil(horizon / 8)
    while math.gcd(stride, m) > 1:
        stride += 1
    after = [(0, horizon - 1)] + [(0, 0)] * (innovations.ndim - 1)
    ahead, seen = (
        sliding_window_view(np.pad(x, after), horizon, 0)[::stride] for x in (innovations, observed)
    )
    # An error is the convolution of the innovations since its origin with their weights.
    weights = innovation_weights(parameters, m, horizon)
    spectrum = np.fft.rfft(ahead, 2 * horizon) * np.fft.rfft(weights, 2 * horizon)
    return np.fft.irfft(spectrum)[..., :horizon] * seen, seen
