"""The learnt part of `CurveMixer`."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import gelu, pad

from zoo.layers.basic.precision import full_precision
from zoo.layers.mixer.history import Series, by_length
from zoo.layers.mixer.inputs import Inputs, prepare
from zoo.layers.mixer.limits import within_reach
from zoo.layers.mixer.running_totals import never_falling, without_backlogs
from zoo.layers.mixer.trends import WHOLE
from zoo.layers.outputs.quantile_grid import (
    MASSES,
    MEDIAN,
    NORMAL_SCORES,
    PROBABILITIES,
    Forecast,
    gaussian_ladder,
)
from zoo.layers.patches.network import Block
from zoo.layers.series import masked
from zoo.layers.transformer.blueprint import Blueprint

_LEAST_LOGIT = -5.0  # at and below which a scenario has no share at all
_MEAN_WEIGHT = 0.15  # of the mean's loss, beside that of the quantiles
_GROWING = "encoder.0.weight", "embedding.weight", "output.weight", "output.bias"


class MixerSizes(NamedTuple):
    """The sizes, which `CurveMixer` documents."""

    d_model: int
    d_ff: int
    encoder_layers: int
    d_head: int
    head_layers: int


class MixerNetwork(nn.Module):
    """An encoder reads the history's summary, and steers a small network that runs on each step.

    That one weighs the curves into a median, and puts gaps around it. It then mixes these
    quantiles with those of past values, which is how a bounded series stays within its bounds, and
    with the `Scenarios`. The mean is learnt too, since quantiles say little of a rare demand.
    """

    ladder: Tensor
    scores: Tensor
    masses: Tensor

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
        n_curves, n_sources, n_trends, n_regimes, n_means = (x.shape[2] for x in example[2:7])
        self.outputs = [n_curves, 1, 1, len(PROBABILITIES) - 1, n_sources]
        self.outputs += [n_trends, n_regimes, n_regimes, 1, n_means]
        self.output = nn.Linear(sizes.d_head, sum(self.outputs))
        nn.init.zeros_(self.output.weight)
        nn.init.zeros_(self.output.bias)
        constants = {"ladder": gaussian_ladder(), "scores": NORMAL_SCORES, "masses": MASSES}
        for name, constant in constants.items():
            self.register_buffer(name, constant.clone(), persistent=False)
        self.register_load_state_dict_pre_hook(_pad_older_weights)

    def forward(self, inputs: Inputs) -> Forecast:
        """From the first guess and in the unit of each step. The quantiles may cross."""
        return self.decode(self.encoder(inputs.summary), inputs)

    def decode(self, state: Tensor, inputs: Inputs) -> Forecast:
        """The rest of `forward`, from the encoder's [series, d_model]."""
        shift, *gains = self.steering(state)[:, None].split(self.sizes.d_head, -1)
        x = self.embedding(inputs.features) + shift
        for layer, gain in zip(self.hidden, gains, strict=True):
            x = x + layer(gelu(x) * (1 + gain))
        normed = x * (x.square().mean(-1, keepdim=True) + 1e-4).rsqrt()
        with full_precision(self.output(normed)) as (x,):
            *for_quantiles, skew, means = x.split(self.outputs, -1)
            quantiles = self._quantiles(inputs, *for_quantiles)
            fixed, shares = quantiles.detach(), _share(means) * inputs.usable
            own = fixed @ self.masses + 0.1 * skew[..., 0] * (fixed[..., -1] - fixed[..., 0])
            return Forecast(
                (own + (shares * inputs.means).sum(-1)) / (1 + shares.sum(-1)), quantiles
            )

    def _quantiles(self, inputs: Inputs, *outputs: Tensor) -> Tensor:
        weights, offset, spread, gaps, sources, trends, regimes, tilts = outputs
        median, shares = 0.1 * (weights * inputs.corrections).sum(-1, True) + offset, _share(trends)
        median = (median + (shares * inputs.trends).sum(-1, True)) / (1 + shares.sum(-1, True))
        gaps = (gaps + spread).clamp(-12, 8).exp() * inputs.beyond[..., None] ** 0.25
        own = median + gaps @ self.ladder.T

        n_regimes, n_sources = regimes.shape[-1], sources.shape[-1]
        is_regime, is_source = inputs.usable[..., : n_regimes + n_sources].split(
            [n_regimes, n_sources], -1
        )
        shares = (2 * sources - 3).clamp(max=15).exp() * is_source
        # A regime may hold only the low or the high quantiles, as when a stock-out may end.
        tilted = _share(regimes[..., None] + tilts[..., None] * self.scores) * is_regime[..., None]
        mixed = (
            own + (shares[..., None] * inputs.ranges).sum(-2) + (tilted * inputs.regimes).sum(-2)
        )
        mixed = mixed / (1 + shares.sum(-1, True) + tilted.sum(-2))
        return mixed.maximum(inputs.floor[..., None])

    def forecast(self, series: Series, horizon: int, floored: bool = True) -> Forecast:
        """As `forecasts` gives it."""
        return forecasts([self], series, horizon, floored)[0]

    def loss(self, inputs: Inputs, actual: Tensor, mask: Tensor) -> Tensor:
        """For training: the pinball loss in units of each forecast's own width, compressed.

        So no series and no value dominates a step. Quantiles pass through a rising function
        unchanged, so they stay true. As its unit moves with the network, it compares no models.

        Args:
            inputs: From `prepare`.
            actual, mask: [series, steps], what followed and where it counts.
        """
        (mean, quantiles), (actual, counted) = self(inputs), _scaled_targets(inputs, actual, mask)
        fixed = quantiles.detach()
        median, width = fixed[..., MEDIAN, None], (fixed[..., -2:-1] - fixed[..., 1:2]).abs()
        unit = width / 2 + width.mean(1, keepdim=True) + 0.3
        losses = _pinball(
            ((actual - median) / unit).asinh() - ((quantiles - median) / unit).asinh()
        )
        of_mean = _huber(actual[..., 0], mean, fixed, unit[..., 0], inputs)
        return masked.mean((3 * losses + _MEAN_WEIGHT * of_mean).flatten(), counted.flatten())[0]

    def error(self, inputs: Inputs, actual: Tensor, mask: Tensor) -> Tensor:
        """For validation: the series' mean log(1 + pinball loss), in the steps' units."""
        actual, counted = _scaled_targets(inputs, actual, mask)
        losses = masked.mean(_pinball(actual - self(inputs).quantiles), counted)[:, 0]
        return masked.mean(losses.log1p(), counted.any(1))[0]


def forecasts(
    networks: Sequence[MixerNetwork], series: Series, horizon: int, floored: bool
) -> list[Forecast]:
    """Each network's forecast, on the scale of the values.

    Most of the time goes into `prepare`, which the networks share, as they may share an encoder. A
    series that was never negative stays so if it is `floored`, or has rested on 0.
    """
    steps = torch.arange(1, horizon + 1, device=series.values.device)
    shape = len(series.values), horizon, len(PROBABILITIES)
    results = [Forecast(*map(series.values.new_empty, (shape[:2], shape))) for _ in networks]
    for rows, part in by_length(series, horizon):
        smoothed = without_backlogs(part.values, part.observed)
        inputs = prepare(part._replace(values=smoothed), steps)
        if not floored:
            above = part.values > part.zero[:, None] + part.slack
            free = (above | ~part.observed).all(1, keepdim=True)
            inputs = inputs._replace(floor=inputs.floor.masked_fill(free, -torch.inf))
        trends = inputs.guess[..., None] + inputs.unit[..., None] * inputs.trends[..., WHOLE]
        states = {x: x(inputs.summary) for x in {network.encoder for network in networks}}
        for network, result in zip(networks, results, strict=True):
            mean, found = network.decode(states[network.encoder], inputs)
            found = inputs.guess[..., None] + inputs.unit[..., None] * masked.ascending(found)
            mean = inputs.guess + inputs.unit * mean.maximum(inputs.floor)
            forecast = Forecast(*(x.to(part.values.dtype) for x in (mean, found)))
            forecast = within_reach(forecast, *part[:2], trends.to(part.values.dtype))
            result.mean[rows], result.quantiles[rows] = never_falling(forecast, *part[:2])
    return results


def _share(logit: Tensor) -> Tensor:
    """A weight beside 1. It is exactly 0 up to a logit of 0, where it still has a gradient."""
    smooth = (2 * logit + _LEAST_LOGIT).clamp(-20, 15).exp()
    return smooth - smooth.detach().clamp(max=math.exp(_LEAST_LOGIT))


def _huber(actual: Tensor, mean: Tensor, quantiles: Tensor, unit: Tensor, inputs: Inputs) -> Tensor:
    """[series, steps]: the squared error in units of its own expected size.

    Only far beyond both the forecast's range and the largest demand does it grow more slowly, so
    that a wild value teaches little and yet the mean stays a mean.
    """
    height = (mean.detach() - inputs.floor).clamp(0, 1e6).minimum(inputs.largest)
    width, skew = (
        (quantiles[..., -1] - quantiles[..., 0]).abs(),
        mean.detach() - quantiles[..., MEDIAN],
    )
    variance = unit.square() + (width / 8).square() + skew.square() + height * inputs.largest
    limit = 2 * width + 4 * unit + 2 * inputs.largest
    error = actual - mean
    held = error.detach().clamp(-limit, limit)
    return (held * (held / 2 + error - error.detach())) / variance


def _pad_older_weights(
    network: nn.Module, weights: dict[str, Tensor], prefix: str, *_: Any
) -> None:
    """Weights that were trained with fewer inputs and outputs give the later ones no part."""
    for name in (x for x in _GROWING if prefix + x in weights):
        weights[prefix + name] = padded_like(weights[prefix + name], network.get_parameter(name))


def padded_like(old: Tensor, new: Tensor) -> Tensor:
    """With zeros at the end of each axis that is shorter."""
    more = [max(y - x, 0) for x, y in zip(old.shape, new.shape, strict=False)]
    return pad(old, [x for size in reversed(more) for x in (0, size)]) if any(more) else old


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
