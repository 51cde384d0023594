"""Whole futures that the network may take as they are, however far they lie from its guess."""

import torch

from zoo.layers.mixer.curves import LEAST_REACH, Curves
from zoo.layers.mixer.history import RANGES
from zoo.layers.mixer.trends import Trends
from zoo.layers.mixer.turns import Silence, Turn
from zoo.layers.series import masked

FURTHEST = 2.0, 4096
"""The furthest step that training meets: so many times the history's length, or so many rows."""

_SPARSE = 0.4, 0.7  # shares of zeros, between which a large value becomes a demand and no outlier


class Scenarios:
    """A trend goes on; things stay as since the last turn, or return to before it; or all is 0.

    All is on the history's scale.

    Attributes:
        trends: [series, curves, steps]
        regimes: [series, 3, steps, quantiles]: since the turn, before it, and 0.
        means: [series, means, steps], of those regimes, then of `Curves.ranges`.
        can_be_zero: [series, steps], whether the last regime is in question.
        crosses_zero: [series, steps], where a series that never was 0 has a line that passes it.
        largest: [series, 1], the largest demand of a series that is mostly 0; else 0.
        beyond: [series, steps], each step over the furthest that training meets, and at least 1.
        facts: [series, features, steps]
        summary: [series, features]
    """

    def __init__(self, curves: Curves) -> None:
        h, steps = curves.history, curves.steps
        trends, turn, silence = Trends(h), Turn(h), Silence(h)
        seasonal = curves.guess - h.last
        self.trends = trends.ahead(steps, seasonal)
        before = turn.before[:, None] + seasonal[..., None]
        since, zero = (x[:, None].expand_as(before) for x in (turn.since, h.zero))
        regimes = torch.stack([since, before, zero], 1)
        self.regimes = regimes[..., 1:]

        rows = h.weight.shape[1]
        raw, seen, is_zero = (x[:, -rows:] for x in (h.raw, h.observed, h.is_zero))
        has_zero, (low, high) = (is_zero & seen).any(1, keepdim=True), _SPARSE
        sparse = ((masked.mean(is_zero, seen) - low) / (high - low)).clamp(0, 1)
        weight = h.weight.lerp(seen.to(raw.dtype), sparse)
        recent = torch.stack([masked.mean(raw[:, -n:], weight[:, -n:]) for n in RANGES], 1)
        self.means = torch.cat(
            [regimes[..., 0], recent.expand(-1, -1, len(steps)), curves.means], 1
        )
        self.largest = sparse * ((raw - h.zero).abs() * seen).amax(1, keepdim=True)

        lowest = self.trends[:, :2].amin(1)
        self.crosses_zero = (lowest < h.floor) & ~has_zero
        self.can_be_zero = self.crosses_zero | has_zero
        times, most = FURTHEST
        met = (steps + h.gap).minimum((times * h.length).clamp(LEAST_REACH, most))
        self.beyond = (steps / met).clamp(min=1)
        self.facts = torch.stack(
            [
                2 * (met / curves.reached).log(),
                (met / turn.age).log().clamp(-4, 4) / 2,
                ((silence.rows + met) / (silence.longest + 1)).log().clamp(-4, 4)
                * (silence.rows > 0)
                / 2,
                self.crosses_zero.to(raw.dtype),
            ],
            1,
        )
        parts = [*trends.summary, *turn.summary, silence.summary, sparse]
        self.summary = torch.cat([x.flatten(1) for x in parts], 1)
