"""What is measured on a history before any step is forecast."""

from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from zoo.layers.outputs.quantile_grid import PROBABILITIES
from zoo.layers.seasons.finder import decompose, lengths
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

CONTEXT = 2048
"""The rows from which levels, trends and spreads are measured. """
REACH = 8192
"""The rows from which seasons are."""
RANGES = 24, 192, CONTEXT
"""The last rows whose quantiles are taken."""
LAGS = tuple(1 << i for i in range(11))

_LEVEL_MEMORIES = 1.5, 4, 12, 40, 160, 1000
_TREND_MEMORIES = 2, 5, 15, 60, 500
_LEAST_WIDTH = 16
_CELLS_AT_ONCE, _STEP_COST = 1 << 19, 32  # few enough for a CPU's cache; a step costs so many rows
_PAIRS = 96  # of rows, at each lag
_ORDER = 24  # of the autoregressions
_ROUNDING = 1e-6  # relative, of a zero that has been scaled


class Series(NamedTuple):
    """Series on their own, one to a row, padded at the front."""

    values: Tensor
    """[series, time], with gaps filled from the past."""
    observed: Tensor
    """[series, time]"""
    zero: Tensor
    """[series]: where the data's own zero lies on the scale of `values`."""
    calendar: Tensor
    """[series, 2]: the periods that the step suggests; 1 for none."""

    @property
    def slack(self) -> Tensor:
        """[series, 1]: how far from `zero` rounding may have left a 0 of the data."""
        return _ROUNDING * self.zero[:, None].abs()


def by_length(series: Series, horizon: int, covariates: int = 0) -> Iterator[tuple[Tensor, Series]]:
    """Some rows at a time, cut to the power of two that holds their history.

    A series is thus measured in the same way in any company, and little padding is worked on.
    """
    if series.values.is_meta:
        yield torch.arange(len(series.values), device="meta"), series
        return
    widths = lengths(series.observed)[:, 0].clamp(_LEAST_WIDTH, REACH).log2().ceil().exp2().long()
    for width in widths.unique().tolist():
        alike = (widths == width).nonzero()[:, 0]
        cells = width * (1 + covariates // 4) + _STEP_COST * horizon
        parts = -(-len(alike) * cells // _CELLS_AT_ONCE)
        for rows in alike.chunk(parts):
            values, observed = (
                masked.last_rows(x[:, -width:][rows], width)
                for x in (series.values, series.observed)
            )
            yield rows, Series(values, observed, series.zero[rows], series.calendar[rows])


class Autoregression:
    """The best linear forecast from the last rows, under a series' own autocorrelations."""

    def __init__(self, x: Tensor, weight: Tensor, length: Tensor) -> None:
        rows = x.shape[1]
        x = (x - masked.mean(x, weight)) * weight
        transform = torch.fft.rfft(x, 2 * rows)
        power = transform.real.square() + transform.imag.square()
        sums = torch.fft.irfft(power.to(transform.dtype))[:, :rows]
        lag = torch.arange(rows, device=x.device)
        # The taper shrinks the far lags, of which the history holds few examples.
        self.acf = sums / sums[:, :1].clamp(min=TINY) * masked.fading(lag, length / 2)
        self.acf = pad(self.acf, (0, _ORDER))
        self.lags = torch.arange(_ORDER, device=x.device)
        matrix = self.acf[:, (self.lags[:, None] - self.lags).abs()]
        matrix.diagonal(dim1=1, dim2=2).copy_(1.002 + 2 / length)
        recent = masked.last_rows(x, _ORDER).flip(1)
        self.weights = torch.linalg.solve_ex(matrix, recent[..., None]).result

    def forecast(self, steps: Tensor, summed: bool = False) -> Tensor:
        """[steps] -> [series, steps], from the mean; if `summed`, the total up to each step."""
        acf = self.acf.cumsum(1) if summed else self.acf
        found = (masked.at(acf, (steps[:, None] + self.lags)[None]) @ self.weights)[..., 0]
        return found - (acf[:, None, :_ORDER] @ self.weights)[..., 0] if summed else found


class History:
    """Series less their last value and over their range, with their seasons, levels and spreads.

    Attributes:
        origin, unit: [series, 1], which undo that scaling. A constant series has a unit of 0.
        floor: [series, 1], the data's zero; -inf for a series that has been negative.
        raw, observed: [series, time]
        adjusted, weight: [series, up to CONTEXT], without the seasons and the outliers.
        last: [series, 1], the last adjusted value.
        moves, pairs: [series, lags, pairs], recent changes of `adjusted` over each of `LAGS`.
        spreads: [series, lags], their mean sizes.
        levels, slopes: [series, memories], exponentially weighted.
        ranges: [series, spans, quantiles], of the last raw values.
    """

    def __init__(self, series: Series) -> None:
        values, self.observed = series.values, series.observed
        self.length, self.calendar = lengths(self.observed), series.calendar
        self.origin = values[:, -1:]
        self.unit = masked.mean((values - self.origin).abs(), self.observed)
        unit = self.unit.where(self.unit > 0, 1)
        self.raw = ((values - self.origin) / unit) * self.observed
        self.zero = (series.zero[:, None] - self.origin) / unit
        slack = _ROUNDING * self.zero.abs()
        self.is_zero = (self.raw - self.zero).abs() <= slack
        negative = ((self.raw < self.zero - slack) & self.observed).any(1, keepdim=True)
        self.floor = self.zero.masked_fill(negative, -torch.inf)

        self.parts = decompose(self.raw, self.observed, self.floor, self.calendar)
        weight, adjusted = (x[:, -CONTEXT:] for x in (self.parts.kept, self.parts.adjusted))
        age = masked.ages(adjusted)
        self.gap = age.where(weight > 0, len(age) - 1).amin(1, keepdim=True)
        self.last = adjusted.gather(1, len(age) - 1 - self.gap)
        self.adjusted, self.weight = (adjusted - self.last) * weight, weight
        self.paired = pad(weight[:, 1:] * weight[:, :-1], (1, 0))
        self.change = pad(self.adjusted.diff(), (1, 0)) * self.paired

        self._measure_spreads()
        self._fit_lines(age.to(weight.dtype))
        length = self.length.clamp(max=CONTEXT)
        self.of_levels = Autoregression(self.adjusted, weight, length)
        self.of_changes = Autoregression(self.change, self.paired, length)
        self.probabilities = values.new_tensor(PROBABILITIES)
        self.ranges = torch.stack(
            [
                masked.quantiles(self.raw[:, -rows:], weight[:, -rows:], self.probabilities)
                for rows in RANGES
            ],
            1,
        )

    def spread_at(self, steps: Tensor) -> Tensor:
        """[series, steps]: the usual size of the adjusted series' move over so many steps."""
        place = steps.log2().clamp(0, len(LAGS) - 1).expand(len(self.spreads), -1)
        below, above = (self.spreads.gather(1, x.long()) for x in (place.floor(), place.ceil()))
        return below.lerp(above, place.frac())

    def _measure_spreads(self) -> None:
        rows, device = self.weight.shape[1], self.weight.device
        lags = torch.tensor(LAGS, device=device)[:, None]
        stride = (lags // 4).clamp(1, max(rows // _PAIRS, 1)) | 1  # odd, to meet every phase
        later = rows - 1 - stride * torch.arange(min(_PAIRS, rows), device=device)
        ends = later[None], (later - lags)[None]
        self.pairs = masked.at(self.weight, ends[0]) * masked.at(self.weight, ends[1])
        self.pairs = self.pairs * (ends[1] >= 0)
        self.moves = masked.at(self.adjusted, ends[0]) - masked.at(self.adjusted, ends[1])
        totals, counts = (self.moves.abs() * self.pairs).sum(2), self.pairs.sum(2)
        size = masked.mean(self.raw[:, -rows:].abs(), self.weight)
        prior = least = masked.mean(self.change.abs(), self.paired)
        prior = prior.where(self.paired.sum(1, keepdim=True) > 0, size)
        spreads = []
        for total, count in zip(totals.split(1, 1), counts.split(1, 1), strict=True):
            spreads.append((total + 2 * prior) / (count + 2))
            prior = 1.3 * spreads[-1]  # a lag that is too long to measure follows the one before
        self.spreads = torch.cat(spreads, 1) + 0.05 * least + 1e-3 * size + 1e-7

    def _fit_lines(self, age: Tensor) -> None:
        """Weighted least squares, under each memory."""
        fade = masked.fading(age[:, None], age.new_tensor(_LEVEL_MEMORIES + _TREND_MEMORIES))
        powers = torch.cat([fade, -age[:, None] * fade, age[:, None] ** 2 * fade], 1)
        n, t, tt = (self.weight @ powers).chunk(3, 1)
        y, ty, _ = (self.adjusted @ powers).chunk(3, 1)
        t, tt, y, ty = (x / n.clamp(min=TINY) for x in (t, tt, y, ty))
        slopes = (ty - t * y) / ((tt - t * t).clamp(min=0) + 0.1 + 1e-4 * tt)
        split = len(_LEVEL_MEMORIES)
        self.levels, self.slopes = y[:, :split], slopes[:, split:]
        self.intercepts = (y - slopes * t)[:, split:]
