"""What `CurveMixer`'s network is given: everything that needs no weights."""

from typing import NamedTuple

import torch
from torch import Tensor

from zoo.layers.basic.precision import full_precision
from zoo.layers.mixer.curves import LEVELS, Curves
from zoo.layers.mixer.history import History, Series
from zoo.layers.mixer.scenarios import Scenarios
from zoo.layers.mixer.summary import summarize
from zoo.layers.outputs.quantile_grid import MEDIAN
from zoo.layers.patches.patching import asinh, compress

_LINEAR = 10  # units, beyond which a curve is compressed, lest one odd value rule the median


class Inputs(NamedTuple):
    """Values are from the first guess, in the unit of each step.

    A new feature goes at the end of `summary` or `features`, where older weights ignore it.
    """

    summary: Tensor
    """[series, features]"""
    features: Tensor
    """[series, steps, features]"""
    corrections: Tensor
    """[series, steps, curves]"""
    ranges: Tensor
    """[series, steps, sources, quantiles]"""
    trends: Tensor
    """[series, steps, trends]"""
    regimes: Tensor
    """[series, steps, regimes, quantiles]"""
    means: Tensor
    """[series, steps, means]: of the regimes, of the sources, and of the last rows."""
    usable: Tensor
    """[series, steps, means]: whether each of those has any value behind it."""
    floor: Tensor
    """[series, steps]"""
    largest: Tensor
    """[series, steps], as in `Scenarios`."""
    guess: Tensor
    """[series, steps], on the scale of the given values."""
    unit: Tensor
    """[series, steps], likewise; 0 for a constant series."""
    beyond: Tensor
    """[series, steps]: each step over the furthest whose spread is measured, and at least 1."""


@torch.no_grad()
def prepare(series: Series, steps: Tensor) -> Inputs:
    """The inputs for the given steps ahead."""
    with full_precision(series.values, series.zero, series.calendar) as (values, zero, calendar):
        history = History(Series(values, series.observed, zero, calendar))
        curves = Curves(history, steps)
        scenarios, spread, guess = Scenarios(curves), curves.spread[:, None], curves.guess[:, None]
        corrections = curves.corrections / spread
        trends, means = ((x - guess) / spread for x in (scenarios.trends, scenarios.means))
        ranges, regimes = (
            (x - guess[..., None]) / spread[..., None] for x in (curves.ranges, scenarios.regimes)
        )
        ranges *= curves.sampled[..., None]
        middle = ranges[..., MEDIAN]
        widths = torch.cat([ranges[..., -2] - middle, middle - ranges[..., 1]], 1)
        sizes = compress(torch.cat([corrections, middle, widths], 1))
        corrections = _LINEAR * asinh(corrections / _LINEAR)

        always = torch.ones_like(corrections[:, LEVELS], dtype=torch.bool)
        usable = [always[:, :2], scenarios.can_be_zero[:, None], curves.sampled, always]
        means = torch.cat([means, corrections[:, LEVELS]], 1)
        far = torch.cat([trends / scenarios.beyond[:, None], means[:, :2], means[:, 3:6]], 1)
        features = torch.cat([sizes, curves.facts, compress(far), scenarios.facts], 1).clamp_(-8, 8)
        floor = (history.floor - curves.guess) / curves.spread
        return Inputs(
            torch.cat([summarize(history), scenarios.summary.clamp(-8, 8)], 1),
            features.mT.contiguous(),
            corrections.mT.contiguous(),
            ranges.transpose(1, 2).contiguous(),
            trends.mT,
            regimes.transpose(1, 2),
            means.mT,
            torch.cat(usable, 1).mT,
            floor.masked_fill(scenarios.crosses_zero, -torch.inf),
            scenarios.largest / curves.spread,
            history.origin + history.unit * curves.guess,
            history.unit * curves.spread,
            (steps / curves.reached).clamp(min=1),
        )
