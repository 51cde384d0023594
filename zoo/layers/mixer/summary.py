"""A history as a fixed number of features, each of about size 1, whatever its length or units."""

import torch
from torch import Tensor

from zoo.layers.mixer.history import CONTEXT, History
from zoo.layers.patches.patching import compress
from zoo.layers.series import masked
from zoo.layers.series.masked import TINY

_USUAL_PERIODS = (1, 4, 5, 7, 12, 24, 52)
_VIEW = 32  # rows or blocks
_BLOCK_LAGS = 3, 5, 7  # which of the spreads scales the blocks of 4, 16 and 64 rows


def summarize(history: History) -> Tensor:
    """[series, features]"""
    parts = (_views, _moves, _values, _seasons, _facts)
    return torch.cat([x.flatten(1) for part in parts for x in part(history)], 1).clamp(-8, 8)


def log_ratio(x: Tensor, unit: Tensor) -> Tensor:
    """Of a size that may be 0."""
    return (x / unit + 0.02).log() / 2


def _views(h: History) -> list[Tensor]:
    """The last rows, then ever longer stretches as the means of blocks."""
    rows = [h.raw, h.adjusted, h.change, h.observed.to(h.raw.dtype)]
    raw, adjusted, change, seen = (masked.last_rows(x, _VIEW) for x in rows)
    near = h.spreads[:, 2:3]
    views = [compress(raw / (near + masked.mean(raw.abs(), seen) / 4)), compress(adjusted / near)]
    views += [compress(change / h.spreads[:, :1]), seen - 1]
    rows = [h.adjusted, h.change.abs(), h.weight]
    sums = torch.stack([masked.last_rows(x, min(CONTEXT, -(-x.shape[1] // 64) * 64)) for x in rows])
    for lag in _BLOCK_LAGS:
        sums = sums.unflatten(2, (-1, 4)).sum(3)
        total, moved, count = masked.last_rows(sums, _VIEW)
        views.append(compress(total / count.clamp(min=1) / h.spreads[:, lag, None]))
        volatility = log_ratio(moved / count.clamp(min=1), h.spreads[:, :1]) * (count > 0)
        views.append(volatility[:, -_VIEW // 2 :])
    return views


def _moves(h: History) -> list[Tensor]:
    """How far, how evenly and in which direction the series moves over each lag."""
    spreads, sizes, some = h.spreads[..., None], h.moves.abs(), h.pairs.sum(2, keepdim=True) > 0
    usual = masked.quantiles(sizes, h.pairs, sizes.new_tensor([0.5, 0.9]))
    drift = masked.mean(h.moves, h.pairs)
    about_drift = masked.mean((h.moves - drift).abs(), h.pairs)
    recent = masked.mean(sizes[..., :16], h.pairs[..., :16])
    return [
        h.spreads.log().diff() * 3 - 0.6,
        log_ratio(torch.cat([usual, about_drift, recent], 2), spreads) * some * 2,
        drift / spreads,
        masked.mean(h.moves.sign(), h.pairs),
        2 * h.of_levels.acf[:, 1:13] - 0.5,
        3 * h.of_changes.acf[:, 1:13],
    ]


def _values(h: History) -> list[Tensor]:
    """Levels, trends, and the shape of the values' distribution."""
    near, width = h.spreads[:, 2:3], h.ranges[..., -1:] - h.ranges[..., :1]
    zeros = [masked.mean(h.is_zero[:, -n:], h.weight[:, -n:]) for n in (4, 24, 192, CONTEXT)]
    still = masked.mean(h.raw[:, -64:].diff() == 0, h.paired[:, -64:][:, 1:])
    height = -h.zero / (h.spreads[:, 3:4] + width[:, 1] / 4)
    return [
        compress(torch.cat([h.levels, h.intercepts, 4 * h.slopes, h.last], 1) / near),
        compress(h.ranges / (width / 4 + near[..., None] / 10)),
        log_ratio(width[..., 0], near),
        2 * torch.cat([*zeros, still], 1),
        # These level off, so that a series far from zero is treated alike at any distance.
        torch.cat([(height / x).tanh() for x in (1, 4, 16)], 1),
        h.floor.isfinite(),
    ]


def _seasons(h: History) -> list[Tensor]:
    """Of each season: its size, how well it repeats, and whether what it leaves repeats too."""
    features = [compress(h.parts.scores / 4), h.parts.suggested]
    for season in h.parts.seasons:
        inside = torch.arange(season.size, device=h.raw.device) < season.n_phases[..., None]
        sizes = masked.mean(season.bands.abs(), inside)[..., 0]
        lags = (season.period * season.period.new_tensor([1, 2, 0.5])).round().long()
        cycles = h.length / season.period
        features += [
            2 * season.shares - 1,
            log_ratio(sizes, h.spreads[:, :1]),
            season.period.log() / 2 - 1.5,
            cycles.clamp(max=32).log() - 1.5,
            cycles.clamp(max=3) - 2,
            3 * masked.at(h.of_changes.acf, lags),
            2 * masked.at(h.of_levels.acf, lags),
            3 * masked.mean(season.amplitude - 1, season.weight),
            masked.mean(season.fitted.abs(), season.weight)
            / masked.mean((h.raw - season.level).abs(), season.weight).clamp(min=TINY),
        ]
    return features


def _facts(h: History) -> list[Tensor]:
    rows, season = h.length.clamp(max=CONTEXT), h.calendar[:, :1]
    seen = h.observed.sum(1, keepdim=True)
    return [
        rows.log() / 1.5 - 3,
        rows.clamp(max=48) / 16 - 2,
        h.gap.log1p(),
        2 * (1 - seen / h.length),
        (seen - h.parts.kept.sum(1, keepdim=True)).log1p(),
        (h.parts.kept - h.parts.weight).sum(1, keepdim=True).log1p(),
        season.clamp(max=288).log() / 2 - 1,
        season.round() == season.new_tensor(_USUAL_PERIODS),
    ]
