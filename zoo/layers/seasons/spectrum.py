"""Periods from the periodogram: how much a period's harmonics stand above their neighbours."""

import math

import torch
from torch import Tensor
from torch.nn.functional import pad

from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

SIGNIFICANT = 4.0
"""The score above which a period is more likely real than the best of many in noise."""

_HARMONICS = 12
_COST = 3.0  # of a harmonic, so that a multiple of the period loses for its empty ones
_INNER = 4  # a stronger second or third harmonic is only the shape of one season
_FEWEST_CYCLES = 2.5  # fewer cannot be told from a bend in the trend
_NEIGHBOURS = 1.6, 12  # the noise floor is taken within this factor, and so many bins beyond it


class Spectrum:
    """The periodogram of each series over its local noise floor, so 1 on average for any noise.

    Args:
        x, weight: [series, time]
        length: [series, 1], the rows from the first value on.
    """

    def __init__(self, x: Tensor, weight: Tensor, length: Tensor) -> None:
        self.length, self.size = length, 2 * x.shape[1]
        x, pairs = x - masked.mean(x, weight), weight[:, 1:] * weight[:, :-1]
        # With the autocorrelation taken out, a random walk has no peak at its lowest frequencies.
        x = x[:, 1:] - masked.correlation(x[:, 1:], x[:, :-1], pairs).clamp(min=0) * x[:, :-1]
        taper = (math.pi * (masked.ages(x) + 0.5) / length).sin().square()
        x = (x - masked.mean(x, pairs * taper)) * pairs * taper
        transform = torch.fft.rfft(x, self.size)
        power = transform.real.square() + transform.imag.square() + TINY
        self.log_power = power.log()
        # The geometric mean ignores peaks. The plain one hides the side lobes of a clean wave.
        floor = (_local_mean(self.log_power) + 0.577).exp() + 0.01 * _local_mean(power).abs()
        floor = floor + 0.05 * power.mean(1, keepdim=True)  # a peak must be of some size too
        self.ratio = power / floor
        self.gain = pad(6 * (self.ratio / 6).log1p() - _COST, (0, 1), value=-_COST)
        self.harmonics = torch.arange(1, _HARMONICS + 1, device=x.device)

    def score(self, periods: Tensor) -> Tensor:
        """[series or 1, periods] -> [series, periods]: the best sum over the first harmonics."""
        bins = (self.harmonics[:, None] * self.size / periods[:, None]).round().long()
        gains = masked.at(self.gain, bins).unbind(1)
        total = best = gains[0]
        for gain in gains[1:]:
            total = total + gain
            best = best.maximum(total)
        return best - 0.3 * periods.log()

    def strongest(self) -> Tensor:
        """[series, 1]: the period with the highest score. It is a whole number if it may be."""
        device = self.ratio.device
        whole = torch.arange(2, min(self.size // 4, 128), device=device)
        # Half a bin apart, as the harmonics of a long period need a finer grid than its own bin.
        others = self.size / torch.arange(4, max(self.size // 16, 5), 0.5, device=device)
        periods = torch.cat([whole, others])[None]
        scores = self.score(periods).where(periods * _FEWEST_CYCLES <= self.length, -torch.inf)
        own = self.size / periods[0, scores.argmax(1, keepdim=True)]
        own, precision = self._refined(self._refined(own)[0])
        own = own * self._repeats_within(own)
        whole = (self.size / own).round()
        error = self.size / self.length * (2 / precision.sqrt().clamp(min=1) + 0.01)
        return whole.where((self.size / whole - own).abs() < error, self.size / own).clamp(min=2)

    def _repeats_within(self, own: Tensor) -> Tensor:
        """How often a shorter cycle that has most of the power fits in, as a day does in a week."""
        bins = (self.harmonics * own).round().long()
        power = masked.at(self.log_power, bins).exp() * (bins < self.size // 2)
        multiples = (self.harmonics[:, None] % self.harmonics == 0).to(power.dtype)
        most = (power @ multiples > power.sum(1, keepdim=True) / 2) & (self.harmonics >= _INNER)
        return (most * self.harmonics).amax(1, keepdim=True).clamp(min=1)

    def _refined(self, own: Tensor) -> tuple[Tensor, Tensor]:
        """A frequency in bins, and its precision, from parabolas through its harmonics' peaks."""
        bins = (self.harmonics * own).round().long()
        left, middle, right = (masked.at(self.log_power, bins + i) for i in (-1, 0, 1))
        shift = (right - left) / (2 * (2 * middle - left - right)).clamp(min=1e-3)
        height = (masked.at(self.ratio, bins) - 4).clamp(min=0)
        weight = height * self.harmonics**2 * (bins < self.size // 2) * (shift.abs() < 2)
        precision = weight.sum(1, keepdim=True)
        refined = masked.mean((bins + shift) / self.harmonics, weight)
        return refined.where(precision > 0, own).clamp(min=1), precision


def _local_mean(x: Tensor) -> Tensor:
    """Of each bin's neighbours. The lower ones weigh more, as most spectra fall like a power."""
    (factor, margin), bins = _NEIGHBOURS, torch.arange(x.shape[1], device=x.device)
    first = (bins / factor - margin).long().clamp(min=0)
    end = (bins * factor + margin).long().clamp(max=x.shape[1])
    weight = (bins.to(x.dtype) + 2) ** -1.5 * (bins > 2)  # the lowest went with the mean
    total, count = masked.running_sum(x * weight), masked.running_sum(weight)
    sums = masked.at(total, end[None]) - masked.at(total, first[None])
    return sums / (count[end] - count[first])
