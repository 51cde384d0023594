"""A forecast beside its history."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from zoo.analysis.period_starts import period_starts
from zoo.data.ahead.future import Source, read_like
from zoo.data.spec import DataSpec
from zoo.support import figures
from zoo.tables.frequency import advance, step_numbers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.core.forecaster import Forecaster


def plot_forecast(
    model: Forecaster, history: Source, forecast: pd.DataFrame | None = None, most: int = 8
) -> Figure:
    """Draw each series' last rows, its forecast and its intervals.

    Args:
        model: A fitted model.
        history: What the forecast was, or is to be, made from.
        forecast: The result of `model.forecast`; by default it is made here.
        most: Draw no more than this many series: those whose forecasts are largest.
    """
    spec = model.spec
    table = read_like(history, spec, spec.columns)
    forecast = model.forecast(table) if forecast is None else forecast
    labels = pd.Series(table.labels(spec.targets))
    places = {str(x): i for ids in (table.as_given(labels), labels) for i, x in enumerate(ids)}
    by_series = forecast.groupby("unique_id", sort=False, observed=True)
    sizes = by_series["forecast"].mean().abs()
    shown = list(sizes.index if len(sizes) <= most else sizes.nlargest(most).index)
    columns = 1 if len(shown) <= 3 else 2
    canvas, panels = figures.grid(len(shown), columns, 7 + 2.5 * columns, 2.6)
    steps = 0
    for name, axes in zip(shown, panels, strict=True):
        series, target = divmod(places.get(str(name), 0), spec.n_targets)
        rows = table.bounds[series : series + 2] if str(name) in places else (0, 0)  # or it is new
        past = table.frame[spec.targets[target]].iloc[slice(*rows)]
        future = with_gaps(by_series.get_group(name), table.freq)
        past, steps = past[past.index < future["ds"].iloc[0]], max(steps, len(future))
        draw_forecast(axes, past.iloc[-rows_shown(past, spec, len(future)) :], future)
        figures.title(axes, name)
    canvas.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False
    )
    left_out = len(sizes) - len(shown)
    part = f" (the {most} largest of {len(sizes):,} series; {left_out:,} left out)" * bool(left_out)
    canvas.suptitle(f"{type(model).__name__}, {steps} steps ahead{part}")
    return canvas


def rows_shown(past: pd.Series, spec: DataSpec, horizon: int) -> int:
    """How much of a history to draw: a few horizons and seasons before its last value."""
    rows = max(4 * horizon, min(3 * spec.season_length, 500), 24)
    return rows + int(past.notna().to_numpy()[::-1].argmax()) if len(past) else 0


def with_gaps(future: pd.DataFrame, freq: str | None) -> pd.DataFrame:
    """With an empty row for each closed step, so that no line is drawn across it."""
    if freq is None:
        return future
    times = pd.DatetimeIndex(future["ds"])
    steps = step_numbers(times, freq)
    if len(span := np.arange(steps.max() - steps[0] + 1)) <= len(future):
        return future
    grid = advance(times[:1].repeat(len(span)), span, freq)
    return future.set_index("ds").reindex(grid).reset_index(names="ds")


def draw_forecast(axes: Any, past: pd.Series, future: pd.DataFrame) -> None:
    """One series' history, forecast and intervals."""
    place = period_starts(past.index, future["ds"])
    times, lone, past = place(future["ds"]), len(future) == 1, past.set_axis(place(past.index))
    gappy = past.isna().mean() > 0.2  # values between gaps draw no line
    axes.plot(past.index, past, figures.INK, lw=1.1, marker="." if gappy else "", label="history")
    marker = "o" if lone else "." if future["forecast"].hasnans else ""
    axes.plot(times, future["forecast"], figures.ACCENT, marker=marker, label="forecast")
    levels = sorted((name[3:] for name in future if name.startswith("lo-")), key=float)
    for rank, level in enumerate(levels):
        band = axes.vlines if lone else axes.fill_between
        style = {"color": figures.ACCENT, "alpha": 0.24 / (rank + 1), "lw": 8 if lone else 0}
        band(
            times, future[f"lo-{level}"], future[f"hi-{level}"], label=f"{level}% interval", **style
        )
    dated_axis(axes, past.index)


def dated_axis(axes: Any, times: pd.Index, is_small: bool = False) -> None:
    """Write the dates, if these are dates, in a short form."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    if isinstance(times, pd.DatetimeIndex):
        if is_small:
            axes.xaxis.set_major_locator(AutoDateLocator(times.tz, minticks=2, maxticks=6))
        formatter = ConciseDateFormatter(axes.xaxis.get_major_locator(), tz=times.tz)
        formatter.show_offset = not is_small
        axes.xaxis.set_major_formatter(formatter)
