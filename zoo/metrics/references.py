"""The naive methods that MASE and OWA are relative to."""

import numpy as np
import torch
from torch import Tensor


def repeat_season(past: Tensor, season_length: int, horizon: int) -> Tensor:
    """[batch, time, channels] -> [batch, horizon, channels]: the last season, over and over."""
    return past[:, torch.arange(horizon, device=past.device) % season_length - season_length]


def naive_error(values: np.ndarray, season_length: int) -> np.ndarray:
    """[rows, targets] -> [targets]: the in-sample MAE of the seasonal naive; 0 if it has none."""
    lag = season_length if len(values) > season_length else 1
    change = np.abs(values[lag:] - values[:-lag])
    return np.nansum(change, 0) / np.maximum((~np.isnan(change)).sum(0), 1)


def naive2(history: np.ndarray, season_length: int, horizon: int) -> np.ndarray:
    """M4's Naive2: the last seasonally adjusted value, with the season put back.

    A series with gaps, or with a value that is not positive, is not adjusted.
    """
    from statsmodels.tsa.seasonal import seasonal_decompose

    may_adjust = len(history) >= 3 * season_length and (history > 0).all() and np.ptp(history) > 0
    if not (may_adjust and has_season(history[None], history[None] > 0, season_length)[0]):
        return np.full(horizon, np.append(0, history[~np.isnan(history)])[-1])
    season = seasonal_decompose(history, "multiplicative", period=season_length).seasonal
    return history[-1] / season[-1] * np.resize(season[-season_length:], horizon)


def has_season(values: np.ndarray, observed: np.ndarray, m: int) -> np.ndarray:
    """[series, time] -> [series]: the M competitions' 90% test of the autocorrelation at lag m."""
    count, time = observed.sum(1), values.shape[1]
    if m == 1 or time < 2 * m:
        return np.zeros(len(count), dtype=bool)
    mean = (values * observed).sum(1) / count.clip(1)
    centred = (values - mean[:, None]) * observed
    sums = np.stack([np.vecdot(centred[:, k:], centred[:, : time - k]) for k in range(m + 1)])
    r = sums[1:] / sums[0]
    return (abs(r[-1]) > 1.645 * np.sqrt((1 + 2 * (r[:-1] ** 2).sum(0)) / count)) & (count >= 2 * m)
