"""A hierarchy's point forecasts and sample paths, made to add up."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from zoo.core.intervals.prediction import Prediction
from zoo.core.latest import origins_of
from zoo.core.paths.dependence import Dependence
from zoo.core.paths.layout import Layout
from zoo.core.paths.marginals import Marginals
from zoo.core.paths.noise import noise_of, own_share, usual_variance
from zoo.core.paths.past_errors import WINDOWS, past_errors, strides
from zoo.core.paths.sampling import PATHS, Rows
from zoo.core.predictor import Predictor
from zoo.core.reconciliation.covariance import Covariance
from zoo.core.reconciliation.floor import clip_keeping_mean
from zoo.core.reconciliation.projection import Projection, Reconciliation
from zoo.core.reconciliation.trust import believed, correctable
from zoo.data.ahead.bounds import as_numbers
from zoo.support.errors import ZooError
from zoo.tables.frequency import step_numbers

DEFAULT: Reconciliation = "wls"

_MINT_WINDOWS = 24  # it has one row of errors from each
_LEAST_VARIANCE = 1e-14  # of the largest, for a series that the model is sure of
_MOST_VALUES, _FEWEST_PATHS = 12_000_000, 120  # in one step's paths of all nodes
_VALUES_AT_ONCE = 1 << 21
_ROUNDING = 2e-6  # what float32 leaves of a path that is on the floor


class _Past(NamedTuple):
    """What is kept of `PastErrors`."""

    first_errors: np.ndarray
    scores: np.ndarray
    usual: np.ndarray


class Coherent:
    """Reconciles the forecasts of a `latest_panel` that holds a hierarchy.

    Args:
        model: A fitted model, with no bounds: those of the panel hold for the bottom series only.
        predictions: Its forecast of each node.
        layout: The forecast's steps.
        method: How far each node's forecast is trusted.
    """

    def __init__(
        self,
        model: Predictor,
        predictions: Iterable[Prediction],
        layout: Layout,
        method: Reconciliation,
    ) -> None:
        panel, nodes = layout.panel, layout.panel.table.nodes
        assert nodes is not None
        self.model, self.panel, self.method, self.sums = model, panel, method, nodes.sums
        self.width, origins = panel.spec.n_targets, origins_of(panel)
        starts = step_numbers(panel.table.frame.index[origins], panel.table.freq)
        counts = np.bincount(layout.units, minlength=len(origins) * self.width)
        if np.ptp(starts) or np.ptp(counts.reshape(-1, self.width), axis=0).any():
            raise ZooError(
                "The series of the hierarchy are not forecast for the same times, so they cannot "
                "be added up. If a time with no row means 0, set `--data.absent zero`."
            )
        self.marginals = Marginals.joined(predictions, len(counts))
        low, high = as_numbers(panel.spec)
        self.low, self.high = self.marginals.low.clip(min=low), high
        stops = np.array([nodes.ended.get(name, starts[0]) for name in nodes.labels.index])
        self.is_alive = (stops + 1 >= starts[0]).repeat(self.width)[:, None]
        self.is_open = self.is_alive & (layout.weights.sum(0) > 0).reshape(len(counts), -1)
        self.noise = noise_of(panel)
        self.projections = [self._projection(target) for target in range(self.width)]

    @property
    def affordable_paths(self) -> int:
        """The number of paths behind the intervals. It falls as the nodes increase."""
        return int(np.clip(_MOST_VALUES // len(self.panel.numbers), _FEWEST_PATHS, PATHS))

    def corrections(self, base: np.ndarray) -> np.ndarray:
        """[nodes × targets, horizon] points -> how far the groups move each bottom series."""
        found = np.zeros_like(base)
        for target, projection in enumerate(self.projections):
            units, bottom = self._units(target)
            points = base[units] * self.is_alive[units]
            if self.marginals.has_spread:
                points = believed(self.sums, points, self._variance[units])
            found[bottom] = projection.bottom(points) - points[self.sums.shape[0] :]
        return found

    def points(self, corrected: np.ndarray) -> np.ndarray:
        """[nodes × targets, horizon] -> the same, adding up and within the bounds."""
        found = np.empty_like(corrected)
        for target, projection in enumerate(self.projections):
            units, bottom = self._units(target)
            values = corrected[bottom].clip(self.low[bottom], self.high) * self._open(target)
            found[units] = projection.with_totals(values + 0.0)  # no -0
        return found

    def paths(self, means: np.ndarray, layout: Layout, paths: int, seed: int) -> Rows:
        """Paths around the reconciled means. They come a period at a time, to save memory."""
        horizon = self.panel.spec.horizon
        for target in range(self.width if self.marginals.has_spread else 0):
            own = np.flatnonzero(layout.units % self.width == target)
            rows = own.reshape(len(self.panel.numbers), -1)
            weights = layout.weights[rows[0]][:, target * horizon : (target + 1) * horizon]
            is_held = weights.toarray().astype(int)  # twice, in an hour that a clock repeats
            for period in np.flatnonzero(~is_held.any(1)).tolist():
                yield rows[:, period], np.zeros((len(rows), paths))
            pending: dict[int, np.ndarray] = {}
            needed = np.trim_zeros(is_held.any(0), "b")
            steps = self._steps(means, target, paths, seed)
            for step, values in enumerate(islice(steps, len(needed))):
                for period in np.arange(len(is_held)).repeat(is_held[:, step]).tolist():
                    pending[period] = pending[period] + values if period in pending else values
                for period in [x for x in pending if not is_held[x, step + 1 :].any()]:
                    yield rows[:, period], pending.pop(period)
                del values

    def _steps(self, means: np.ndarray, target: int, paths: int, seed: int) -> Iterator[np.ndarray]:
        """For each step, [nodes, paths]."""
        (units, bottom), projection = self._units(target), self.projections[target]
        marginals, is_open = self.marginals.take(units), self._open(target)
        scores, horizon = self._past.scores[units], self.panel.spec.horizon
        dependence = Dependence.fit(scores, np.full(len(scores), horizon / self._stride))
        shares, own_means = own_share(self._past.usual[units], marginals.variance), marginals.mean
        # Shrinking this correlation would make the totals' intervals too narrow.
        across = Covariance.correlation(scores.reshape(len(scores), -1), intensity=0)
        rng = np.random.default_rng([seed % 2**64, target])
        noise = (across.draw(paths, rng) for _ in range(horizon + 1))

        def coherent(step: int, z: np.ndarray) -> np.ndarray:
            values = np.empty(z.shape)
            above, below = np.split(values, [self.sums.shape[0]])
            size = max(_VALUES_AT_ONCE // len(z), 1)
            for these in (slice(first, first + size) for first in range(0, paths, size)):
                errors = marginals.values(step, z[:, these]) - own_means[:, step, None]
                below[:, these] = projection.bottom(errors * self.is_alive[units])
            below += means[bottom, step, None]
            clip_keeping_mean(below, low := self.low[bottom], self.high)
            np.copyto(below, low, where=below - low < _ROUNDING * (means[bottom, step, None] - low))
            below *= is_open[:, step, None]
            above[:] = self.sums @ below
            return values

        return map(coherent, range(horizon), dependence.with_doubt(noise, shares))

    def _projection(self, target: int) -> Projection:
        if self.method == "bottom_up":
            return Projection(self.sums, None)
        units, _ = self._units(target)
        if self.marginals.has_spread:
            variance = self._variance[units].mean(1)
        else:  # as if the bottom series' errors were alike and independent
            variance = np.append(self.sums.sum(1), np.ones(self.sums.shape[1]))
        variance = np.nan_to_num(variance * self.is_alive[units, 0], posinf=0)
        variance = (variance / (variance.max() or 1)).clip(_LEAST_VARIANCE)
        if self.method == "wls":
            return Projection(self.sums, Covariance(variance, np.empty((len(variance), 0))))
        errors = self._past.first_errors[units].astype(np.float64)
        return Projection(self.sums, Covariance.correlation(errors).scaled(variance))

    @cached_property
    def _variance(self) -> np.ndarray:
        """[nodes × targets, horizon]: the part of it that other nodes can correct."""
        variance = self.marginals.variance * self.is_alive
        rows = origins_of(self.panel) - self.panel.table.bounds[:-1]
        for units, _ in map(self._units, range(self.width)):
            whole, noise = variance[units].mean(1), self.noise[units, 0]
            variance[units] *= correctable(self.sums, whole, noise, rows)[:, None]
        return variance

    @cached_property
    def _windows(self) -> int:
        return _MINT_WINDOWS if self.method == "mint_shrink" else WINDOWS

    @cached_property
    def _stride(self) -> int:
        """Use the total's stride, so that all nodes are forecast from the same times."""
        return int(strides(self.panel, self._windows)[0])

    @cached_property
    def _past(self) -> _Past:
        series = np.arange(len(self.panel.numbers))
        stride = np.full_like(series, self._stride)
        past = past_errors(self.model, self.panel, series, stride, self._windows)
        usual = usual_variance(self.noise, past.variances[:, :WINDOWS])
        return _Past(past.errors[..., 0].copy(), past.scores[:, :WINDOWS].copy(), usual)

    def _units(self, target: int) -> tuple[slice, slice]:
        """One target's rows: of all nodes, and of the bottom series."""
        first_bottom = self.sums.shape[0] * self.width
        return slice(target, None, self.width), slice(first_bottom + target, None, self.width)

    def _open(self, target: int) -> np.ndarray:
        """[bottom series, horizon]: False where the series or a group of it must be 0."""
        above, bottom = np.split(self.is_open[self._units(target)[0]], [self.sums.shape[0]])
        return bottom & (self.sums.T @ (~above).astype(float) == 0)
