"""Simple forecasts of the steps ahead, for the network to choose among."""

import torch
from torch import Tensor

from zoo.layers.mixer.history import LAGS, History
from zoo.layers.mixer.summary import log_ratio
from zoo.layers.outputs.quantile_grid import MEDIAN
from zoo.layers.patches.patching import compress
from zoo.layers.seasons.profile import Season, cycle_mean
from zoo.layers.series import masked

_MEDIANS = 3, 7, 15, 63  # of so many last rows
_JUMP = 3  # usual moves
_SWING_MEMORIES = 0.15, 0.7, 3.0  # cycles
_CYCLES = 8
_NEIGHBOURS = -1, 0, 1  # phases beside a step's own, in 24ths of a cycle
_MEASURED_REACH, LEAST_REACH = 1.5, 16  # times the history's length, or so many rows
LEVELS = slice(4, 8)
"""The corrections that lead to a mean of the last 12, 40, 160 and 1,000 rows."""


class Curves:
    """A first guess for each step, curves that may correct it, and what is known of the step.

    The guess is the last adjusted value with the seasons put back. All is on the history's scale.

    Args:
        history: What is forecast.
        steps: [steps], from 1.

    Attributes:
        guess: [series, steps]
        spread: [series, steps], the scale of its errors.
        reached: [series, steps], the steps, held at the furthest over which moves are measured.
        corrections: [series, curves, steps]
        ranges: [series, sources, steps, quantiles], of past values like the step's.
        sampled: [series, sources, steps], whether there were any.
        means: [series, seasons, steps], of the values behind each season's range.
        facts: [series, features, steps]
    """

    def __init__(self, history: History, steps: Tensor) -> None:
        self.history, self.steps = history, steps
        furthest = (_MEASURED_REACH * history.length).clamp(LEAST_REACH, LAGS[-1])
        self.reached = (steps + history.gap).minimum(furthest)
        half = history.probabilities[MEDIAN, None]
        self.medians = [
            masked.quantiles(history.adjusted[:, -n:], history.weight[:, -n:], half)
            for n in _MEDIANS
        ]
        # After a jump in the last rows, the error is of the jump's size whether it lasts or not.
        jump = (self.medians[-2].abs() - _JUMP * history.spreads[:, 3:4]).clamp(min=0)
        self.spread = history.spread_at(self.reached) + jump / 3
        self.with_now = torch.cat([steps, steps.new_zeros(1)])
        seasons = history.parts.seasons
        phases = [x.phase_at(self.with_now) for x in seasons]
        profiles = [x.profile.gather(1, at) for x, at in zip(seasons, phases, strict=True)]
        seasonal = torch.stack(profiles).sum(0)
        self.guess = history.last + seasonal[:, :-1]

        self._facts = self._step_facts()
        self._ranges: list[tuple[Tensor, Tensor, Tensor]] = []
        residuals = [self._residual_of(season) for season in seasons]
        corrections = self._levels() + self._in_proportion(seasonal, residuals[0])
        for each in zip(seasons, phases, profiles, residuals, strict=True):
            corrections += self._seasonal(*each)
        self.corrections = _stacked(corrections, len(steps))
        by_phase, sampled, self.means = (torch.stack(x, 1) for x in zip(*self._ranges, strict=True))
        overall = history.ranges[:, :, None].expand(-1, -1, len(steps), -1)
        self.ranges = torch.cat([overall, by_phase], 1)
        always = torch.ones_like(overall[..., 0], dtype=torch.bool)
        self.sampled = torch.cat([always, sampled], 1)
        self.facts = _stacked(self._facts, len(steps))

    def _residual_of(self, season: Season) -> Tensor:
        """[series, time]: the adjusted series less its mean over the cycle around each row."""
        parts = self.history.parts
        level = cycle_mean(parts.adjusted, parts.weight, self.history.length, season.period)
        left = parts.adjusted - level
        return (left - masked.mean(left, season.weight)) * parts.weight

    def _step_facts(self) -> list[Tensor]:
        h, far = self.history, self.reached.log()
        height = (self.guess - h.zero) / self.spread
        return [
            far / 2 - 1,
            *(2 * masked.fading(self.reached - 1, memory) for memory in (1, 4, 16, 64)),
            (self.reached / h.length).sqrt() * 2,
            (self.spread / h.spreads[:, :1]).log() - 0.5,
            *((height / x).tanh() for x in (1, 4)),
            2 * masked.at(h.of_levels.acf, self.steps[None]),
        ]

    def _levels(self) -> list[Tensor]:
        """Recent values, means, trends and autoregressions of the adjusted series."""
        h = self.history
        constants = torch.cat([masked.last_rows(h.adjusted, 3)[:, :2], h.levels, h.intercepts], 1)
        return [
            constants[..., None],
            *self.medians,
            h.slopes[..., None] * self.reached[:, None],
            masked.mean(h.change, h.paired) * self.reached,
            masked.mean(h.adjusted, h.weight) + h.of_levels.forecast(self.steps),
            h.of_changes.forecast(self.steps, summed=True),
        ]

    def _in_proportion(self, profile: Tensor, left: Tensor) -> list[Tensor]:
        """For seasons that multiply. `profile` is their sum at the steps, and then at the last row.

        A series that is a tenth above its usual value may stay a tenth above, which is less at
        night than at noon. And a cycle that has begun weakly may go on so.
        """
        h, seasons = self.history, self.history.parts.seasons
        usual = h.levels[:, -2:]
        height = (h.last + usual - h.floor)[..., None] + profile[:, None]
        height = height.clamp(0, 1e6) + h.spreads[:, :1, None] / 2
        growth = (height[..., :-1] / height[..., -1:]).clamp(max=4)
        self._facts += [growth[:, :1].clamp(min=0.05).log()]

        rows = h.weight.shape[1]
        fitted = sum(x.fitted[:, -rows:] for x in seasons) * h.parts.weight[:, -rows:]
        memories = seasons[0].period[..., None] * profile.new_tensor(_SWING_MEMORIES)[:, None]
        fade = masked.fading(masked.ages(fitted), memories.clamp(min=1))
        product, square = (
            fade @ torch.stack([left[:, -rows:] * fitted, fitted.square()], 2)
        ).split(1, 2)
        prior_weight = memories * masked.mean(fitted.square(), h.weight)[..., None] / 4
        swings = (product / (square + prior_weight + masked.TINY)).clamp(-1, 3)
        return [(1 - growth) * usual[..., None], swings * profile[:, None, :-1]]

    def _seasonal(
        self, season: Season, phase: Tensor, profile: Tensor, left: Tensor
    ) -> list[Tensor]:
        """The season's parts, and what happened at each step's phase in the last cycles."""
        h, parts, rows = self.history, self.history.parts, self.history.raw.shape[1]
        first = ((self.with_now - 0.5) / season.period).floor().clamp(min=0) + 1
        cycles = first[:, None] + torch.arange(_CYCLES, device=first.device)[:, None]
        back = (cycles * season.period[..., None]).round().long()
        same = (rows - 1 + self.with_now - back).clamp(max=rows - 1)  # [series, cycles, steps]
        counts = masked.at(parts.weight, same) * (same >= 0)
        leftovers = masked.at(left, same) * counts
        means = leftovers.cumsum(1) / counts.cumsum(1).clamp(min=1)
        bands = (season.bands * (1 - season.shares)).gather(2, phase[:, None].expand(-1, 3, -1))
        shapes = torch.cat([profile[:, None], bands, means[:, [0, 2, _CYCLES - 1]]], 1)

        same, seen = same[..., :-1], masked.at(h.observed, same[..., :-1]) & (same[..., :-1] >= 0)
        repeats = ((masked.at(h.raw, same[:, :5]) - self.guess[:, None]) * seen[:, :5]).mT
        middle = h.probabilities[MEDIAN, None]
        medians = [
            masked.quantiles(x, torch.ones_like(x), middle) for x in (repeats[..., :3], repeats)
        ]

        width = (season.period / 24).clamp(min=1) * (season.period >= 20)
        beside = (width * width.new_tensor(_NEIGHBOURS)).round().long()
        near = (same.mT[..., None] + beside[:, None, None]).flatten(2)
        weight = masked.at(parts.weight, near) * ((near >= 0) & (near < rows))
        alike, count = masked.at(h.raw, near), weight.sum(2)
        found = masked.quantiles(alike, weight, h.probabilities)
        self._ranges.append((found, count > 0, (alike * weight).sum(2) / count.clamp(min=1)))

        sums = masked.running_sum(left)
        reach = (season.period / 16).long().clamp(min=1)[..., None]
        around = masked.at(sums, same[:, :2] + reach + 1) - masked.at(sums, same[:, :2] - reach)
        volatility = season.usual(left.abs()).gather(1, phase)
        size = masked.mean(season.fitted.abs(), season.weight) + h.spreads[:, :1] / 10
        self._facts += [
            log_ratio(volatility[:, :-1], volatility.new_ones(())) * 2,
            log_ratio(volatility[:, -1:], volatility.new_ones(())) * 2,
            compress(profile[:, :-1] / size),
            compress(profile[:, -1:] / size),
            (self.reached / season.period).log().clamp(-4, 2) / 2,
            (2 * torch.pi * self.steps / season.period).cos(),
            seen[:, :2].to(size.dtype) - 1,
        ]
        return [
            shapes[..., :-1],
            shapes[..., -1:],
            around / (2 * reach + 1),
            repeats[..., :2].mT,
            *(x[..., 0] for x in medians),
        ]


def _stacked(curves: list[Tensor], steps: int) -> Tensor:
    """Each [series, steps or 1], or [series, curves, steps or 1] -> [series, curves, steps]"""
    return torch.cat([(x if x.dim() == 3 else x[:, None]).expand(-1, -1, steps) for x in curves], 1)
