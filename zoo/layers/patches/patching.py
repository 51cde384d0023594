"""Overlapping patches of a series as tokens, each scaled by its own past only."""

import math
from typing import NamedTuple, Self

import torch
from torch import Tensor
from torch.nn.functional import pad

from zoo.layers.patches.folding import Folds, delayed

_MEMORIES = (1.0, 6.0, 24.0, 200.0)  # of the running means, in rows
_USUAL_PERIODS = (1, 4, 5, 7, 12, 24, 52)


class PatchSeries(NamedTuple):
    """Series on their own, one to a row."""

    values: Tensor
    """[series, time], with gaps filled from the past."""
    observed: Tensor
    """[series, time]"""
    zero: Tensor
    """[series]: where the data's own zero lies on the scale of `values`."""
    period: Tensor
    """[series]: 1 where there is none."""


class Tokens(NamedTuple):
    """The result of `tokenize`."""

    features: Tensor
    """[series, tokens, features]"""
    last: Tensor
    """[series, tokens]: the value at each token's origin."""
    unit: Tensor
    """[series, tokens]: the usual size of a change until then; 0 if there has been none."""
    zero: Tensor
    """[series, tokens]: where the data's zero lies, from `last` and in the `unit`."""
    origins: Tensor
    """[tokens]: the last row of each."""
    folds: Folds

    def newest(self) -> Self:
        """The last token alone."""
        features, last, unit, zero = (x[:, -1:] for x in self[:4])
        return type(self)(features, last, unit, zero, self.origins[-1:], self.folds)


def asinh(x: Tensor) -> Tensor:
    """`torch.asinh`, in a form that a CPU vectorises. It is not for gradients."""
    size = x.abs().clamp(max=1e18)  # whose square is finite
    square = size.square()
    return (size + square / (1 + (1 + square).sqrt())).log1p().copysign(x)


def compress(x: Tensor) -> Tensor:
    """sign(x) log(1 + |x|): like asinh, linear near 0 and logarithmic beyond."""
    return x.abs().log1p() * x.sign()


def n_features(patch_length: int) -> int:
    """The width of `Tokens.features`."""
    means = 7 + 2 * len(Folds.MEMORIES)
    return 5 * patch_length + means * len(_MEMORIES) + 7 + len(_USUAL_PERIODS)


def tokenize(series: PatchSeries, origins: Tensor, length: int) -> Tokens:
    """A token for each origin: its last `length` rows, running means, and what is known of it."""
    values, observed, zero, period = series
    age = (observed.cumsum(-1) > 0).cumsum(-1) - 1
    change = pad(values.diff(), (1, 0)) * (age > 0)
    folds, running = Folds(change, age, period), _RunningMeans(origins, values)
    sizes = running(change.abs()[:, None], (observed & (age > 0))[:, None])
    unit, last = sizes[..., 2:].mean(-1), values[:, origins]
    unit = unit * (unit > 1e-12)
    inverse = torch.where(unit > 0, 1 / unit, 0)[..., None]

    seen = _patches(observed.to(values.dtype), origins, length)
    amounts = [sizes, *_patch_features(change, seen, folds, origins)]
    amounts += _running_features(change, series, age, folds, running)
    is_zero = (values - zero[:, None]).abs() <= 1e-6 * zero.abs()[:, None]
    above = (last - zero[:, None])[..., None] * inverse
    rows, m = (age[:, origins, None] + 1).clamp(1, 512).to(values.dtype), period[:, None, None]
    features = [  # each of about size 1
        compress(torch.cat(amounts, -1) * inverse),
        seen - 1,
        running(is_zero[:, None].to(values.dtype), observed[:, None]),
        compress(above.clamp(-1e4, 1e4)) / 2,
        compress(above).tanh(),
        inverse == 0,
        rows.log() / 2 - 2,
        rows / 256,
        (rows / m).clamp(max=16).log1p() - 1,
        (m.clamp(max=288).log() / 2 - 1).expand_as(rows),
        (m == m.new_tensor(_USUAL_PERIODS)).expand(-1, len(origins), -1),
    ]
    return Tokens(torch.cat(features, -1), last, unit, -above[..., 0], origins, folds)


class _RunningMeans:
    """Exponentially weighted means of the rows up to each origin, under each of `_MEMORIES`."""

    def __init__(self, origins: Tensor, like: Tensor) -> None:
        lag = (origins - torch.arange(like.shape[1], device=like.device)[:, None])[..., None]
        exponent = -lag / like.new_tensor(_MEMORIES)
        # Very small weights are dropped, as subnormal numbers would slow the product down.
        weights = exponent.masked_fill((lag < 0) | (exponent < -30), -math.inf).exp()
        self.origins, self.weights = origins, weights.flatten(1)

    def __call__(self, x: Tensor, valid: Tensor) -> Tensor:
        """[series, channels, time] -> [series, origins, channels × memories], of the valid rows."""
        total, weight = (y.to(x.dtype) @ self.weights for y in (x * valid, valid))
        means = (total / weight.clamp(min=1e-20)).unflatten(-1, (-1, len(_MEMORIES)))
        return means.transpose(1, 2).flatten(2)


def _patches(x: Tensor, origins: Tensor, length: int) -> Tensor:
    return pad(x, (length - 1, 0)).unfold(-1, length, 1)[:, origins]


def _patch_features(change: Tensor, seen: Tensor, folds: Folds, origins: Tensor) -> list[Tensor]:
    """The patch less its last value; that less each of two seasons; and the latter's changes."""
    length = seen.shape[-1]
    patch = _patches(change.cumsum(-1), origins, length)
    patch = (patch - patch[..., -1:]) * seen
    seasons = folds.curves(origins, torch.arange(1 - length, 1, device=seen.device), slice(1, 3))
    quick, slow = ((patch - season) * seen for season in seasons.unbind(1))
    return [patch, quick, slow, pad(slow.diff() * seen[..., :-1], (1, 0)) * seen]


def _running_features(
    change: Tensor, series: PatchSeries, age: Tensor, folds: Folds, running: _RunningMeans
) -> list[Tensor]:
    """Running means: of the level, of the changes, and of how well each fold predicted them."""
    level, period = change.cumsum(-1), series.period[:, None]
    observed, age = series.observed[:, None], age[:, None]
    moved = observed & (age > 0)
    persistence = change.sign() * pad(change, (1, -1))
    drift = 4 * (level - delayed(level, period)) / period
    return [
        running(level[:, None], observed) - level[:, running.origins, None],
        running(torch.stack([change, persistence], 1), moved),
        running(torch.stack([drift, drift.abs()], 1), observed & (age >= period[:, None])),
        running((change[:, None] - folds.expected).abs(), folds.ready & moved),
        running(change[:, None] * folds.expected.sign(), folds.ready & moved),
    ]
