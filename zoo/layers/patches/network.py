"""The network of `PatchDecoder`."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from zoo.layers.basic.precision import full_precision
from zoo.layers.outputs.quantile_grid import PROBABILITIES
from zoo.layers.patches.horizon_head import HorizonHead
from zoo.layers.patches.patching import PatchSeries, Tokens, compress, n_features, tokenize
from zoo.layers.transformer.blueprint import Blueprint

STEPS_IN_A_LOSS = 24
_FASTER = 3  # no quantile outruns the largest change so far by more than this factor
LEAST_TRAINED_HISTORY = 4
"""A forecast from fewer values than this counts in no loss."""


class PatchSizes(NamedTuple):
    """The sizes, which `PatchDecoder` documents."""

    d_model: int
    n_heads: int
    d_ff: int
    decoder_layers: int
    head_layers: int
    patch_length: int
    stride: int
    context: int

    def reach(self, period: int) -> int:
        """The most rows that are read."""
        return max(2 * self.context, 8 * period)


class Block(nn.Module):
    """Causal self-attention, if it has any, then the feed-forward block."""

    def __init__(self, blueprint: Blueprint, attends: bool) -> None:
        super().__init__()
        attention = [blueprint.multi_head("full", causal=True)] if attends else []
        self.parts = nn.ModuleList([*attention, blueprint.feed_forward()])
        self.residuals = nn.ModuleList(blueprint.residual() for _ in self.parts)

    def forward(self, x: Tensor) -> Tensor:
        """[batch, tokens, d_model] -> the same."""
        for residual, part in zip(self.residuals, self.parts, strict=True):
            x = residual(x, part)
        return x


class PatchNetwork(nn.Module):
    """Tokens, causal attention between them, and a head that forecasts from each."""

    def __init__(self, shape: PatchSizes) -> None:
        super().__init__()
        self.sizes = shape
        blueprint = Blueprint(shape.d_model, shape.n_heads, shape.d_ff, norm="pre")
        self.embedding = nn.Linear(n_features(shape.patch_length), shape.d_model)
        self.stem = Block(blueprint, attends=False)
        self.decoder = nn.Sequential(*(Block(blueprint, True) for _ in range(shape.decoder_layers)))
        self.dense = nn.Sequential(*(Block(blueprint, False) for _ in range(shape.head_layers)))
        self.norm, self.head = blueprint.final_norm(), HorizonHead(shape.d_model)

    def forward(self, series: PatchSeries, horizon: int) -> Tensor:
        """[series, horizon, quantiles], on the scale of the values."""
        steps = torch.arange(1, horizon + 1, device=series.values.device)
        tokens, quantiles = self.forecasts(series, steps, every_token=False)
        # Without a cap, the upper quantiles would extrapolate a few first sales exponentially.
        begun = series.observed.cumsum(1) > 0
        fastest = pad(series.values.diff().abs() * begun[:, :-1], (1, 0)).amax(1)
        limit = (_FASTER * fastest[:, None] * (steps + _FASTER))[..., None].to(quantiles.dtype)
        moves = tokens.unit[..., None] * quantiles[:, 0].mT
        return tokens.last[..., None] + moves.clamp(-limit, limit)

    def loss(self, series: PatchSeries, future: Tensor, mask: Tensor, every_token: bool) -> Tensor:
        """The pinball loss of the compressed forecasts, so that no series or value dominates.

        Args:
            series: The histories.
            future, mask: [series, horizon], what followed and where it is known.
            every_token: Forecast from each, at a sample of the steps, and not from the last alone.
        """
        horizon = future.shape[1]
        steps = sample_of_steps(horizon) if every_token else torch.arange(1, horizon + 1)
        tokens, quantiles = self.forecasts(series, steps := steps.to(future.device), every_token)
        rows, unit = tokens.origins[:, None] + steps, tokens.unit[..., None]
        actual = torch.cat([series.values, future], 1)[:, rows] - tokens.last[..., None]
        enough = series.observed.cumsum(1)[:, tokens.origins, None] >= LEAST_TRAINED_HISTORY
        counted = torch.cat([series.observed, mask], 1)[:, rows] & enough & (unit > 0)
        error = compress(actual / unit.where(unit > 0, 1))[..., None, :] - compress(quantiles)
        losses = error * (error.new_tensor(PROBABILITIES)[:, None] - (error < 0).to(error.dtype))
        return (losses.mean(-2) * counted).sum() / counted.sum().clamp(min=1)

    def forecasts(
        self, series: PatchSeries, steps: Tensor, every_token: bool
    ) -> tuple[Tokens, Tensor]:
        """Tokens, and [series, tokens, quantiles, steps] from their last values in their units."""
        rows, shape = series.values.shape[1], self.sizes
        back = torch.arange(0, min(rows, shape.context), shape.stride, device=steps.device)
        with full_precision(series.values, series.zero) as (values, zero):
            series = series._replace(values=values, zero=zero)
            tokens = tokenize(series, rows - 1 - back.flip(0), shape.patch_length)
        # Tokens of mere padding are moved to the end, where causal attention hides them.
        padding = (series.observed.cumsum(1)[:, tokens.origins] == 0).sum(1, keepdim=True)
        states = self.decoder(self.stem(_rolled(self.embedding(tokens.features), padding)))
        states = _rolled(states, -padding)
        if not every_token:
            tokens, states = tokens.newest(), states[:, -1:]
        with full_precision(self.norm(self.dense(states))) as (states,):
            unit = tokens.unit.where(tokens.unit > 0, 1)[..., None, None]
            curves = tokens.folds.curves(tokens.origins, steps).transpose(1, 2) / unit
            return tokens, self.head(states, curves, tokens.zero[..., None], steps)


def _rolled(x: Tensor, shift: Tensor) -> Tensor:
    """[series, tokens, width], each series starting from its token `shift`, [series, 1]."""
    series, tokens = (torch.arange(size, device=x.device) for size in x.shape[:2])
    order = series[:, None] * len(tokens) + (tokens + shift) % len(tokens)
    return x.flatten(0, 1).index_select(0, order.flatten()).view_as(x)


def sample_of_steps(horizon: int, at_random: bool = True) -> Tensor:
    """Every step of a short horizon; of a long one, a stratified sample that favours the near."""
    if horizon <= STEPS_IN_A_LOSS:
        return torch.arange(1, horizon + 1)
    jitter = torch.rand(STEPS_IN_A_LOSS) if at_random else 0.5
    shares = (torch.arange(STEPS_IN_A_LOSS) + jitter) / STEPS_IN_A_LOSS
    return (8 * (1 + horizon / 8) ** shares - 7).long().clamp(1, horizon)
