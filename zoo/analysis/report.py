"""One self-contained HTML page about a table."""

import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from zoo.analysis.diagnostics import each_series, main_season, tested_part
from zoo.analysis.inspection import HEADER, facts, finding_row, findings_heading
from zoo.analysis.period_starts import period_starts
from zoo.analysis.reporting import html
from zoo.support.figures import ACCENT, INK, MUTED, figure, plain
from zoo.support.files import write_text
from zoo.tables.table import Table

MOST_PLOTTED = 12
_SEASONS_SHOWN = 20


def write_report(
    path: str | os.PathLike[str],
    name: str,
    table: Table,
    summary: dict[str, Any],
    targets: Sequence[str] | None = None,
) -> None:
    """Write the reading, the findings, and each series with its STL parts, ACF and PACF."""
    parts = [
        html.facts_table(facts(summary)),
        html.notes_section(table.notes),
        html.element("h2", findings_heading(summary)),
        html.table(HEADER, map(finding_row, summary["series"]), ends_in_text=True),
        "<p>A small ADF p-value suggests that the series is stationary.</p>",
    ]
    plotted = summary["series"][:MOST_PLOTTED]
    if len(plotted) < summary["n_series"]:
        parts.append(f"<p>The first {len(plotted)} series are plotted; --targets picks others.</p>")
    for findings, series in zip(plotted, each_series(table, targets), strict=False):
        season = main_season(findings["season_lengths"], table.season_length)
        label = findings["unique_id"]
        description = f"{label}: the series, its STL decomposition, ACF and PACF"
        picture = html.picture(_picture(series, season, findings), description)
        parts.append(html.element("h2", label) + picture)
    write_text(path, html.page(name, parts))


def _picture(series: pd.Series, season: int, findings: dict[str, Any]) -> Any:
    is_tested = bool(findings["tested_rows"])
    has_season = is_tested and 1 < season <= findings["tested_rows"] // 2
    canvas, (whole, *_) = figure(width=10, height=1.7 * (1 + is_tested + 2 * has_season) + 0.3)
    grid = canvas.add_gridspec(1 + is_tested + 2 * has_season, 2)
    whole.set_subplotspec(grid[0, :])

    def panel(place: Any, title: str) -> Any:
        axes = canvas.add_subplot(place)
        plain(axes)
        axes.set_title(title, loc="left", fontsize=10)
        return axes

    whole.set_title("Series", loc="left", fontsize=10)
    _line(whole, series, INK)
    tested = tested_part(series)
    if has_season:
        shown = tested.iloc[-max(_SEASONS_SHOWN * season, 300) :]
        trend, seasonal, remainder = _stl(shown, season)
        span = f", latest {len(shown):,} rows" if len(shown) < len(series) else ""
        axes = panel(grid[1, :], f"STL trend (season length {season}{span})")
        _line(axes, shown, MUTED)
        _line(axes, trend, ACCENT, 1.6)
        _line(panel(grid[2, 0], "STL seasonal"), seasonal, INK)
        _line(panel(grid[2, 1], "STL remainder"), remainder, INK)
    if is_tested:
        for column, (title, values) in enumerate(_correlations(tested.to_numpy(), season).items()):
            axes, band = panel(grid[-1, column], f"{title} by lag"), 1.96 / np.sqrt(len(tested))
            axes.axhspan(-band, band, color=ACCENT, alpha=0.2, linewidth=0)
            axes.vlines(np.arange(1, len(values)), 0, values[1:], color=INK)
    return canvas


def _line(axes: Any, series: pd.Series, color: str, width: float = 0.8) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    series = series.set_axis(period_starts(series.index)(series.index))
    if len(series) > 8000:  # each stretch's lowest and highest value draw the same picture
        groups = series.groupby(np.arange(len(series)) // (size := len(series) // 4000))
        extremes = groups.agg(["min", "max"]).to_numpy().ravel()
        series = pd.Series(extremes, series.index[::size].repeat(2))
    times = series.index
    if isinstance(times, pd.DatetimeIndex):
        times, locator = times.tz_localize(None), AutoDateLocator(minticks=3, maxticks=7)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    # A value between two gaps would draw no line at all.
    is_lone = series.notna() & series.shift(1).isna() & series.shift(-1).isna()
    style = {"marker": ".", "markersize": 2, "markevery": is_lone.to_numpy()}
    axes.plot(times, series.to_numpy(), color=color, linewidth=width, **style)


def _stl(series: pd.Series, season: int) -> list[pd.Series]:
    """Trend, seasonal and remainder (Cleveland et al., 1990)."""
    from statsmodels.tsa.seasonal import STL

    jump = max(1, season // 10)  # the paper's shortcut: smooth at every few points only
    stl = STL(series.to_numpy(), season, trend_jump=jump, low_pass_jump=jump).fit()
    return [pd.Series(part, series.index) for part in (stl.trend, stl.seasonal, stl.resid)]


def _correlations(values: np.ndarray, season: int) -> dict[str, np.ndarray]:
    from statsmodels.tsa.stattools import acf, levinson_durbin

    lags = min(max(2 * season + 2, 30), 300, len(values) // 2 - 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a series with no noise has no partial correlations
        whole = acf(values, nlags=lags)
        return {"ACF": whole, "PACF": levinson_durbin(whole, lags, isacov=True)[2]}
