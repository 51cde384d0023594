"""Splitting a forecast into a trend and seasons."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from zoo.metrics.interpolation import lower_quantile

CYCLES = 4
"""A season's shape is taken from at most this many of its last cycles."""
_PRIOR = 0.02  # how strongly a forecast is assumed to hold the history's season at full size
_HARMONICS = 7  # of a longer season, counting its mean: enough for a weekend or a winter
_LARGEST_SIZE = 2.0  # of a season in the forecast, over that in the history
_USUAL, _WILD = (
    0.8,
    10,
)  # an outlier is so many times that quantile of the distances from the season


def split_seasons(
    history: np.ndarray, forecast: np.ndarray, periods: Sequence[int]
) -> list[np.ndarray]:
    """Each season's part of the forecast, [series, horizon]. What they leave is the trend.

    If the forecast holds two cycles of a season, a moving average separates it. A longer one
    cannot be told from a trend that way, so its shape comes from the history, and the forecast
    decides only its size.

    Args:
        history: [series, rows], ending at the origin, with NaN where there is no value.
        forecast: [series, horizon], with NaN at closed times.
        periods: The seasons' lengths in rows, shortest first.
    """
    parts, rest, horizon = [], forecast, forecast.shape[1]
    for number, period in enumerate(periods):
        if horizon >= 2 * period:
            trend = _moving_average(rest, period)
        else:
            shape = _shape(history, period, periods[:number])[:, np.arange(horizon) % period]
            trend = rest - _size(rest, shape, period) * shape
            if number == 0:  # the model's own season differs a little from the history's
                trend = _line(trend)
        parts.append(rest - trend)
        rest = trend
    return parts


def _moving_average(values: np.ndarray, period: int) -> np.ndarray:
    """Centred over one period, and continued in a straight line to both ends."""
    means = pd.DataFrame(values.T).rolling(period, min_periods=1).mean().to_numpy().T
    means = means[:, period - 1 :]
    places = np.arange(values.shape[1]) - (period - 1) / 2
    last = means.shape[1] - 1
    inside = places.clip(0, last)
    middle = (means[:, np.floor(inside).astype(int)] + means[:, np.ceil(inside).astype(int)]) / 2
    first_slope = (means[:, [period]] - means[:, [0]]) / period
    last_slope = (means[:, [last]] - means[:, [last - period]]) / period
    return middle + (places - inside) * np.where(places < 0, first_slope, last_slope)


def _shape(history: np.ndarray, period: int, shorter: Sequence[int]) -> np.ndarray:
    """[series, period] from the origin on. It is 0 without two cycles, or if they disagree."""
    cycles = history[:, -CYCLES * period :].reshape(len(history), CYCLES, period)
    is_whole = np.isfinite(cycles).mean(2, keepdims=True) >= 0.5
    cycles = _without_outliers(np.where(is_whole, cycles, np.nan))
    levels, steps = _mean(cycles, 2), np.arange(period) - (period - 1) / 2
    slope = np.diff(_line(levels[..., 0]))[:, :1, None] / period
    cycles = cycles - levels - slope * steps
    if shorter:  # only what is slower than the shorter season, and smooth
        spectrum = np.fft.rfft(np.nan_to_num(cycles))[..., : min(period // shorter[-1], _HARMONICS)]
        cycles = np.where(is_whole, np.fft.irfft(spectrum, period), np.nan)
    shape, count = _mean(cycles, 1), is_whole.sum(1)
    noise = _mean(np.square(cycles - shape).reshape(len(history), -1), 1) / (count - 1).clip(1)
    shape = np.nan_to_num(shape[:, 0] - _mean(shape[:, 0], 1))
    reliability = 1 - noise / (np.square(shape).mean(1, keepdims=True) + 1e-300)
    return np.where(count >= 2, np.nan_to_num(reliability).clip(0) * shape, 0)


def _without_outliers(cycles: np.ndarray) -> np.ndarray:
    """[series, cycles, period], with each outlier replaced by the median of its phase."""
    flat = len(cycles), 1, -1
    overall = lower_quantile(cycles.reshape(flat), 0.5, 2)
    # Of two middle values the more ordinary is taken, since the other may be the outlier.
    usual = overall.clip(lower_quantile(cycles, 0.5, 1), -lower_quantile(-cycles, 0.5, 1))
    distance = abs(cycles - usual)
    return np.where(
        distance > _WILD * lower_quantile(distance.reshape(flat), _USUAL, 2), usual, cycles
    )


def _size(forecast: np.ndarray, shape: np.ndarray, period: int) -> np.ndarray:
    """[series, 1]: the multiple of the shape that the forecast holds beside a straight line."""
    shape = np.where(np.isnan(forecast), np.nan, shape)
    x, y = (np.nan_to_num(each - _line(each)) for each in (shape, forecast))
    prior = _PRIOR * _mean(np.square(shape), 1) * max(period - forecast.shape[1], 0) + 1e-300
    size = ((x * y).sum(1, keepdims=True) + prior) / ((x * x).sum(1, keepdims=True) + prior)
    is_flat = np.fmax.reduce(forecast, 1) == np.fmin.reduce(forecast, 1)
    return np.where(is_flat[:, None] & (forecast.shape[1] > 1), 0, size.clip(0, _LARGEST_SIZE))


def _line(values: np.ndarray) -> np.ndarray:
    """Each row's least-squares line, passing over NaN."""
    steps = np.arange(values.shape[1], dtype=float)
    steps = steps - _mean(np.where(np.isnan(values), np.nan, steps), 1)
    level = _mean(values, 1)
    spread = _mean(np.where(np.isnan(values), np.nan, steps**2), 1)
    return level + steps * _mean(steps * (values - level), 1) / (spread + 1e-300)


def _mean(values: np.ndarray, axis: int) -> np.ndarray:
    """As np.nanmean with keepdims, with no warning where all are NaN."""
    count = np.isfinite(values).sum(axis, keepdims=True)
    return np.nansum(values, axis, keepdims=True) / np.where(count, count, np.nan)
