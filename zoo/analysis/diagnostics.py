"""What a series is like: its gaps, outliers, seasons and unit root."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from inspect import signature
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from zoo.reading import ReadOptions, read_table
from zoo.reading.formats.sources import Source
from zoo.support.arguments import plain
from zoo.support.errors import ZooError, suggest
from zoo.tables.table import Table

MOST_SERIES = 50
MOST_ROWS = 20_000
_FEWEST_ROWS = 16
# The strength above which a season is differenced away (Wang, Smith and Hyndman, 2006).
_STRONG_SEASON = 0.64


def diagnose(source: Source, **options: Any) -> pd.DataFrame:
    """Diagnose each series of a file or DataFrame, and return a row of findings for each.

    Args:
        source: The data.
        **options: As for `ReadOptions`; also `targets`, the columns to look at, and
            `max_series`, how many series to look at (by default all).
    """
    targets, most = options.pop("targets", None), options.pop("max_series", None)
    targets = [targets] if isinstance(targets, str) else plain(targets)
    table = read_table(source, ReadOptions(**options), columns=targets, targets=targets)
    findings = diagnose_table(table, targets, most)
    return pd.DataFrame(findings).set_index("unique_id")


def diagnose_table(
    table: Table, targets: Sequence[str] | None = None, most: int | None = None
) -> list[dict[str, Any]]:
    """The findings, as primitives, for the first `most` series."""
    chosen = islice(each_series(table, targets), most and min(most, sys.maxsize))
    return [diagnose_series(series, table.season_length) for series in chosen]


def each_series(table: Table, targets: Sequence[str] | None = None) -> Iterator[pd.Series]:
    """Each target of each series, named as it would be in a forecast."""
    numeric = table.numeric_columns
    for name in targets or ():
        if name not in numeric:
            absent = f"There is no column of numbers called {name!r}. {suggest(name, numeric)}"
            raise ZooError(table.unreadable.get(name, absent))
    if not (names := targets or table.value_columns):
        why = next(iter(table.unreadable.values()), "Check --data.separator and --data.decimal.")
        raise ZooError(f"There is no column of numbers. {why}")
    labels = iter(table.labels(names))
    for start, end in zip(table.bounds[:-1], table.bounds[1:], strict=True):
        for name in names:
            yield table.frame[name].iloc[start:end].rename(next(labels))


def tested_part(series: pd.Series) -> pd.Series:
    """The rows that are tested: the latest `MOST_ROWS`, with gaps interpolated."""
    present = np.flatnonzero(series.notna())
    if not len(present):
        return series.iloc[:0]
    return series.iloc[present[0] : present[-1] + 1].interpolate().iloc[-MOST_ROWS:]


def diagnose_series(series: pd.Series, season_length: int) -> dict[str, Any]:
    """The findings for one series. A test that it is too short or too flat for gives None."""
    known, interpolated = series.dropna(), tested_part(series)
    values = interpolated.to_numpy()
    findings: dict[str, Any] = {
        "unique_id": series.name,
        "start": str(series.index[0]),
        "end": str(series.index[-1]),
        "rows": len(series),
        "missing": len(series) - len(known),
        **{name: float(known.agg(name)) if len(known) else None for name in ("min", "mean", "max")},
        "last": float(known.iloc[-1]) if len(known) else None,
        "tested_rows": 0,
        **dict.fromkeys(["outliers", "season_lengths", "seasonal_strength", "adf_statistic"]),
        **dict.fromkeys(["adf_p_value", "transform", "seasonal_difference", "difference"]),
    }
    if len(known) < _FEWEST_ROWS or np.ptp(values) == 0:
        return findings
    seasons = find_seasons(values, season_length)
    season = main_season(seasons, season_length)
    transform, stable = _stabilize_variance(values, season)
    strength = seasonal_strength(stable, season)
    by_season = season == season_length and strength > _STRONG_SEASON
    statistic, p_value = dickey_fuller(values)
    steps = stable[season:] - stable[:-season] if by_season else stable
    p_left = p_value if steps is values else dickey_fuller(steps)[1]
    is_real = series.reindex(interpolated.index).notna().to_numpy()
    return findings | {
        "tested_rows": len(values),
        "outliers": _count_outliers(_decompose(stable, season)[2][is_real]),
        "season_lengths": seasons,
        "seasonal_strength": strength,
        "adf_statistic": statistic,
        "adf_p_value": p_value,
        "transform": transform,
        "seasonal_difference": int(by_season),
        "difference": int(p_left is not None and p_left > 0.05),
    }


def main_season(found: Sequence[int] | None, usual: int) -> int:
    """The season to decompose by: the usual one, unless only others were found."""
    return usual if not found or usual in found else found[0]


def _count_outliers(remainder: np.ndarray) -> int:
    """Remainders more than three interquartile ranges beyond the quartiles (Tukey, 1977)."""
    if not len(remainder):
        return 0
    low, high = np.quantile(remainder, [0.25, 0.75])
    # Where most values are equal, as in intermittent sales, the quartiles coincide.
    reach = max(3 * (high - low), remainder.std(), 1e-9)
    return int(((remainder < low - reach) | (remainder > high + reach)).sum())


def dickey_fuller(values: np.ndarray) -> tuple[float | None, float | None]:
    """The augmented test with a constant: (statistic, p-value of a unit root)."""
    from statsmodels.tsa.stattools import adfuller

    if len(values) < _FEWEST_ROWS or np.ptp(np.diff(values)) <= 1e-12 * abs(values).max():
        return None, None
    # From statsmodels 0.15 on, the result is an object that still unpacks.
    form = {"result_object": True} if "result_object" in signature(adfuller).parameters else {}
    with warnings.catch_warnings():
        for category in (RuntimeWarning, UserWarning):  # with no noise the regressions are singular
            warnings.simplefilter("ignore", category)
        # Choosing the lags by AIC fits a regression for each, which long series make slow.
        lags = "AIC" if len(values) <= 2000 else None
        statistic, p_value, *_ = adfuller(values, autolag=lags, **form)
    return (float(statistic), float(p_value)) if np.isfinite(statistic) else (None, None)


def suggestion(findings: dict[str, Any]) -> str:
    """The suggested transform as command-line options."""
    names = ("transform", "seasonal_difference", "difference")
    options = [f"--data.{n} {findings[n]}" for n in names if findings[n] not in (None, 0, "none")]
    return " ".join(options) or ("none" if findings["tested_rows"] else "too short or constant")


def _stabilize_variance(values: np.ndarray, season: int) -> tuple[str, np.ndarray]:
    """A transform under which the spread no longer grows with the level, and its result.

    If the spread goes as the level to the power b, the Box-Cox power 1 - b stabilises it.
    """
    size = max(season, 8)
    blocks = values[len(values) % size :].reshape(-1, size)
    blocks = blocks[blocks.std(1) > 0]
    if values.min() <= 0 or len(blocks) < 5:
        return "none", values
    level, spread = np.log(blocks.mean(1)), np.log(blocks.std(1))
    if np.ptp(level) < np.log(1.5) or np.ptp(spread) < 1e-6:
        return "none", values
    slope = np.polyfit(level, spread, 1)[0]
    if slope < 0.3 or np.corrcoef(level, spread)[0, 1] < 0.5:
        return "none", values
    return ("log", np.log(values)) if slope > 0.75 else ("boxcox", values ** (1 - slope))


def _decompose(values: np.ndarray, season: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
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
    _, seasonal, remainder = _decompose(values, season)
    total = (seasonal + remainder).var()
    if not seasonal.any() or total <= 1e-20 * values.var():
        return 0.0
    return float(max(0, 1 - remainder.var() / total * len(values) / (len(values) - season)))


def find_seasons(values: np.ndarray, usual: int) -> list[int]:
    """Up to three season lengths, shortest first. `usual` is that of the data's frequency."""
    from zoo.layers.seasons.naming import seasons_of  # torch takes seconds to import

    longer = 7 * usual if usual % 24 == 0 else 365.25 if usual == 7 else 1
    return sorted({round(period) for period in seasons_of(values, [usual, longer])})
