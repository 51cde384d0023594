"""Effects that are taken out of the targets before a member sees them, and put back after."""

import copy
from dataclasses import replace

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from zoo.core.direct import take_saved_shapes
from zoo.core.ridge import RidgeSolver
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import Windows

FEWEST_REPEATS = 0.5
"""The share of a period from which a cycle is measured; phases not yet seen count as usual."""

_FLOOR = 0.01  # of the mean: added before the logarithm, so that a zero is no outlier
_HARMONICS_PER_REPEAT = 3
_MOST_REPEATS = 100
_TREND_PRIOR = 0.01  # of a period: rows that count as unchanged, so that a few make no trend
_POINTS_PER_HARMONIC = 256  # a smooth year of minutes need not be stored minute by minute
_COVARIATE_PENALTY = 1e-3
_KNOTS = (-1.0, 0.0, 1.0)
_LARGEST_SIZE = 2.0  # a root mean square; that of the training rows is 1


class Adjustment(nn.Module):
    """An invertible change to the targets.

    `offset` is [batch, 1, targets]: added to the values, it makes them proportional to the data's.
    """

    def __init__(self, spec: DataSpec) -> None:
        super().__init__()
        self.spec = spec

    def estimate(self, train: Windows) -> None:
        """Measure the effect on the training rows."""

    def remove(self, batch: Batch, offset: Tensor) -> Tensor:
        """[batch, lookback, targets]: the past without the effect."""
        raise NotImplementedError

    def restore(self, forecast: Tensor, batch: Batch, offset: Tensor) -> Tensor:
        """[batch, horizon, targets]: the forecast with the effect."""
        raise NotImplementedError

    def apply_to(self, batch: Batch, offset: Tensor) -> Batch:
        """The batch as the member sees it."""
        covariates = batch.past[..., self.spec.n_targets :]
        return batch._replace(past=torch.cat([self.remove(batch, offset), covariates], -1))

    def apply_to_all(self, panel: Panel) -> Panel:
        """The table as the member sees it."""
        rows = panel.cut(torch.arange(len(panel.values)) + 1, 1, 0).batch
        shift, scale = panel.scaler.affine(rows.series, rows.past)
        adjusted = copy.copy(panel)
        adjusted.values = self.apply_to(rows, shift / scale).past[:, 0]
        return adjusted


class Logarithm(Adjustment):
    """Turns growth and seasons that scale with the level into additive ones."""

    def remove(self, batch: Batch, offset: Tensor) -> Tensor:
        offset = offset.clamp(min=_FLOOR)
        change = (batch.past[..., : self.spec.n_targets] / offset).clamp(min=-1)
        return (change / (1 + _FLOOR)).log1p() * offset

    def restore(self, forecast: Tensor, batch: Batch, offset: Tensor) -> Tensor:
        offset = offset.clamp(min=_FLOOR)
        return ((forecast / offset).expm1() * (1 + _FLOOR)).clamp(min=-1) * offset


class Cycle(Adjustment):
    """Each series' mean course over a period, which may be far longer than the look-back.

    It is CycleNet's cycle (Lin et al., 2024), measured as a classical decomposition does.

    Args:
        spec: The data's description.
        period: In rows. A year is no whole number of days.
    """

    profile: Tensor
    """[series + 1, points, targets]; the last stays zero, for series that training did not see."""

    def __init__(self, spec: DataSpec, period: float) -> None:
        super().__init__(spec)
        self.period, self.phases = period, int(period)
        self.register_buffer("profile", torch.zeros(spec.n_series + 1, 1, spec.n_targets))
        self.register_load_state_dict_pre_hook(take_saved_shapes)

    def estimate(self, train: Windows) -> None:
        history = train.history(_MOST_REPEATS * self.phases)
        values, seen = (x[..., : self.spec.n_targets] for x in (history.past, history.observed))
        values = self._detrended(values, seen)
        level = self._running_sum(values * seen) / self._running_sum(seen).clamp(min=1)
        phase = self._phase(history, -values.shape[1], 0, self.phases)[..., None].expand_as(values)
        zeros = values.new_zeros(len(values), self.phases, values.shape[2])
        total = zeros.scatter_add(1, phase, (values - level).float() * seen)
        count = zeros.scatter_add(1, phase, seen.float())
        # Few repeats tell only the cycle's broad shape from noise.
        repeats = count.mean(1, keepdim=True)
        most = _HARMONICS_PER_REPEAT * repeats.clamp(min=1) * (repeats >= FEWEST_REPEATS)
        spectrum = torch.fft.rfft(total / count.clamp(min=1), dim=1, norm="forward")
        harmonic = torch.arange(spectrum.shape[1])[:, None]
        spectrum *= (harmonic > 0) & (harmonic <= most)
        points = min(_POINTS_PER_HARMONIC * int(most.max()) or 2, self.phases)
        self.profile = values.new_zeros(self.spec.n_series + 1, points, values.shape[2])
        self.profile[history.series] = torch.fft.irfft(spectrum, points, dim=1, norm="forward")

    def remove(self, batch: Batch, offset: Tensor) -> Tensor:
        past = batch.past[..., : self.spec.n_targets]
        return past - self._course(batch, -past.shape[1], 0)

    def restore(self, forecast: Tensor, batch: Batch, offset: Tensor) -> Tensor:
        return forecast + self._course(batch, 0, self.spec.horizon)

    def _course(self, batch: Batch, first: int, end: int) -> Tensor:
        series = batch.series.clamp(max=self.spec.n_series)[:, None]
        return self.profile[series, self._phase(batch, first, end, self.profile.shape[1])]

    def _phase(self, batch: Batch, first: int, end: int, points: int) -> Tensor:
        steps = batch.step[:, None] + torch.arange(first, end, device=batch.step.device)
        hundredths = round(100 * self.period)  # whole numbers stay exact on any clock
        return (100 * steps) % hundredths * points // hundredths

    def _detrended(self, values: Tensor, seen: Tensor) -> Tensor:
        """Less the mean change over a period, which few repeats would leave as a sawtooth."""
        lag = self.phases
        both = seen[:, lag:] & seen[:, :-lag]
        change = ((values[:, lag:] - values[:, :-lag]) * both).sum(1, keepdim=True)
        slope = change / (both.sum(1, keepdim=True) + _TREND_PRIOR * lag) / lag
        return values - slope * torch.arange(values.shape[1])[:, None]

    def _running_sum(self, x: Tensor) -> Tensor:
        """The sum over one period around each row; near the ends, over the first or last period."""
        rows, width = x.shape[1], min(self.phases, x.shape[1])
        first = (torch.arange(rows) - width // 2).clamp(0, rows - width)
        total = pad(x.double().cumsum(1), (0, 0, 1, 0))
        return total[:, first + width] - total[:, first]


class Covariates(Adjustment):
    """The effect of the known-future covariates on each target, shared by the series.

    It is fitted to changes over a season, so that a common trend or season is not taken for one.

    Args:
        spec: The data's description.
        curved: Let a number's effect bend at its mean, and a deviation to each side of that.
    """

    effect: Tensor

    def __init__(self, spec: DataSpec, curved: bool = False) -> None:
        super().__init__(spec)
        names = spec.channels(spec.future_covariates)
        self.curved = [i for i, name in enumerate(names) if curved and name not in spec.categories]
        terms = spec.n_known + len(_KNOTS) * len(self.curved)
        self.register_buffer("effect", torch.zeros(terms, spec.n_targets))

    def estimate(self, train: Windows) -> None:
        history = replace(train, panel=balanced(train.panel)).history()
        # A covariate that itself repeats with the season shows only in changes over one step.
        gram, moment = self._moments(history, self.spec.season_length)
        step_gram, step_moment = self._moments(history, 1)
        gram, moment = gram + 0.01 * step_gram, moment + 0.01 * step_moment
        ridge = _COVARIATE_PENALTY * gram.diagonal(dim1=1, dim2=2) + 1e-6
        self.effect.copy_(RidgeSolver(gram, ridge)(moment[..., None])[..., 0].T)

    def remove(self, batch: Batch, offset: Tensor) -> Tensor:
        return batch.past[..., : self.spec.n_targets] - self._terms(batch.past_known) @ self.effect

    def restore(self, forecast: Tensor, batch: Batch, offset: Tensor) -> Tensor:
        return forecast + self._terms(batch.future_known) @ self.effect

    def _terms(self, known: Tensor) -> Tensor:
        """The covariates, then the hinges of a linear spline."""
        return torch.cat([known, *((known[..., self.curved] - x).relu() for x in _KNOTS)], -1)

    def _moments(self, history: Batch, lag: int) -> tuple[Tensor, Tensor]:
        """XᵀX [targets, terms, terms] and Xᵀy [targets, terms] of the observed changes."""
        values, seen = (x[..., : self.spec.n_targets] for x in (history.past, history.observed))
        terms = self._terms(history.past_known)
        x, y = ((v[:, lag:] - v[:, :-lag]).flatten(0, 1) for v in (terms, values))
        both = (seen[:, lag:] & seen[:, :-lag]).flatten(0, 1)
        gram = torch.stack([x[rows].T @ x[rows] for rows in both.T])
        return gram.double(), ((y * both).T @ x).double()


def balanced(panel: Panel) -> Panel:
    """The table with any series scaled down that has outgrown the rows that standardised it."""
    n, series = panel.spec.n_targets, torch.from_numpy(panel.table.series_of_rows)
    total = torch.zeros(len(panel.numbers), n).index_add(0, series, panel.values[:, :n].square())
    excess = (total / panel.bounds.diff()[:, None]).sqrt() / _LARGEST_SIZE
    if excess.max() <= 1:
        return panel
    scaled = copy.copy(panel)
    scaled.values = panel.values.clone()
    scaled.values[:, :n] /= excess.clamp(min=1)[series]
    return scaled
