"""Split-conformal intervals from validation residuals (Lei et al., 2018)."""

from typing import Any

import numpy as np
import torch
from scipy.special import stdtrit
from torch import Tensor, distributed
from torch.nn.functional import avg_pool1d

from zoo.data.batch import Batch, Window
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.metrics.interpolation import interpolate

COVERAGES = torch.cat([torch.arange(100) / 100, torch.tensor([0.995, 0.999, 1.0])])

_MOST_RESIDUALS = 1 << 23  # beyond this, windows are sampled
_MOST_SCORES = 1 << 20
_PRIOR_WINDOWS = 30  # the weight of the pooled spread against that of one series and step
_FLAT = 1e-6
MOST_TIMES = 5  # the upper quartile of the windows' residuals; larger ones are scaled down
_PRIOR_SCORES = 4  # added to the degrees of freedom, or one score would give a Cauchy tail
_HIGHEST = 0.9997  # the coverage that stands for 1
_TYPICAL_SHARE = 0.25  # keeps a flat look-back from giving an interval of no width


class Conformal:
    """An interval's half-width is `size × spread[series, step, target] × score[coverage, target]`.

    `size` is the mean absolute seasonal difference in the window's look-back, so intervals follow
    a series that grows calmer or wilder. `spread` is the mean validation residual over that size.
    `score` is the conformal quantile of the residuals over both. All are scaled values.
    """

    def __init__(self, spec: DataSpec) -> None:
        self.spec = spec
        self.state: dict[str, Tensor] = {}
        self._seen: list[tuple[Tensor, ...]] = []
        self._share, self._kept = 1.0, 0  # of the windows

    @property
    def calibrated(self) -> bool:
        """Whether any validation window has been seen."""
        return bool(self.state)

    def observe(self, scaler: Scaler, window: Window, forecast: Tensor) -> None:
        """Keep the residuals of a batch of validation windows."""
        series = window.batch.series
        error = scaler.integrate(forecast - window.target, torch.zeros_like(window.anchor), series)
        residual = error.abs().masked_fill(~window.mask, torch.nan)
        # A low-discrepancy sample: multiples of the golden ratio fall evenly, whatever the season.
        draw = (window.origin.cpu().double() * 0.6180339887498949).frac()
        parts = (draw, series, seasonal_change(window.batch, self.spec).float(), residual.float())
        if (kept := draw < self._share).any():
            self._seen.append(tuple(part.detach().cpu()[kept] for part in parts))
            self._kept += int(kept.sum())
        while self._kept > max(_MOST_RESIDUALS // residual[0].numel(), 8):
            self._share /= 2
            self._seen = [tuple(x[part[0] < self._share] for x in part) for part in self._seen]
            self._kept = sum(len(part[0]) for part in self._seen)

    def calibrate(self) -> None:
        """Turn the residuals seen since the last call, in every process, into interval widths."""
        seen, self._seen, self._share, self._kept = self._seen, [], 1.0, 0
        if distributed.is_available() and distributed.is_initialized():
            gathered: list[Any] = [None] * distributed.get_world_size()
            distributed.all_gather_object(gathered, seen)
            seen = [part for parts in gathered for part in parts]
        if not seen:
            return
        _, series, size, residual = (torch.cat(parts) for parts in zip(*seen, strict=True))
        typical = self._mean_by_series(size, series, size.mean(0), 0.01).clamp(min=_FLAT)
        # A look-back that never moves would teach the others that errors are 0.
        is_flat = size < _FLAT
        residual = residual.masked_fill(is_flat & ~is_flat.all(0), torch.nan)
        residual = _none_dominant(residual / size.lerp(typical[series], _TYPICAL_SHARE))

        overall = residual.nanmean((0, 1), keepdim=True)[0].nan_to_num(1.0) + 1e-12
        by_step = _mean_by_step(residual / overall)
        by_series = self._mean_by_series(
            (residual / by_step).nanmean(1, keepdim=True), series, overall, 1
        )
        spread = self._mean_by_series(residual, series, by_series * by_step, _PRIOR_WINDOWS)

        stride = -(-residual.numel() // _MOST_SCORES) if len(residual) > 256 else 1
        scores = (residual[::stride] / spread[series[::stride]]).flatten(0, 1)
        self.state = {"typical": typical, "spread": spread, "score": _conformal_quantiles(scores)}

    def spread(self, batch: Batch) -> Tensor:
        """`size × spread`, [batch, horizon, targets]; a new series takes the known ones' mean.

        Beyond the calibrated horizon, it grows with the root of the steps, as a random walk's does.
        """
        series = batch.series.cpu()
        new = (series >= self.spec.n_series)[:, None, None]
        typical, spread = (
            torch.where(new, x.mean(0), x[series.clamp(max=len(x) - 1)]) if new.any() else x[series]
            for x in (self.state["typical"], self.state["spread"])
        )
        size = seasonal_change(batch, self.spec).float().cpu().lerp(typical, _TYPICAL_SHARE)
        steps, known = torch.arange(batch.future_calendar.shape[1]), spread.shape[1]
        growth = ((steps + 1) / known).clamp(min=1).sqrt()[:, None]
        return size * spread[:, steps.clamp(max=known - 1)] * growth

    def score(self, coverage: float) -> Tensor:
        """[targets]: the multiple of `spread` that covers this share of the residuals."""
        return self.scores(torch.tensor([coverage]))[:, 0]

    def scores(self, coverages: Tensor) -> Tensor:
        """[targets, coverages]: `score` for several."""
        return interpolate(coverages, COVERAGES, self.state["score"])

    def state_dict(self) -> dict[str, Tensor]:
        """The calibration; empty before there is one."""
        return dict(self.state)

    def load_state_dict(self, state: dict[str, Tensor]) -> None:
        """The inverse of `state_dict`."""
        self.state = {name: tensor.cpu() for name, tensor in state.items()}

    def _mean_by_series(
        self, values: Tensor, series: Tensor, prior: Tensor, weight: float
    ) -> Tensor:
        """[windows, ...] -> [series, ...], as if `weight` more windows had the value `prior`."""
        zeros = torch.zeros(self.spec.n_series, *values.shape[1:])
        total = zeros.index_add(0, series, values.nan_to_num())
        count = zeros.index_add(0, series, values.isfinite().float())
        return (total + weight * prior) / (count + weight)


def seasonal_change(batch: Batch, spec: DataSpec) -> Tensor:
    """[batch, 1, targets]: the mean absolute change over a season, in the last rows."""
    lag = spec.season_length if spec.lookback >= 2 * spec.season_length else 1
    recent = slice(-max(7 * lag, 48), None)
    past, observed = (x[:, recent, : spec.n_targets] for x in (batch.past, batch.observed))
    both = observed[:, lag:] & observed[:, :-lag]
    change = (past[:, lag:] - past[:, :-lag]).abs() * both
    return change.sum(1, keepdim=True) / both.sum(1, keepdim=True).clamp(min=1)


def _none_dominant(residual: Tensor) -> Tensor:
    """[windows, horizon, targets], with the windows of far larger residuals scaled down."""
    sizes = residual.nanmean(1, keepdim=True)
    usual = sizes.where(sizes > _FLAT, torch.nan).nanquantile(0.75, 0)
    return residual * (MOST_TIMES * usual / sizes).nan_to_num(1.0).clamp(max=1)


def _mean_by_step(residual: Tensor) -> Tensor:
    """[windows, horizon, targets] -> [horizon, 1]. With few windows, neighbouring steps count too.

    Otherwise a step's spread would be its one residual, however small that happened to be.
    """
    reach = min(_PRIOR_WINDOWS // (2 * len(residual)), residual.shape[1] // 4)
    sums = torch.stack([residual.nansum((0, 2)), residual.isfinite().sum((0, 2))])
    total, count = avg_pool1d(sums, 2 * reach + 1, stride=1, padding=reach)
    return (total / count).nan_to_num(1.0)[:, None] + 1e-6


def _conformal_quantiles(scores: Tensor) -> Tensor:
    """[scores, targets] -> [targets, coverages]"""
    quantiles = torch.tensor(np.stack([_quantiles_of(x[x.isfinite()].numpy()) for x in scores.T]))
    # A target with no validation value borrows from the others.
    return quantiles.where(quantiles.isfinite(), quantiles.nanmean(0)).to(scores.dtype)


def _quantiles_of(scores: np.ndarray) -> np.ndarray:
    """[coverages]: about the ⌈(n + 1) coverage⌉-th smallest of n, but rising with every level.

    Ranks are interpolated. Beyond the largest score, the quantiles grow as Student's t does.
    """
    if not (count := len(scores)):
        return np.full(len(COVERAGES), np.nan)
    coverages = COVERAGES.numpy().astype(float)
    reached = np.arange(count + 1) / (count + 1.5)  # rounding up adds half a rank on average
    wanted, last = (
        stdtrit(count + _PRIOR_SCORES, (1 + np.minimum(x, _HIGHEST)) / 2)
        for x in (coverages, reached[-1])
    )
    return np.interp(coverages, reached, np.append(0, np.sort(scores))) * (wanted / last).clip(1)
