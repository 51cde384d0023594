"""The picture of one series in the page about a forecast."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from zoo.analysis.period_starts import period_starts
from zoo.analysis.plots import dated_axis, draw_forecast, rows_shown, with_gaps
from zoo.analysis.reporting.contents import Shown
from zoo.data.spec import DataSpec
from zoo.support import figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PARTS, _PER_ROW = 8, 4
_CYCLES = {1: "daily", 7: "weekly", 365: "yearly"}  # by their days


def series_picture(shown: Shown, spec: DataSpec) -> Figure:
    """The history and the forecast, and below them the parts, all but the trend on one scale."""
    parts = shown.parts.loc[:, (shown.parts != 0).any() | (shown.parts.columns == "trend")]
    parts = parts[["trend", *parts.iloc[:, 1:].abs().mean().nlargest(_MOST_PARTS - 1).index]]
    columns = min(parts.shape[1], _PER_ROW)
    rows = -(-parts.shape[1] // columns) if parts.shape[1] > 1 else 0
    canvas, (top,) = figures.figure(width=10, height=2.6 + 1.6 * rows)
    grid = canvas.add_gridspec(1 + rows, columns, height_ratios=[2, *[1] * rows])
    top.set_subplotspec(grid[0, :])
    past = shown.history.iloc[-rows_shown(shown.history, spec, len(parts)) :]
    draw_forecast(top, past, with_gaps(shown.forecast.reset_index(), spec.freq))
    drawn_at = period_starts(past.index, shown.forecast.index)
    if len(marked := shown.unusual[shown.unusual["ds"].isin(past.index)]):
        style = {"facecolors": "none", "edgecolors": figures.ACCENT, "s": 70}
        top.scatter(drawn_at(marked["ds"]), marked["actual"], label="unusual", **style)
    top.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False, fontsize=9)
    parts = with_gaps(parts.reset_index(), spec.freq).set_index("ds")
    parts.index = drawn_at(parts.index)
    panels: list[Any] = []
    for number, (name, part) in enumerate(parts.items() if rows else ()):
        place = grid[1 + number // columns, number % columns]
        panels.append(axes := canvas.add_subplot(place, sharey=panels[1] if number > 1 else None))
        figures.plain(axes)
        axes.plot(part, figures.INK, lw=1.2, marker="." if len(part) <= 40 else "", ms=4)
        figures.title(axes, "+ " * bool(number) + part_name(name, spec), 10)
        axes.tick_params(labelsize=8)
        axes.ticklabel_format(axis="y", useOffset=False)
        if not number:  # keep a nearly flat trend looking flat
            room = max(parts.iloc[:, 1:].abs().max(axis=None) - (part.max() - part.min()) / 2, 0)
            axes.update_datalim([(0, part.min() - room), (0, part.max() + room)], updatex=False)
        dated_axis(axes, parts.index, is_small=True)
    return canvas


def part_name(column: str, spec: DataSpec) -> str:
    """Such as "weekly pattern" for season_7."""
    if not column.startswith("season_") or column in spec.supplied or " " in column:
        return column
    length = int(column.removeprefix("season_"))
    days = 0.0
    if spec.freq:  # by the calendar, in which five working days take a week
        times = pd.date_range("2001-01-01", periods=length + 1, freq=spec.freq, unit="us")
        days = (times[-1] - times[0]) / pd.Timedelta(days=1)
    names = [name for cycle, name in _CYCLES.items() if abs(days - cycle) < 0.03 * cycle]
    return f"{names[0]} pattern" if names else f"pattern of {length} steps"
