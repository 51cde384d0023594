"""A small network of quantiles that reads every kind of covariate."""

import math

import torch
from torch import Tensor, nn
from torch.nn.functional import softplus

from zoo.core.forecaster import Forecaster
from zoo.core.predictor import Distribution, OnePass
from zoo.data.batch import Batch, Window
from zoo.data.spec import DataSpec
from zoo.layers.patches.patching import asinh
from zoo.metrics.losses import masked_mean, pinball
from zoo.models.ensembles.pooled.units import Units, per_target, recent_rows

_PROBABILITIES = (0.025, 0.1, 0.3, 0.5, 0.7, 0.9, 0.975)
_MEDIAN = len(_PROBABILITIES) // 2
_CLOCKS = {"hour": 24, "weekday": 7}
_LINEAR_RANGE = 4.0  # in the window's units; beyond it values are compressed
_PROJECTED, _CONTEXT, _STEP_WIDTH = 4, 16, 64


class PooledNetwork(Forecaster, OnePass):
    """A perceptron from the look-back to the horizon's quantiles, in each window's own units.

    Values pass through asinh, which keeps quantiles and bounds what an extreme one can teach. As
    in TiDE (Das et al., 2023), covariates are projected to a few channels, and a second perceptron
    corrects each step by the known covariates of that step.

    Args:
        spec: The data's description.
        width: Of the two hidden layers.
    """

    probabilities: Tensor

    def __init__(self, spec: DataSpec, width: int = 256) -> None:
        super().__init__(spec, learning_rate=3e-3, schedule="cosine")
        self.register_buffer("probabilities", torch.tensor(_PROBABILITIES), persistent=False)
        self.clocks = {spec.calendar.index(x): n for x, n in _CLOCKS.items() if x in spec.calendar}
        n_past, n_clock = spec.n_inputs - spec.n_targets, 2 * len(self.clocks)
        inputs = spec.lookback + 3 + n_clock + spec.n_static
        self.past = nn.Linear(n_past, min(n_past, _PROJECTED)) if n_past else None
        self.known = nn.Linear(spec.n_known, _PROJECTED) if spec.n_known else None
        inputs += recent_rows(spec) * min(n_past, _PROJECTED)
        inputs += (recent_rows(spec) + spec.horizon) * _PROJECTED * bool(spec.n_known)
        self.encoder = nn.Sequential(
            nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU()
        )
        self.head = nn.Linear(width, spec.horizon * len(_PROBABILITIES))
        self.skip = nn.Linear(spec.lookback, spec.horizon)
        nn.init.zeros_(self.skip.weight)
        if spec.n_known:
            self.context = nn.Linear(width, _CONTEXT)
            self.step = nn.Sequential(
                nn.Linear(_CONTEXT + 3 * spec.n_known + n_clock + 2, _STEP_WIDTH),
                nn.ReLU(),
                nn.Linear(_STEP_WIDTH, _STEP_WIDTH // 2),
                nn.ReLU(),
                nn.Linear(_STEP_WIDTH // 2, len(_PROBABILITIES)),
            )

    def infer(self, batch: Batch) -> Distribution:
        level, scale = units = Units.of(batch, self.spec)
        found = self._compressed(batch, units).float() / _LINEAR_RANGE
        found = level[..., None] + scale[..., None] * _LINEAR_RANGE * found.clamp(-6, 6).sinh()
        return Distribution(found[..., _MEDIAN], lambda: (self.probabilities, found))

    def training_step(self, window: Window, index: int) -> Tensor:
        return self.loss(window.target, window)

    def loss(self, forecast: Tensor, window: Window) -> Tensor:
        units = Units.of(window.batch, self.spec)
        target = _compress((window.target - units.level) / units.scale)
        losses = pinball(self._compressed(window.batch, units), target, self.probabilities)
        return masked_mean(losses.mean(-1), window.mask)

    def _compressed(self, batch: Batch, units: Units) -> Tensor:
        """[batch, horizon, targets, probabilities], ascending."""
        spec, recent = self.spec, recent_rows(self.spec)
        past = _compress((batch.past[..., : spec.n_targets] - units.level) / units.scale).mT
        above_zero = units.level - self.scaler.zero(batch.series, batch.past)
        seen = batch.observed[..., : spec.n_targets].to(past).mean(1, keepdim=True)
        # A covariate's effect is of a fixed size, so its share of the window's scale varies.
        size = units.scale.log().clamp(-4, 4) / 2 * (spec.n_known > 0 or self.past is not None)
        clock = self._clock(batch.future_calendar)
        shared = [clock[:, :1], batch.static]
        if self.past is not None:
            shared.append(self.past(_compress(batch.past[:, -recent:, spec.n_targets :])))
        known = _compress(torch.cat([batch.past_known, batch.future_known], 1))
        usual = known[:, : spec.lookback].mean(1, keepdim=True)
        if self.known is not None:
            shared.append(self.known(known[:, spec.lookback - recent :] - usual))
        own = [past, (above_zero / units.scale).asinh().mT / 2 - 1, seen.mT - 1, size.mT]
        hidden = self.encoder(torch.cat([*own, *(per_target(x, spec) for x in shared)], -1))
        out = self.head(hidden).unflatten(-1, (spec.horizon, -1))
        centre = self.skip(past)[..., None]
        if self.known is not None:
            season = min(spec.season_length, spec.lookback)
            alike = torch.arange(spec.horizon, device=past.device) % season + spec.lookback - season
            ahead = known[:, spec.lookback :]
            steps = torch.cat([ahead, ahead - usual, ahead - known[:, alike], clock], -1)[:, None]
            parts = steps, self.context(hidden)[:, :, None], past[..., alike, None], centre
            out = out + self.step(torch.cat([x.expand(*out.shape[:3], -1) for x in parts], -1))
        ladder = softplus(out - 1).cumsum(-1)
        centre = centre + out[..., :1]
        return (centre + ladder - ladder[..., _MEDIAN, None]).transpose(1, 2)

    def _clock(self, calendar: Tensor) -> Tensor:
        """[batch, horizon, 2 × clocks]: the hour and the weekday, each as a point on a circle."""
        turns = calendar.new_tensor([2 * math.pi * (n - 1) / n for n in self.clocks.values()])
        angles = calendar[..., list(self.clocks)] * turns
        return torch.cat([angles.sin(), angles.cos()], -1)


def _compress(x: Tensor) -> Tensor:
    return _LINEAR_RANGE * asinh(x / _LINEAR_RANGE)
