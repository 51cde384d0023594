"""DeepAR."""

from collections.abc import Callable
from typing import Any, Literal

import torch
from torch import Tensor, nn
from torch.quasirandom import SobolEngine

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Batch, Window
from zoo.data.spec import DataSpec
from zoo.layers.outputs.likelihoods import NegativeBinomial, StudentT
from zoo.layers.series.instance_norm import Moments
from zoo.metrics.losses import masked_mean
from zoo.models.attention.transformer import known_features
from zoo.models.recurrent.separation import Separation
from zoo.support.errors import ZooError, require_choice, require_positive, require_rate

LikelihoodKind = Literal["student_t", "negative_binomial"]

_PROBABILITIES = (0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99)
_PATHS_AT_ONCE = 4096
_REMEDY = "Use `--model.likelihood student_t`."


class DeepAR(Forecaster):
    """An LSTM that gives each step's distribution from the values before (Salinas et al., 2020).

    The forecast feeds each step's mean to the next. The intervals are quantiles of sample paths.

    Args:
        spec: The data's description.
        likelihood: Student's t, or the negative binomial for counts.
        hidden_size: The width of the hidden state.
        encoder_layers: LSTM layers.
        seasons: A step also reads its phase in up to this many earlier seasons of the look-back.
            With 0 it reads only the value before it, as in the paper.
        paths: Sample paths behind the intervals; a power of 2 spreads most evenly.
        seed: The seed of those paths.
        dropout: The dropout rate between the layers.
        loss: The validation loss of the forecast. Training maximises the likelihood.
        learning_rate: The highest learning rate.
    """

    uses = frozenset({"future_covariates", "static", "calendar"})

    def __init__(
        self,
        spec: DataSpec,
        likelihood: LikelihoodKind = "student_t",
        hidden_size: int = 32,
        encoder_layers: int = 1,
        seasons: int = 7,
        paths: int = 256,
        seed: int = 0,
        dropout: float = 0.1,
        learning_rate: float = 5e-3,
        **kwargs: Any,
    ) -> None:
        for name in (x for x in ("instance_norm", "reversion", "quantiles") if x in kwargs):
            raise ZooError(
                "DeepAR's likelihood gives its quantiles and scales each window, so "
                f"--model.{name} does not apply. Leave it out."
            )
        super().__init__(
            spec,
            instance_norm=False,
            reversion=0.0,
            quantiles=None,
            learning_rate=learning_rate,
            **kwargs,
        )
        require_choice("likelihood", likelihood, LikelihoodKind)
        require_positive("model", hidden_size=hidden_size, encoder_layers=encoder_layers)
        require_positive("model", paths=paths)
        require_rate(dropout=dropout)
        if seasons < 0:
            raise ZooError(f"--model.seasons cannot be negative, but it is {seasons}.")
        self.counts, self.paths, self.seed = likelihood == "negative_binomial", paths, seed
        if self.counts and (spec.transform != "none" or spec.differences):
            raise ZooError(f"Transformed or differenced values are not counts. {_REMEDY}")
        self.separation, season = Separation(spec, joint=False), spec.season_length
        reach = max(spec.lookback - season, 3 * spec.lookback // 4) if season > 1 else 0
        self.lags = [1, *range(season, reach + 1, season)[:seasons]]
        inputs = len(self.lags) + spec.n_calendar + spec.n_known + self.separation.spec.n_static
        dropout = dropout if encoder_layers > 1 else 0.0
        self.lstm = nn.LSTM(inputs, hidden_size, encoder_layers, batch_first=True, dropout=dropout)
        self.likelihood = NegativeBinomial if self.counts else StudentT
        self.output = nn.Linear(hidden_size, self.likelihood.n_parameters)

    def training_step(self, window: Window, index: int) -> Tensor:
        """The negative log-likelihood of the look-back and the horizon, with teacher forcing."""
        batch, n, first = window.batch, self.spec.n_targets, self.lags[-1]
        values = self._values(torch.cat([batch.past[..., :n], window.target], dim=1), batch)
        seen = self.separation.split(torch.cat([batch.observed[..., :n], window.mask], dim=1))
        if self.counts:
            values = _whole(values, seen)
        units = self.likelihood.units(values[:, : self.spec.lookback])
        hidden, _ = self._read(values[:, :-1], units, self._known(batch))
        density = self._distribution(hidden, units).log_density(values[:, first:])
        return -masked_mean(density + units.std.log(), seen[:, first:])

    def forward(self, batch: Batch) -> Tensor:
        past = self._values(batch.past[..., : self.spec.n_targets], batch)
        path = self._unroll(past, self._known(batch), 1, lambda step, _: step.mean)
        return self._scaled(path, batch)

    def predict_quantiles(self, batch: Batch, forecast: Tensor) -> tuple[Tensor, Tensor]:
        probabilities = torch.tensor(_PROBABILITIES, device=forecast.device)
        ranks = (probabilities * self.paths).long()
        # Every window has the same quasi-random numbers, so none depends on its batch.
        sobol = SobolEngine(2 * self.spec.horizon, scramble=True, seed=self.seed)
        uniforms = sobol.draw(self.paths).clamp(1e-7, 1 - 1e-7).to(forecast).split(2, dim=1)

        def quantiles(past: Tensor, known: Tensor) -> Tensor:
            paths = self._unroll(past, known, self.paths, lambda step, i: step.draw(uniforms[i]))
            return paths.sort().values[..., ranks]

        past = self._values(batch.past[..., : self.spec.n_targets], batch)
        parts = (x.split(max(_PATHS_AT_ONCE // self.paths, 1)) for x in (past, self._known(batch)))
        found = torch.cat(list(map(quantiles, *parts))).split(1, dim=-1)
        return probabilities, torch.stack([self._scaled(x, batch) for x in found], dim=-1)

    def _read(self, values: Tensor, units: Moments, known: Tensor) -> tuple[Tensor, Any]:
        """The LSTM over each row that has all its lags, up to the row that follows `values`."""
        scaled, first, end = (values - units.mean) / units.std, self.lags[-1], values.shape[1] + 1
        lagged = [scaled[:, first - lag : end - lag] for lag in self.lags]
        return self.lstm(torch.cat([*lagged, known[:, first:end]], dim=-1))

    def _unroll(
        self, past: Tensor, known: Tensor, paths: int, choose: Callable[[Any, int], Tensor]
    ) -> Tensor:
        """[windows, horizon, paths]: `choose` takes each value from its distribution and step."""
        units, steps = self.likelihood.units(past), []
        hidden, state = self._read(past, units, known)
        hidden = hidden[:, -1:].expand(-1, paths, -1)
        state = tuple(x.repeat_interleave(paths, 1) for x in state)  # cuDNN refuses a mere view
        recent = ((past - units.mean) / units.std)[:, -self.lags[-1] :]
        scaled = list(recent[:, :, None].expand(-1, -1, paths, -1).unbind(1))
        for number in range(self.spec.horizon):
            if number:
                features = known[:, self.spec.lookback + number, None].expand(-1, paths, -1)
                inputs = torch.cat([*(scaled[-lag] for lag in self.lags), features], dim=-1)
                hidden, state = self.lstm(inputs.flatten(0, 1)[:, None], state)
                hidden = hidden[:, 0].unflatten(0, (-1, paths))
            steps.append(choose(self._distribution(hidden, units), number))
            scaled.append((steps[-1] - units.mean) / units.std)
        return torch.cat(steps, dim=-1).mT

    def _distribution(self, hidden: Tensor, units: Moments) -> StudentT | NegativeBinomial:
        return self.likelihood.of(self.output(hidden).to(units.std.dtype), units)

    def _known(self, batch: Batch) -> Tensor:
        return known_features(self.separation.windows(batch))

    def _values(self, scaled: Tensor, batch: Batch) -> Tensor:
        """[batch, time, targets] -> [windows, time, 1], in the units of the likelihood."""
        if self.counts:
            scaled = self.scaler.to_original(scaled, batch.series)
        return self.separation.split(scaled)

    def _scaled(self, values: Tensor, batch: Batch) -> Tensor:
        """The inverse of `_values`."""
        values = self.separation.merge(values)
        return self.scaler.to_scaled(values, batch.series) if self.counts else values


def _whole(values: Tensor, seen: Tensor) -> Tensor:
    """The counts without the error of float32, or a refusal if they are not counts."""
    counts = values.round().clamp(min=0)
    if (wrong := seen & ((values - counts).abs() > 0.01 + 1e-5 * counts.max())).any():
        raise ZooError(
            f"The negative binomial is for counts, but a target is {values[wrong][0]:g}. {_REMEDY}"
        )
    return counts
