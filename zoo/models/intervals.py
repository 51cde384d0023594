"""From a model's point forecast to its quantiles, whichever way it comes by them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import torch
from torch import Tensor
from torch.special import ndtri

from zoo.data.batch import Window
from zoo.errors import ZooError
from zoo.metrics.interpolation import interpolate

if TYPE_CHECKING:
    from zoo.models.forecaster import Forecaster

LEVELS = (80, 95)


class Prediction(NamedTuple):
    """A batch of forecasts in the data's own units, in float64 on the CPU."""

    point: Tensor
    """[batch, horizon, targets]"""
    quantiles: Tensor | None
    """[batch, horizon, targets, probabilities]; None for a model that has no intervals."""
    deviation: Tensor | None
    """[batch, horizon, targets], where the forecast is Gaussian in these units."""


def bounds_of(levels: Sequence[float]) -> dict[str, float]:
    """The name and the probability of each end of the central intervals, given in percent."""
    if wrong := [level for level in levels if not 1 <= level < 100]:
        raise ZooError(f"An interval's level is a percentage from 1 to below 100, not {wrong[0]}.")
    sides = (("lo", -1), ("hi", 1))
    return {
        f"{side}-{level:g}": 0.5 + sign * level / 200 for level in levels for side, sign in sides
    }


def trained_probabilities(quantiles: Sequence[float]) -> list[float]:
    """The quantiles that a network trains: those asked for, and the median."""
    if not all(0 < q < 1 for q in quantiles) or not min(quantiles) < 0.5 < max(quantiles):
        raise ZooError(
            f"--model.quantiles must lie between 0 and 1, on both sides of 0.5; not {quantiles}."
        )
    return sorted({*quantiles, 0.5})


def in_original_units(
    model: Forecaster, window: Window, forecast: Tensor, probabilities: Sequence[float]
) -> Prediction:
    """Undo the scaling of `forecast = model.predict(window.batch)`, and add its quantiles."""
    scaler, series = model.scaler, window.batch.series
    level = scaler.integrate(forecast.cpu().double(), window.anchor.cpu(), series)
    point = scaler.to_original(level, series)
    if not probabilities:
        return Prediction(point, None, None)
    offsets, deviation = _offsets(model, window, forecast, torch.tensor(probabilities).double())
    if offsets is None:
        return Prediction(point, None, None)
    levels = (level[..., None] + offsets).movedim(-1, 1)
    quantiles = scaler.to_original(levels.flatten(1, 2), series).view(levels.shape).movedim(1, -1)
    if deviation is None or model.spec.transform != "none":
        return Prediction(point, quantiles, None)
    return Prediction(point, quantiles, deviation * scaler.affine(series, deviation)[1])


def _offsets(
    model: Forecaster, window: Window, forecast: Tensor, probabilities: Tensor
) -> tuple[Tensor | None, Tensor | None]:
    """The quantiles less the point forecast on the level scale, and the deviation if Gaussian."""
    batch = window.batch
    # The quantiles of differences do not add up to those of their sum.
    if not model.spec.differences:
        if head := model.quantile_head:
            past = batch.past[..., : model.spec.n_targets]
            trained = (head(forecast, past, batch.future_calendar) - forecast[..., None]).cpu()
            return interpolate(ndtri(probabilities), ndtri(head.probabilities), trained), None
        if (deviation := model.deviation(batch)) is not None:
            deviation = deviation.cpu().double()
            return deviation[..., None] * ndtri(probabilities), deviation
    if not model.conformal.calibrated:
        return None, None
    centred = (2 * probabilities - 1).float()
    return model.conformal.half_widths(batch, centred.abs()) * centred.sign(), None
