"""Finding several seasons in a history, and taking them out one after another."""

from typing import NamedTuple

import torch
from torch import Tensor

from zoo.layers.seasons.profile import Season
from zoo.layers.seasons.recurrence import commonest_distance, recurring
from zoo.layers.seasons.spectrum import SIGNIFICANT, Spectrum
from zoo.layers.series import masked

N_SEASONS = 3

_FEWEST_VALUES = 10  # among which one can be told to be an outlier
_TAIL = 0.02  # the share of values, at each end, that is beyond the usual ones
_FAR = 2.0  # an outlier lies beyond those by this many times their range


class Decomposition(NamedTuple):
    """What `decompose` finds."""

    seasons: list[Season]
    scores: Tensor
    """[series, seasons], from `Spectrum.score`; 0 for a period of the calendar."""
    suggested: Tensor
    """[series, seasons]: whether the period is the calendar's."""
    adjusted: Tensor
    """[series, time]: the series less its seasons."""
    weight: Tensor
    """[series, time]: 0 in the gaps, and at values far beyond the usual range that do not recur."""
    kept: Tensor
    """[series, time]: the same, but 1 at far values from which the series has not come back."""


def decompose(x: Tensor, observed: Tensor, floor: Tensor, calendar: Tensor) -> Decomposition:
    """Fold by the calendar's periods, then by the strongest periods in what those leave.

    Nothing is decided here: a season that does not repeat has a profile near 0.

    Args:
        x, observed: [series, time]. `x` has a size of about 1.
        floor: As in `Season`.
        calendar: [series, up to N_SEASONS], the periods that the step suggests; 1 for none.
    """
    length = lengths(observed)
    sides = _outliers(x, observed)
    peaks = torch.stack([recurring(far, observed, calendar) for far in sides]).any(0)
    usual_rows, age = observed & (peaks | ~sides.any(0)), masked.ages(x)
    # Far values at the very end may be a new level, so only the seasons do without them.
    is_last = age < age.where(usual_rows, len(age)).amin(1, keepdim=True)
    weight, kept = (rows.to(x.dtype) for rows in (usual_rows, usual_rows | (observed & is_last)))
    calendar = torch.nn.functional.pad(calendar, (0, N_SEASONS - calendar.shape[1]), value=1)
    suggested = (calendar > 1) & (calendar <= length)
    seasons: list[Season] = []
    scores = []
    for given, usual in zip(suggested.split(1, 1), calendar.split(1, 1), strict=True):
        period, score = usual.clone(), torch.zeros_like(usual)
        rows = slice(None) if x.is_meta else ~given[:, 0]
        if len(searched := x[rows]):
            spectrum = Spectrum(searched, weight[rows], length[rows])
            period[rows] = strongest = _whole_cycle(spectrum.strongest(), peaks[rows])
            score[rows] = spectrum.score(strongest)
        scores.append(score)
        trust = (score - SIGNIFICANT).sigmoid().masked_fill(given, 1)
        week = None if seasons else period.where(period % 24 != 0, 7 * period)
        seasons.append(Season(x, weight, length, floor, period, trust, within=week))
        x = x - seasons[-1].fitted
    return Decomposition(seasons, torch.cat(scores, 1), suggested, x, weight, kept)


def lengths(observed: Tensor) -> Tensor:
    """[..., time] -> [..., 1]: the rows from the first value on, and at least 1."""
    return ((masked.ages(observed) + 1) * observed).amax(-1, keepdim=True).clamp(min=1)


def _whole_cycle(period: Tensor, peaks: Tensor) -> Tensor:
    """Narrow peaks have so many harmonics that the spectrum may give a part of their period."""
    if peaks.is_meta or not peaks.any():
        return period
    parts = (distance := commonest_distance(peaks).to(period)) / period
    return distance.where((parts > 1.5) & ((parts - parts.round()).abs() < 0.02), period)


def _outliers(x: Tensor, observed: Tensor) -> Tensor:
    """[2, series, time]: the values far above the usual ones, and those far below."""
    count = observed.sum(1, keepdim=True)
    # In a short series the tail holds at least one value, or that value would set its own limit.
    tail = ((count >= _FEWEST_VALUES) / (count - 1).clamp(min=1)).clamp(min=_TAIL).to(x.dtype)
    low, high = masked.quantiles(x, observed, torch.cat([tail, 1 - tail], 1)).split(1, 1)
    above, limit = x - (low + high) / 2, (_FAR + 0.5) * (high - low)
    return (torch.stack([above, -above]) > limit) & (high > low) & observed
