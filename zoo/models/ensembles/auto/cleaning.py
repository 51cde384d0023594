"""The history as the plain members see it: those that take every value as true."""

import copy
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.layers.effects.known import distance_outside
from zoo.layers.seasons.recurrence import recurring
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY
from zoo.tables.frequency import calendar_periods

FAR = 5.0
"""Usual changes, beyond which a value is an outlier or a change may be a jump."""
JUMP = 7.0
"""Usual changes, beyond which it surely is one."""
LONGEST_OUTLIER = 3
"""Rows. A value is compared with so many neighbours on each side."""
RECENT = 24
"""Rows, in which a jump still misleads a plain member."""
ROWS = 1024
"""The last rows, in which outliers and jumps are looked for when forecasting."""

_USUAL = 0.85  # the quantile of the changes' sizes that is the usual one
_NEARBY = 8  # rows on each side, of which a few odd ones are less than half
_FEWEST_SEASONS = 5  # from which a season is measured
CELLS_AT_ONCE = 1 << 19


class Cleaned(NamedTuple):
    """Each is [batch, targets, time]."""

    values: Tensor
    excess: Tensor
    """What was taken off each outlier; 0 for the other values."""
    jumps: Tensor
    """The large changes that are left, in usual changes; 0 for the others."""
    level: Tensor
    """The values as they were given, without any strong season."""


def clean(batch: Batch, spec: DataSpec) -> Cleaned:
    """Replace each value that is far from its neighbours' median, unless something explains it."""
    x, seen = (each[..., : spec.n_targets].mT for each in (batch.past, batch.observed))
    # A change may bridge a short gap.
    pairs = seen & _any_around(pad(seen, (1, -1)), LONGEST_OUTLIER - 1, 0)
    given, x = x, _carried(x, seen)
    is_rare_demand = masked.mean(x.diff(prepend=x[..., :1]) == 0, pairs) > 0.5
    season, usual = _strong_season(x, seen, pairs, spec.season_length)
    x = _carried(x - season, seen)
    change = x.diff(prepend=x[..., :1])
    usual = usual.maximum(masked.mean(change.abs(), pairs) / 50) + TINY
    beyond_season = change - change.clamp(*_drift(change * pairs, spec.season_length))
    usual = _with_local_noise(usual, change, pairs)
    is_large = (change.abs() > FAR * usual) & (beyond_season.abs() > 2 * usual) & pairs
    is_explained = _explained(change.sign() * is_large, pairs, batch.past_known.mT, spec)
    is_odd = is_large & ~is_explained & ~is_rare_demand

    median, suspect = x.clone(), is_odd.any(2)
    median[suspect] = _without_peaks(x[suspect])
    is_near = _any_around(is_odd, LONGEST_OUTLIER - 1, LONGEST_OUTLIER)
    excess = (x - median) * (((x - median).abs() > FAR * usual) & seen & is_near)
    jumps = _carried(x - excess, seen).diff(prepend=x[..., :1]) / usual * is_odd
    values = (median + season).where(excess != 0, given)
    return Cleaned(values, excess, jumps, x)


def _without_peaks(x: Tensor) -> Tensor:
    """[series, time]: the running median, but not at a step that goes less than half way back."""
    around = pad(x[:, None], (LONGEST_OUTLIER, LONGEST_OUTLIER), "replicate")[:, 0]
    around = around.unfold(1, 2 * LONGEST_OUTLIER + 1, 1)
    median = around.median(2).values
    heights = (x[..., None] - around) * (x - median).sign()[..., None]
    before, after = heights[..., :LONGEST_OUTLIER].amax(2), heights[..., -LONGEST_OUTLIER:].amax(2)
    return median.where(2 * before.minimum(after) > before.maximum(after), x)


def _any_around(events: Tensor, before: int, after: int) -> Tensor:
    """Whether a row or a neighbour has an event. `Tensor.any` is slow over so few."""
    return reduce(torch.logical_or, _around(events, before, after).unbind(-1))


def _around(x: Tensor, before: int, after: int) -> Tensor:
    """[..., time] -> [..., time, rows]: each row among its neighbours, with 0 beyond the ends."""
    return pad(x, (before, after)).unfold(-1, before + 1 + after, 1)


def _carried(x: Tensor, seen: Tensor) -> Tensor:
    """A gap repeats the value before it, and the padding the first, so neither is a change."""
    first = seen.to(torch.uint8).argmax(2, keepdim=True)
    rows = torch.arange(x.shape[2], device=x.device).where(seen, first)
    return x.gather(2, rows.cummax(2).values)


def _strong_season(x: Tensor, seen: Tensor, pairs: Tensor, period: int) -> tuple[Tensor, Tensor]:
    """The season if it makes most of the changes, or else 0; and the usual change without it."""
    change, rows = x.diff(prepend=x[..., :1]), x.shape[2]
    usual = _usual_change(change, pairs)
    if not 1 < period <= rows / _FEWEST_SEASONS:
        return torch.zeros_like(x), usual

    def by_phase(each: Tensor) -> Tensor:
        return masked.last_rows(each, -(-rows // period) * period).unflatten(2, (-1, period)).mT

    steps = masked.quantiles(by_phase(change), by_phase(pairs), x.new_tensor([0.5]))[..., 0]
    season = (steps - steps.mean(2, keepdim=True)).cumsum(2)[..., torch.arange(-rows, 0) % period]
    rest = _carried(x - season, seen)
    smaller = _usual_change(rest.diff(prepend=rest[..., :1]), pairs)
    is_long = pairs.sum(2, keepdim=True) >= _FEWEST_SEASONS * period
    is_strong = is_long & (smaller < usual / 2)
    return season * is_strong, smaller.where(is_strong, usual)


def _drift(change: Tensor, period: int) -> tuple[Tensor, Tensor]:
    """The least and most that a growing or shrinking season explains, judged by its neighbours."""
    padded, rows = pad(change * (period > 1), (period, period)), change.shape[2]
    before, after = 2 * padded[..., :rows], 2 * padded[..., -rows:]
    return before.minimum(after).clamp(max=0), before.maximum(after).clamp(min=0)


def _with_local_noise(usual: Tensor, change: Tensor, pairs: Tensor) -> Tensor:
    """[batch, targets, time]: more than the series' usual change, where it has become rougher."""
    sizes, usual = change.abs(), usual.expand_as(change).clone()
    suspect = ((sizes > FAR * usual) & pairs).any(2)
    nearby, counted = (_around(x[suspect], _NEARBY, _NEARBY) for x in (sizes, pairs))
    median = masked.quantiles(nearby, counted, sizes.new_tensor([0.5]))[..., 0]
    usual[suspect] = usual[suspect].maximum(median)
    return usual


def _usual_change(change: Tensor, pairs: Tensor) -> Tensor:
    return masked.quantiles(change.abs(), pairs, change.new_tensor([_USUAL]))


def _explained(leaps: Tensor, pairs: Tensor, known: Tensor, spec: DataSpec) -> Tensor:
    """The `leaps`, of 1 or -1, that come round, and the rows where a known covariate leaps too."""
    calendar = leaps.new_tensor(calendar_periods(spec.freq, spec.season_length))
    rows, calendar = pairs.flatten(0, 1), calendar.expand(leaps[..., 0].numel(), -1)
    up, down = (recurring(leaps.flatten(0, 1) == x, rows, calendar) for x in (1, -1))
    is_explained = (up | down).view_as(pairs)
    if spec.n_known:
        change, seen = known.diff(prepend=known[..., :1]), pairs.any(1, keepdim=True)
        usual = _usual_change(change, seen.expand_as(change))
        is_explained |= (change.abs() > 2 * usual).any(1, keepdim=True)
    return is_explained


def _covariates_without_typos(batch: Batch, spec: DataSpec) -> tuple[Tensor, Tensor]:
    """[batch, past covariates, time], with the median for any wild value; and where those were.

    A wild value lies a whole range beyond the range of all but the two lowest and highest.
    """
    x, seen = (each[..., spec.n_targets :].mT for each in (batch.past, batch.observed))
    edge = (2 / (seen.sum(2, keepdim=True) - 1).clamp(min=1)).clamp(max=0.1)
    marks = masked.quantiles(x, seen, torch.cat([edge, 0 * edge + 0.5, 1 - edge], 2))
    low, median, high = marks.split(1, 2)
    is_wild = (x - x.clamp(low, high)).abs() > high - low + TINY
    return median.where(is_wild, x), is_wild


def for_plain_members(batch: Batch, spec: DataSpec) -> tuple[Batch, Tensor]:
    """The batch without outliers, and how far to trust a forecast from it: [batch, targets].

    That is 1, but falls to 0 after a recent jump, which may be a spike or a shift; as the last
    rows are missing; as a known covariate leaves its range; and as a past covariate's last rows
    are missing or wild more often than its earlier ones.
    """
    cleaned, seen = clean(batch, spec), batch.observed[..., : spec.n_targets]
    covariates, is_wild = _covariates_without_typos(batch, spec)
    past = torch.cat([cleaned.values, covariates], 1).mT
    jump = cleaned.jumps[..., -RECENT:].abs().amax(2)
    gap = (seen.flip(1).cumsum(1) == 0).sum(1) - len(spec.closed or ())
    trust = (2 - jump / FAR).clamp(0, 1) * (2 - gap / max(spec.horizon / 2, 2)).clamp(0, 1)
    if spec.n_known:
        outside = distance_outside(
            batch.future_known, *batch.past_known.aminmax(dim=1, keepdim=True)
        )
        trust = trust * (2 - outside.amax((1, 2)))[:, None].clamp(0, 1)
    if covariates.shape[1]:
        is_sound = batch.observed[..., spec.n_targets :].mT & ~is_wild
        lost = masked.mean(is_sound, seen.any(2)[:, None])[..., 0]
        lost = lost - is_sound[..., -spec.horizon :].float().mean(2)
        trust = trust * (1 - 5 * lost.amax(1, keepdim=True)).clamp(0, 1)
    return batch._replace(past=past), trust


def cleaned_windows(windows: Windows) -> Windows:
    """The windows of a table without its outliers, to train on."""
    panel = copy.copy(windows.panel)
    panel.values, spec = panel.values.clone(), panel.spec
    for part in windows.in_parts(CELLS_AT_ONCE):
        cleaned = clean(history := part.history(), spec)
        covariates, is_wild = _covariates_without_typos(history, spec)
        values = torch.cat([cleaned.values, covariates], 1)
        is_changed = torch.cat([cleaned.excess != 0, is_wild], 1) & history.observed.mT
        series, column, step = is_changed.nonzero(as_tuple=True)
        rows = torch.from_numpy(part.rows[1])[series] - values.shape[2] + step
        panel.values[rows, column] = values[series, column, step]
    return replace(windows, panel=panel)
