"""A model with its scaling around it, from raw values to a forecast in the same units."""

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from zoo.core.forecaster import Forecaster
from zoo.data.ahead.bounds import limits
from zoo.data.batch import Batch
from zoo.data.calendars.features import FEATURES
from zoo.export.interface import Interface


class RawForecaster(nn.Module):
    """What `Panel` and `Prediction` do around a model, for whole windows and in tensors alone."""

    def __init__(self, model: Forecaster, interface: Interface) -> None:
        super().__init__()
        self.model, self.interface = model, interface
        self.spec, self.scaler = model.spec, model.scaler

    def forward(self, inputs: dict[str, Tensor]) -> Tensor:
        """The interface's inputs -> [batch, horizon, targets]"""
        spec, scaler, raw = self.spec, self.scaler, inputs["past"]
        size, lookback, rows = raw.shape[0], spec.lookback, spec.lookback + spec.horizon
        series = inputs.get("series", raw.new_zeros(size, dtype=torch.int64))

        scaled = scaler.to_scaled(raw[..., : spec.n_targets].double(), series)
        past = scaler.difference(scaled, series).float()
        if raw.shape[-1] > spec.n_targets:
            covariates = raw[:, -lookback:, spec.n_targets :]
            past = torch.cat([past, self._encode(covariates, spec.past_covariates, series)], dim=-1)
        elif spec.past_covariates:
            past = pad(past, (0, spec.n_inputs - spec.n_targets))
        known, calendar = (past.new_zeros(size, rows, n) for n in (spec.n_known, spec.n_calendar))
        static = past.new_zeros(size, spec.n_static)
        if "known" in inputs:
            known = self._encode(inputs["known"][:, -rows:], spec.future_covariates, series)
        if "calendar" in inputs:
            low, high = torch.tensor([FEATURES[name][1:] for name in spec.calendar]).unbind(1)
            calendar = (inputs["calendar"][:, -rows:].float() - low) / (high - low) - 0.5
        if "static" in inputs:
            static = self._encode(inputs["static"], spec.static, series)

        batch = Batch(
            past=past,
            observed=torch.ones_like(past, dtype=torch.bool),
            past_calendar=calendar[:, :lookback],
            future_calendar=calendar[:, lookback:],
            past_known=known[:, :lookback],
            future_known=known[:, lookback:],
            static=static,
            series=series,
            step=torch.zeros_like(series),
        )
        ahead = scaler.integrate(self.model.predict(batch).double(), scaled[:, lookback:], series)
        forecast = scaler.to_original(ahead, series)
        if ends := limits(spec, scaler, batch):
            forecast = forecast.maximum(ends[0]).minimum(ends[1])
        forecast = forecast.to(raw.dtype)
        # A graph cannot raise, and a maximum or a top-k inside a model could swallow a NaN.
        totals = (x.flatten(1).sum(1) for x in (scaled, *inputs.values()) if x.dim() > 1)
        sound = torch.stack([x.float() for x in totals]).sum(0).isfinite() & (series >= 0)
        return torch.where(sound[:, None, None], forecast, torch.nan)

    def _encode(self, raw: Tensor, columns: tuple[str, ...], series: Tensor) -> Tensor:
        """[..., columns] -> [..., channels]: numbers standardised, category numbers one-hot."""
        channels = []
        for name, values in zip(columns, raw.double().split(1, dim=-1), strict=True):
            if categories := self.spec.categories.get(name):
                channels.append(
                    (values == torch.arange(len(categories), dtype=values.dtype)).float()
                )
            else:
                mean, std = self._moments(name, series)
                channels.append(((values - mean) / std).float())
        return torch.cat(channels, dim=-1)

    def _moments(self, name: str, series: Tensor) -> tuple[Tensor, Tensor]:
        spec, scaler = self.spec, self.scaler
        if name in spec.static:
            place = [x for x in spec.static if x not in spec.categories].index(name)
            return scaler.static_mean[place], scaler.static_std[place]
        place = scaler.columns.index(name)
        mean, std = (x[:, place][series][:, None, None] for x in (scaler.mean, scaler.std))
        return mean, std
