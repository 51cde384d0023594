"""What Auto's members say of a batch, brought within reason and into one form."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from zoo.core.local import LocalForecaster
from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.models.ensembles.member import LOCAL_SCORES, Member
from zoo.models.ensembles.pooled.network import PooledNetwork
from zoo.models.frozen.anomalies import is_zero
from zoo.models.frozen.repairs import zero_of
from zoo.models.pretrained.pretrained import Pretrained
from zoo.models.statistical.croston import Croston

INTERMITTENT = 0.4
"""The share of zeros from which a series may be intermittent."""

_BAND = 1  # in LOCAL_SCORES, from each end: the 99% interval
_WRONG_FORM = 0.1  # local intervals take their model's form as true; this much wider for each score
_LEAST_SIZE = 0.02  # of the training rows' deviation, so that a flat window is no certainty


class Opinions(NamedTuple):
    """The members' view of a batch."""

    points: Tensor
    """[batch, horizon, targets, members + 1]: their forecasts, then the local models' median."""
    offsets: Tensor
    """[LOCAL_SCORES, batch, horizon or 1, targets]: the quantiles of the error that they expect."""
    apart: Tensor
    """[batch, 1, targets]: True for a thin or intermittent window. Validation says little about
    those, so the last of `points` is their forecast, and `offsets` stand as they are."""


def is_local(member: Member) -> bool:
    """Whether it is fitted to each series on its own."""
    return isinstance(member.model, LocalForecaster)


def longest_harmless_gap(spec: DataSpec) -> int:
    """Empty last rows, up to which a model of the look-back may take them as filled in."""
    return max(spec.horizon // 2, 2) + len(spec.closed or ())


def ask(member: Member, batch: Batch, scaler: Scaler, long: bool) -> Tensor:
    """A member's forecast and any quantiles: [1 or 1 + LOCAL_SCORES, batch, horizon, targets].

    Among long series a local model stands by for the thin windows, and gives NaN for the others.
    """
    if not is_local(member):
        quantiles = isinstance(member.model, PooledNetwork)
        return member(batch, scaler, True) if quantiles else member(batch, scaler)[None]
    if not long:
        return member(batch, scaler, True)
    shape = len(batch.past), member.spec.horizon, member.spec.n_targets
    if not (rows := _thin(batch, member.spec).flatten(1).any(1)).any():
        return batch.past.new_tensor(torch.nan).expand(1, *shape)
    answer = batch.past.new_full((1 + len(LOCAL_SCORES), *shape), torch.nan)
    answer[:, rows] = member(Batch(*(x[rows] for x in batch)), scaler, True)
    return answer


def gather(
    answers: Sequence[tuple[Member, Tensor]],
    batch: Batch,
    spec: DataSpec,
    scaler: Scaler,
    long: bool,
) -> Opinions:
    """From each member's answer to `ask`.

    No forecast leaves the local models' 99% interval, or the reach of the series' own history.
    That holds whatever rows a member was fitted to, so a refit cannot run away either.
    """
    croston = [x for member, x in answers if isinstance(member.model, Croston)]
    local = [
        (member, x)
        for member, x in answers
        if is_local(member) and not isinstance(member.model, Croston)
    ]
    network = [x[1:] - x[0] for member, x in answers if isinstance(member.model, PooledNetwork)]
    median, apart = _median([x for _, x in local]), _thin(batch, spec)
    scores = LOCAL_SCORES.to(batch.past)[:, None, None, None]
    if croston:  # the statistical models give the mean demand; a network's median would mostly be 0
        rare = _intermittent(batch, spec, scaler)
        means = [x for member, x in local if not isinstance(member.model, Pretrained)]
        median = torch.where(rare, _median(means), median) if len(means) < len(local) else median

    points = torch.stack([x[0] for _, x in answers] + [median[0]], -1)
    if long:
        offsets = network[0] if network else scores * _size(batch, spec)
    else:
        points = points.clamp(median[1 + _BAND, ..., None], median[-1 - _BAND, ..., None])
    if len(median) > 1:
        gap, count = _gap_and_count(batch, spec)
        alone = (median[1:] - median[0]) * (1 + _WRONG_FORM * scores.abs())
        alone *= (1 + gap / count.clamp(min=1)).sqrt().clamp(max=2)
        if not long:
            offsets = (median[1:] - median[0] + network[0]) / 2 if network else alone
        offsets = torch.where(apart, alone, offsets)
    if croston:
        offsets, apart = torch.where(rare, croston[0][1:] - median[0], offsets), apart | rare
    low, high, last = _reach(batch, spec)
    return Opinions(torch.where(points.isnan(), last, points.clamp(low, high)), offsets, apart)


def _median(answers: list[Tensor]) -> Tensor:
    """Step by step and quantile by quantile (Petropoulos and Svetunkov, 2020)."""
    ordered = torch.stack(answers, -1).sort().values if len(answers) > 1 else answers[0][..., None]
    return (ordered[..., (len(answers) - 1) // 2] + ordered[..., len(answers) // 2]) / 2


def _reach(batch: Batch, spec: DataSpec) -> tuple[Tensor, Tensor, Tensor]:
    """The lowest and highest forecast that the history makes thinkable, and its last value."""
    past = batch.past[..., : spec.n_targets, None]
    low, high = past.amin(1, keepdim=True), past.amax(1, keepdim=True)
    steps = torch.arange(1, spec.horizon + 1, device=past.device)[:, None]
    gap, count = _gap_and_count(batch, spec)
    # A trend may go on at twice its mean pace, and a known covariate may do what it never did.
    slack = (1 + 2 * (gap + steps) / count.clamp(min=1))[..., None] * (3 if spec.n_known else 1)
    room = slack * (high - low).clamp(min=1)
    return low - room, high + room, past[:, -1:]


def _gap_and_count(batch: Batch, spec: DataSpec) -> tuple[Tensor, Tensor]:
    """The empty last rows, and those from the first value to the last, each [batch, 1, targets]."""
    seen = batch.observed[..., : spec.n_targets]
    if seen.all():
        count = torch.full_like(seen[:, :1], seen.shape[1], dtype=torch.int64)
        return 0 * count, count
    gap, padding = ((x.cumsum(1) == 0).sum(1, keepdim=True) for x in (seen.flip(1), seen))
    return gap, (seen.shape[1] - gap - padding).clamp(min=0)


def _thin(batch: Batch, spec: DataSpec) -> Tensor:
    gap, count = _gap_and_count(batch, spec)
    return (gap > longest_harmless_gap(spec)) | (count < spec.lookback / 2)


def _intermittent(batch: Batch, spec: DataSpec, scaler: Scaler) -> Tensor:
    """Never negative and often 0, and not merely at the same times of each season."""
    past, seen = (x[..., : spec.n_targets] for x in (batch.past, batch.observed))
    zero = zero_of(batch, scaler).to(past)
    zeros, lag = is_zero(past, zero) & seen, min(spec.season_length, past.shape[1] // 2) or 1
    demands = seen & ~zeros
    surprises = (demands[:, lag:] & zeros[:, :-lag]).sum(1) >= (
        demands[:, lag:] & seen[:, :-lag]
    ).sum(1) / 4
    often = zeros.sum(1) > INTERMITTENT * seen.sum(1)
    return (often & surprises & ~(demands & (past < zero)).any(1))[:, None]


def _size(batch: Batch, spec: DataSpec) -> Tensor:
    """[batch, 1, targets]: the mean absolute seasonal change, mostly that of the last seasons."""
    past = batch.past[:, -spec.lookback :, : spec.n_targets]
    lag = spec.season_length if past.shape[1] >= 2 * spec.season_length else 1
    change = (past[:, lag:] - past[:, :-lag]).abs()
    recent, overall = (x.mean(1, keepdim=True) for x in (change[:, -max(7 * lag, 48) :], change))
    return recent.lerp(overall, 0.25).nan_to_num(1.0) + _LEAST_SIZE
