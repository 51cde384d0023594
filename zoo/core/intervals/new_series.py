"""Conformal widths for series that the model was not calibrated on.

The fit gave each of its series a width from that series' own errors. A new series gets the same
from its history, so that it matters little which series were in the fit, as with workers.
"""

from dataclasses import replace

import numpy as np
import torch

from zoo.core.intervals.conformal import MOST_TIMES
from zoo.core.intervals.prediction import Prediction
from zoo.core.origins import actual_at, predictions_at
from zoo.core.predictor import Predictor
from zoo.data.windowing.panel import Panel
from zoo.support.notes import muted_notes

_WINDOWS = 8  # of each series; each costs one more forecast
_HELD_OUT = 0.2  # of the rows, as in a fit with default options


@muted_notes()
def with_own_widths(model: Predictor, panel: Panel, prediction: Prediction) -> Prediction:
    """A prediction of a `latest_panel`, with each new series' widths set by its last errors."""
    is_new = prediction.series >= model.spec.n_series
    if prediction.method != "conformal" or not is_new.any():
        return prediction
    spec, end = model.spec, prediction.origin.numpy()[:, None]
    start = panel.table.bounds[panel.series_at(prediction.origin).numpy(), None]
    reach = ((end - start) * _HELD_OUT - spec.horizon).clip(0).astype(int)
    origins = end - spec.horizon - reach * np.arange(_WINDOWS) // (_WINDOWS - 1)
    is_used = is_new.numpy()[:, None] & (np.diff(origins, prepend=-1) != 0)
    is_used &= origins - start >= np.minimum(spec.lookback, (end - start) // 2).clip(1)
    is_used &= origins - start > sum(spec.differences)
    if not is_used.any():
        return prediction
    ratios = torch.full((*origins.shape, spec.n_targets), torch.nan)
    earlier = predictions_at(model, panel, origins[is_used])
    ratios[torch.from_numpy(is_used)] = torch.cat([_error_ratios(x, panel) for x in earlier])
    # As in the fit, the other series count as one more window.
    factors = (ratios.nansum(1) + 1) / (ratios.isfinite().sum(1) + 1)
    return replace(prediction, spread=prediction.spread * factors[:, None, :, None])


def _error_ratios(prediction: Prediction, panel: Panel) -> torch.Tensor:
    """[windows, targets]: the mean error, over the one that the other series lead to expect."""
    actual = prediction.scaler.to_scaled(actual_at(panel, prediction.origin), prediction.series)
    ratios = ((actual - prediction.scaled).abs() / prediction.spread[..., 0]).nanmean(1).float()
    # A window with no error at all says that the series stood still, and not that it will.
    return ratios.clamp(max=MOST_TIMES).where(ratios > 1e-4, torch.nan)
