"""A series folded by one period: the mean of each phase, shrunk by how well it repeats."""

import torch
from torch import Tensor

from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

_MOST_PHASES = 512  # a longer period shares each phase among neighbouring rows
_MEMORY = 16  # cycles
_SHARP = 8.0  # times the mean change from one phase to the next
_SMOOTHING = 12, 40  # the profile is averaged over this part of a cycle to either side


class Season:
    """One season of each series.

    The profile is split into a coarse, a middle and a fine band. The odd and the even cycles
    each give an estimate of a band, and their difference measures its noise. A band is kept by the
    share of its variance that is not noise, as in a Wiener filter.

    Args:
        x, weight: [series, time]
        length: [series, 1], the rows from the first value on.
        floor: [series, 1], the data's zero on the scale of `x`; -inf if it has been negative.
        period: [series, 1], in rows; it may have a fraction.
        trust: [series, 1], from 0 to 1. It multiplies the shares.
        within: [series, 1], a longer period that the season's size is not to follow, as the
            size is held fixed in a forecast.

    Attributes:
        level: [series, time], the mean of the cycle around each row.
        amplitude: [series, time], the season's size over its size at the last row.
        bands: [series, 3, phases], before shrinking.
        shares: [series, 3, 1]
        profile: [series, phases]
        fitted: [series, time], the season in the history.
    """

    def __init__(
        self,
        x: Tensor,
        weight: Tensor,
        length: Tensor,
        floor: Tensor,
        period: Tensor,
        trust: Tensor,
        within: Tensor | None = None,
    ) -> None:
        self.period, self.trust = period, trust
        self.n_phases = period.round().clamp(max=_MOST_PHASES).long()
        self.size = _MOST_PHASES if x.is_meta else int(self.n_phases.max())
        age = masked.ages(x)
        self.phase, self.weight = self.phase_at(-age), weight * masked.fading(age, _MEMORY * period)
        self.level = cycle_mean(x, weight, length, period)
        swing = x - self.level
        slow = self.level if within is None else cycle_mean(x, weight, length, within)
        self.amplitude = _amplitude(swing, slow, self.weight, floor)

        is_odd = ((age + 0.5) / period).long() & 1
        weighted = self.weight * self.amplitude
        terms = torch.stack([weighted * swing, weighted * self.amplitude], 1)
        place = (self.phase + self.size * is_odd)[:, None].expand_as(terms)
        sums = x.new_zeros(len(x), 2, 2 * self.size).scatter_add_(2, place, terms)
        self.bands, shares = self._bands(sums.view(len(x), 4, self.size))
        self.shares = shares * trust[..., None]
        self.profile = (self.shares * self.bands).sum(1)
        self.fitted = self.amplitude * self.profile.gather(1, self.phase)
        if not x.is_meta and (edges := self._edges()).any():
            low, high = (self.amplitude * side.gather(1, self.phase) for side in edges)
            self.fitted = self.fitted + (swing - self.fitted).clamp(low, high)

    def phase_at(self, steps: Tensor) -> Tensor:
        """[steps] after the last row -> [series, steps]"""
        turns = (steps - 0.5) / self.period
        return ((turns - turns.floor()) * self.n_phases).long().minimum(self.n_phases - 1)

    def usual(self, x: Tensor) -> Tensor:
        """[series, time] -> [series, phases]: the mean near each phase, over the mean of all."""
        terms = torch.stack([x * self.weight, self.weight], 1)
        place = self.phase[:, None].expand_as(terms)
        sums = x.new_zeros(len(x), 2, self.size).scatter_add_(2, place, terms)
        total, count = self._smoothed(sums, _SMOOTHING[-1]).unbind(1)
        overall = masked.mean(x, self.weight).clamp(min=TINY)
        return (total / overall + 0.2) / (count + 0.2)

    def _edges(self) -> Tensor:
        """[2, series, phases]: how far the profile falls and rises, if it is off by one phase.

        A year is no whole number of days, so a sharp edge comes a row early or late. That is no
        sign that the level has changed.
        """
        phases = torch.arange(self.size, device=self.profile.device)
        beside = [self.profile.gather(1, (phases + x) % self.n_phases) for x in (-1, 1)]
        moves = torch.stack(beside) - self.profile
        usual = masked.mean(moves[0].abs(), phases < self.n_phases)
        moves = moves * ((moves.abs() > _SHARP * usual) & (self.period.frac() > 0))
        return torch.stack([moves.amin(0).clamp(max=0), moves.amax(0).clamp(min=0)])

    def _bands(self, sums: Tensor) -> tuple[Tensor, Tensor]:
        """From [series, 4, phases]: the even and the odd cycles' sums, then their weights."""
        sums = torch.stack([*(self._smoothed(sums, part) for part in _SMOOTHING), sums], 1)
        totals, counts = sums[:, :, :2], sums[:, :, 2:]
        inside = torch.arange(self.size, device=sums.device) < self.n_phases[..., None]
        count, seen = counts.sum(2), counts > 1e-4
        both, any_ = seen.all(2) & inside, seen.any(2) & inside
        whole = totals.sum(2) / count.clamp(min=TINY)
        whole = (whole - masked.mean(whole, any_)) * any_
        halves = totals / counts.clamp(min=TINY)
        gap = halves[:, :, 0] - halves[:, :, 1]
        gap = (gap - masked.mean(gap, both)) * both
        bands, gaps = (x.diff(dim=1, prepend=0 * x[:, :1]) for x in (whole, gap))
        bands, both = bands * any_, both[:, -1:]
        noise = gaps.square() * counts.prod(2) / count.square().clamp(min=TINY)
        ratio = masked.mean(noise, both) / masked.mean(bands.square(), both).clamp(min=TINY)
        overlap = masked.mean(both.to(sums.dtype), any_[:, -1:])
        return bands, (1 - 1.2 * ratio).clamp(min=0) * overlap

    def _smoothed(self, x: Tensor, part: int) -> Tensor:
        """[series, channels, phases] -> the sums over a window that wraps around the cycle."""
        sums, phases = masked.running_sum(x), torch.arange(self.size, device=x.device)
        half, n = (self.n_phases // part)[..., None], self.n_phases[..., None]
        ends = []
        for edge in (phases - half, (phases + half + 1).minimum(n + half)):
            turn = (edge >= n).long() - (edge < 0).long()
            place = (edge - turn * n).clamp(max=self.size).expand_as(x)
            ends.append(sums.gather(2, place) + turn * sums[..., -1:])
        return ends[1] - ends[0]


def cycle_mean(x: Tensor, weight: Tensor, length: Tensor, period: Tensor) -> Tensor:
    """A centred moving average over one cycle. Near the ends it goes on along a line."""
    rows, width = x.shape[1], period.round().long().minimum(length)
    centred = torch.arange(rows, device=x.device) - width // 2
    start = centred.maximum(rows - length).minimum(rows - width)
    sums, end = masked.running_sum(torch.stack([x * weight, weight])), start + width
    total, count = (each.gather(1, end) - each.gather(1, start) for each in sums)
    level = total / count.clamp(min=0.5)
    span = (length - width).minimum(2 * width)
    earlier = rows - width + width // 2 - span
    slope = (level[:, -1:] - level.gather(1, earlier)) / span.maximum(width)
    return level + slope * (count.gather(1, earlier) > 0) * (centred - start)


def _amplitude(swing: Tensor, level: Tensor, weight: Tensor, floor: Tensor) -> Tensor:
    """A season may be added to the level or multiply it; the swings' sizes say which."""
    size = swing.abs()
    usual = masked.mean(size, weight).clamp(min=TINY)
    height = (level[:, -1:] - floor).clamp(min=0) + usual / 2
    change = ((level - level[:, -1:]) / height).clamp(-0.9, 4)
    average = masked.mean(change, weight)
    relative = (change - average) / (1 + average)
    prior_weight = 0.3 / weight.sum(1, keepdim=True).clamp(min=1)  # the prior power is 0.8
    power = (masked.mean(relative * size, weight) / usual + 0.8 * prior_weight) / (
        masked.mean(relative.square(), weight) + prior_weight
    )
    return 1 + power.clamp(0, 1) * change
