"""What is known of a history's rows and of the steps ahead, and the features made of it."""

from typing import NamedTuple

import torch
from torch import Tensor

from zoo.layers.effects.filters import by_phase
from zoo.layers.effects.regression import Sample
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

BEYOND = 0.25
"""The share of its range by which a covariate may leave it, and still move the median."""
THRESHOLD = 3.0
"""A squared t-statistic that one useless covariate in twelve reaches."""
DAY_OFF, WORKING_DAY = 6, 2
"""In `Known.day`."""

_FURTHEST = 3.0  # ranges beyond it, up to which it moves the ends of the 95% interval
_RANGES = 0.0, 0.05, 0.95, 1.0  # the quantiles of a covariate: its range, and its usual one
_KNOTS = 0.15, 0.5, 0.85  # the quantiles of a covariate at which its effect may bend
_ROWS_FOR_KNOTS = 100
_WEEKS = 16  # over which the memory of a week's profile fades


class Known(NamedTuple):
    """Time covers the history and then the horizon."""

    supplied: Tensor
    """[series, covariates, time]: the user's."""
    marks: Tensor
    """[series, marks, time]: 1 on the calendar's special days."""
    day: Tensor
    """[series, time]: the time of the week in days, where `DAY_OFF` begins a Sunday."""
    like: Tensor
    """[series, time]: `DAY_OFF` on a holiday, `WORKING_DAY` on a working weekend, else -1."""
    shared: Tensor
    """[series, time]: the logarithm of the effect that the related series have shown."""

    @property
    def columns(self) -> Tensor:
        """The covariates, then the marks."""
        return torch.cat([self.supplied, self.marks], 1)


def like_other_days(y: Tensor, known: Known, sample: Sample, week: int) -> tuple[Tensor, Tensor]:
    """Each [series, time]: a row's change on the day that it is `like`, and on a day off."""
    weight = sample.weight[:, 0] * (known.like[:, sample.rows] < 0)
    level = masked.mean(y[:, sample.rows], weight)
    weight = weight * masked.fading(masked.ages(weight), _WEEKS * week)
    total, count = (by_phase(x, week) for x in ((y[:, sample.rows] - level) * weight, weight))
    profile, rows = total / count.clamp(min=TINY), torch.arange(known.day.shape[1], device=y.device)
    own = ((rows - sample.rows.stop) % week).expand_as(known.day)

    def change(day: Tensor | int) -> Tensor:
        other = (own + (day - known.day.long()) * (week // 7)) % week
        are_seen = (count.gather(1, own) > 0) & (count.gather(1, other) > 0)
        return (profile.gather(1, other) - profile.gather(1, own)) * are_seen

    return change(known.like) * (known.like >= 0), change(DAY_OFF)


def distance_outside(known: Tensor, low: Tensor, high: Tensor) -> Tensor:
    """How far covariates lie outside a range, where 1 is as far as an effect is extrapolated."""
    return (known - known.clamp(low, high)).abs() / (BEYOND * (high - low)).clamp(min=TINY)


def outside_the_range(known: Tensor, weight: Tensor) -> list[Tensor]:
    """Two other sets of `features_of`, if a covariate will leave its range.

    Its effect may go on out there, or may be no more than what many rows have shown.
    """
    past = known[..., : weight.shape[1]]
    marks = masked.quantiles(past, weight[:, None].expand_as(past), known.new_tensor(_RANGES))
    low, usual_low, usual_high, high = marks.split(1, 2)
    outside = distance_outside(known, low, high)
    outside[..., : weight.shape[1]] = 0
    if not outside.any():
        return []
    nearer = known.lerp(known.clamp(usual_low, usual_high), outside.clamp(max=1))
    return [features_of(known, weight, _FURTHEST)[0], features_of(nearer, weight, BEYOND)[0]]


def features_of(known: Tensor, weight: Tensor, beyond: float) -> tuple[Tensor, Tensor]:
    """The covariates in units of their range, with hinges for the continuous; and thresholds."""
    rows, weight = weight.shape[1], weight[:, None]
    past = known[..., :rows]
    marks = masked.quantiles(past, weight.expand_as(past), known.new_tensor([0, *_KNOTS, 1]))
    low, high = marks[..., :1], marks[..., -1:]
    unit = (high - low).where(high - low > 1e-6 * high.abs(), torch.inf)
    x, marks = ((known - low) / unit).clamp(-beyond, 1 + beyond), (marks - low) / unit
    thresholds = known.new_full(known.shape[1:2], THRESHOLD)
    bends = (marks[..., 1:-1].diff() > 0).all(2) & (weight.sum(2) >= _ROWS_FOR_KNOTS)
    if len(which := bends.any(0).nonzero()[:, 0]):
        knots = marks[:, which, 1:-1, None]
        # A bend lies on the side of its knot that has fewer rows, so as to differ from the line.
        sides = knots.new_tensor([-1.0 if x < 0.5 else 1.0 for x in _KNOTS])[:, None]
        hinges = (sides * (x[:, which, None] - knots)).clamp(min=0) * bends[:, which, None, None]
        x = torch.cat([x, hinges.flatten(1, 2)], 1)
        thresholds = torch.cat([thresholds, 2 * thresholds[which].repeat_interleave(len(_KNOTS))])
    return x - masked.mean(x[..., :rows], weight), thresholds
