"""Finding a series' seasons, and how strong they are."""

import numpy as np
import pandas as pd

_MOST_SEASONS = 3


def split_season(values: np.ndarray, season: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(trend, seasonal, remainder) by a moving average and the mean of each phase."""
    is_seasonal = 1 < season <= len(values) // 2
    series, phase = pd.Series(values), np.arange(len(values)) % season
    if not is_seasonal:
        trend = series.rolling(9, center=True, min_periods=1).median().to_numpy()
        return trend, np.zeros_like(values), values - trend
    rough = series.rolling(season, center=True).mean()
    seasonal = (series - rough).groupby(phase).transform("mean").to_numpy()
    trend = (series - seasonal).rolling(max(season | 1, 9), center=True, min_periods=1).mean()
    return trend.to_numpy(), seasonal, values - seasonal - trend.to_numpy()


def seasonal_strength(values: np.ndarray, season: int) -> float:
    """The share of the variance about the trend that the season explains, beyond chance."""
    _, seasonal, remainder = split_season(values, season)
    total = (seasonal + remainder).var()
    if not seasonal.any() or total <= 1e-20 * values.var():
        return 0.0
    return float(max(0, 1 - remainder.var() / total * len(values) / (len(values) - season)))


def find_seasons(values: np.ndarray, usual: int) -> list[int]:
    """Up to three season lengths, shortest first.

    Candidates are the frequency's usual season and the periodogram's peaks. Each is kept if it
    explains a good part of what the shorter ones leave.
    """
    seasons: list[int] = []
    calendar = {usual, 7 * usual} if usual % 24 == 0 else {usual, 365} if usual == 7 else {usual}
    candidates = {length for length in calendar if 1 < length <= len(values) // 2}
    for length, slack in _peaks(values):
        is_known = any(
            abs(length - known) <= slack or abs(known / length - round(known / length)) < 0.02
            for known in calendar
            if known + slack >= length
        )
        if not is_known:
            near = range(max(2, round(length - slack)), round(length + slack) + 1)
            tried = near[:: len(near) // 9 + 1]
            candidates.add(max(tried, key=lambda n: seasonal_strength(values, n)))
    for length in sorted(candidates):
        if _is_season(values, length) and len(seasons) < _MOST_SEASONS:
            seasons.append(length)
            values = values - split_season(values, length)[1]
    return seasons


def _is_season(values: np.ndarray, length: int) -> bool:
    """A wandering series fits any long season a little, but not alike in both its halves."""
    if (strength := seasonal_strength(values, length)) < 0.1:
        return False
    half = len(values) // (2 * length) * length
    if half < 2 * length:
        return seasonal_strength(np.diff(values), length) > 0.5
    shapes = [split_season(part, length)[1][:length] for part in (values[:half], values[half:])]
    agreement = shapes[0] @ shapes[1] / (np.linalg.norm(shapes, axis=1).prod() + 1e-300)
    cycles = len(values) / length
    return bool(agreement > 0.7) and (
        strength > 6 / cycles or seasonal_strength(np.diff(values), length) > 0.3
    )


def _peaks(values: np.ndarray) -> list[tuple[float, float]]:
    """The periods that stand far above their neighbours in the periodogram, with their slack."""
    from scipy.signal import find_peaks, periodogram

    power = periodogram(values, window="hann", detrend="linear")[1]
    floor = pd.Series(power).rolling(21, center=True, min_periods=1).median().to_numpy()
    peaks = find_peaks(np.append(power, 0), height=np.append(25 * floor, 0))[0]
    peaks = peaks[peaks >= 4]  # fewer cycles than this are a trend
    strongest = peaks[np.argsort(-power[peaks])][:_MOST_SEASONS]
    return [(len(values) / cycles, 0.5 * len(values) / cycles**2) for cycles in strongest]
