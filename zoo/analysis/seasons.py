"""Finding a series' seasons, and how strong they are."""

import numpy as np
import pandas as pd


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
    """Up to three season lengths, shortest first. `usual` is that of the data's frequency."""
    from zoo.layers.seasons.naming import seasons_of  # torch takes seconds to import

    longer = 7 * usual if usual % 24 == 0 else 365.25 if usual == 7 else 1
    return sorted({round(period) for period in seasons_of(values, [usual, longer])})
