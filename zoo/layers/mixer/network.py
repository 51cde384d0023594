"""The learnt part of `CurveMixer`."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import gelu

from zoo.layers.basic.precision import full_precision
from zoo.layers.mixer.curves import Curves
from zoo.layers.mixer.history import History, Series, by_length
from zoo.layers.mixer.limits import above_troughs, clamp_to_range, never_falling, without_backlogs
from zoo.layers.mixer.summary import summarize
from zoo.layers.outputs.quantile_grid import MEDIAN, PROBABILITIES, gaussian_ladder
from zoo.layers.patches.network import Block
from zoo.layers.patches.patching import asinh, compress
from zoo.layers.series import masked
from zoo.layers.transformer.blueprint import Blueprint

_LINEAR = 10  # units, beyond which a curve is compressed, lest one odd value rule the median


class MixerSizes(NamedTuple):
    """The sizes, which `CurveMixer` documents."""

    d_model: int
    d_ff: int
    encoder_layers: int
    d_head: int
    head_layers: int


class Inputs(NamedTuple):
    """What the network is given. Values are from the first guess, in the unit of each step."""

    summary: Tensor
    """[series, features]"""
    features: Tensor
    """[series, steps, features]"""
    corrections: Tensor
    """[series, steps, curves]"""
    ranges: Tensor
    """[series, steps, sources, quantiles]"""
    sampled: Tensor
    """[series, steps, sources]"""
    floor: Tensor
    """[series, steps]"""
    guess: Tensor
    """[series, steps], on the scale of the given values."""
    unit: Tensor
    """[series, steps], likewise; 0 for a constant series."""
    beyond: Tensor
    """[series, steps]: each step over the furthest that training meets, and at least 1."""


@torch.no_grad()
def prepare(series: Series, steps: Tensor) -> Inputs:
    """Everything that needs no weights, for the given steps ahead."""
    with full_precision(series.values, series.zero, series.calendar) as (values, zero, calendar):
        history = History(Series(values, series.observed, zero, calendar))
        curves = Curves(history, steps)
        spread, guess = curves.spread, curves.guess
        corrections = curves.corrections / spread[:, None]
        ranges = (curves.ranges - guess[:, None, :, None]) / spread[:, None, :, None]
        ranges = ranges * curves.sampled[..., None]
        middle = ranges[..., MEDIAN]
        widths = torch.cat([ranges[..., -2] - middle, middle - ranges[..., 1]], 1)
        sizes = compress(torch.cat([corrections, middle, widths], 1))
        return Inputs(
            summarize(history),
            torch.cat([sizes, curves.facts], 1).clamp(-8, 8).mT.contiguous(),
            _LINEAR * asinh(corrections / _LINEAR).mT.contiguous(),
            ranges.transpose(1, 2).contiguous(),
            curves.sampled.mT,
            (history.floor - guess) / spread,
            history.origin + history.unit * guess,
            history.unit * spread,
            (steps / curves.reached).clamp(min=1),
        )


class MixerNetwork(nn.Module):
    """An encoder reads the history's summary, and steers a small network that runs on each step.

    That one weighs the curves into a median, and puts gaps around it. It then mixes these
    quantiles with those of past values, which is how a bounded series stays within its bounds.
    """

    ladder: Tensor

    def __init__(self, sizes: MixerSizes) -> None:
        super().__init__()
        self.sizes, example = sizes, _example()
        blueprint = Blueprint(sizes.d_model, n_heads=1, d_ff=sizes.d_ff, norm="pre")
        self.encoder = nn.Sequential(
            nn.Linear(example.summary.shape[-1], sizes.d_model),
            *(Block(blueprint, attends=False) for _ in range(sizes.encoder_layers)),
            blueprint.final_norm(),
        )
        self.embedding = nn.Linear(example.features.shape[-1], sizes.d_head)
        self.steering = nn.Linear(sizes.d_model, (1 + sizes.head_layers) * sizes.d_head)
        self.hidden = nn.ModuleList(
            nn.Linear(sizes.d_head, sizes.d_head) for _ in range(sizes.head_layers)
        )
        n_curves, n_sources = example.corrections.shape[-1], example.sampled.shape[-1]
        self.outputs = [n_curves, 1, 1, len(PROBABILITIES) - 1, n_sources]
        self.output = nn.Linear(sizes.d_head, sum(self.outputs))
        nn.init.zeros_(self.output.weight)
        nn.init.zeros_(self.output.bias)
        self.register_buffer("ladder", gaussian_ladder(), persistent=False)

    def forward(self, inputs: Inputs) -> Tensor:
        """[series, steps, quantiles], from the first guess and in the unit of each step."""
        return self.decode(self.encoder(inputs.summary), inputs)

    def decode(self, state: Tensor, inputs: Inputs) -> Tensor:
        """The rest of `forward`, from the encoder's [series, d_model]."""
        shift, *gains = self.steering(state)[:, None].split(self.sizes.d_head, -1)
        x = self.embedding(inputs.features) + shift
        for layer, gain in zip(self.hidden, gains, strict=True):
            x = x + layer(gelu(x) * (1 + gain))
        normed = x * (x.square().mean(-1, keepdim=True) + 1e-4).rsqrt()
        with full_precision(self.output(normed)) as (x,):
            weights, offset, spread, gaps, sources = x.split(self.outputs, -1)
            median = 0.1 * (weights * inputs.corrections).sum(-1, keepdim=True) + offset
            gaps = (gaps + spread).clamp(-12, 8).exp() * inputs.beyond[..., None] ** 0.25
            own = median + gaps @ self.ladder.T
            shares = (2 * sources - 3).clamp(max=15).exp() * inputs.sampled
            mixed = own + (shares[..., None] * inputs.ranges).sum(-2)
            return (mixed / (1 + shares.sum(-1, keepdim=True))).maximum(inputs.floor[..., None])

    def forecast(self, series: Series, horizon: int, floored: bool = True) -> Tensor:
        """[series, horizon, quantiles], as `forecasts` gives them."""
        return forecasts([self], series, horizon, floored)[0]

    def loss(self, inputs: Inputs, actual: Tensor, mask: Tensor) -> Tensor:
        """For training: the pinball loss in units of each forecast's own width, compressed.

        So no series and no value dominates a step. Quantiles pass through a rising function
        unchanged, so they stay true. As its unit moves with the network, it compares no models.

        Args:
            inputs: From `prepare`.
            actual, mask: [series, steps], what followed and where it counts.
        """
        quantiles, (actual, counted) = self(inputs), _scaled_targets(inputs, actual, mask)
        fixed = quantiles.detach()
        median, width = fixed[..., MEDIAN, None], fixed[..., -2:-1] - fixed[..., 1:2]
        unit = width / 2 + width.mean(1, keepdim=True) + 0.3
        losses = _pinball(
            ((actual - median) / unit).asinh() - ((quantiles - median) / unit).asinh()
        )
        return 3 * masked.mean(losses.flatten(), counted.flatten())[0]

    def error(self, inputs: Inputs, actual: Tensor, mask: Tensor) -> Tensor:
        """For validation: the series' mean log(1 + pinball loss), in the steps' units."""
        actual, counted = _scaled_targets(inputs, actual, mask)
        losses = masked.mean(_pinball(actual - self(inputs)), counted)[:, 0]
        return masked.mean(losses.log1p(), counted.any(1))[0]


def forecasts(
    networks: Sequence[MixerNetwork], series: Series, horizon: int, floored: bool
) -> list[Tensor]:
    """Each network's [series, horizon, quantiles], on the scale of the values.

    Most of the time goes into `prepare`, which the networks share, as they may share an encoder. A
    series that was never negative stays so if it is `floored`, or has rested on 0.
    """
    steps = torch.arange(1, horizon + 1, device=series.values.device)
    shape = len(series.values), horizon, len(PROBABILITIES)
    results = [series.values.new_empty(shape) for _ in networks]
    for rows, part in by_length(series, horizon):
        smoothed = without_backlogs(part.values, part.observed)
        inputs = prepare(part._replace(values=smoothed), steps)
        if not floored:
            above = part.values > part.zero[:, None] + 1e-6 * part.zero[:, None].abs()
            free = (above | ~part.observed).all(1, keepdim=True)
            inputs = inputs._replace(floor=inputs.floor.masked_fill(free, -torch.inf))
        states = {x: x(inputs.summary) for x in {network.encoder for network in networks}}
        for network, quantiles in zip(networks, results, strict=True):
            found = network.decode(states[network.encoder], inputs)
            found = inputs.guess[..., None] + inputs.unit[..., None] * found
            for limit in clamp_to_range, above_troughs, never_falling:
                found = limit(found.to(quantiles.dtype), part.values, part.observed)
            quantiles[rows] = found
    return results


def _scaled_targets(inputs: Inputs, actual: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
    """[series, steps, 1] on the scale of the network's output, and where they count."""
    counted = mask & (inputs.unit > 0)
    scaled = ((actual - inputs.guess) / inputs.unit).clamp(-1e9, 1e9)
    return scaled.where(counted, 0)[..., None], counted


def _pinball(error: Tensor) -> Tensor:
    return (error * (error.new_tensor(PROBABILITIES) - (error < 0).to(error.dtype))).mean(-1)


@cache
def _example() -> Inputs:
    """It gives the numbers of features."""
    values = torch.arange(16.0, device="cpu")[None]
    series = Series(values, values >= 0, values[:, 0], values[:, 1:3])
    return prepare(series, values[0, 1:2].long())
