"""A period is drawn at its own name, and titles keep apart."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import zoo
from zoo.analysis import backtest, plot_forecast
from zoo.analysis.reporting import html
from zoo.data import OwnData


def with_peak(freq, end, **options):
    """Its last row but one is the peak."""
    times = pd.date_range(end=end, periods=40, freq=freq, **options)
    return pd.DataFrame({"ds": times, "y": np.where(np.arange(40) == 38, 90.0, 10.0)})


def peak_of(canvas):
    line = canvas.axes[0].lines[0]
    return f"{pd.Timestamp(pd.Index(line.get_xdata())[np.argmax(line.get_ydata())]):%Y-%m-%d}"


@pytest.mark.parametrize(
    ("freq", "end", "drawn"),
    [
        ("ME", "2024-07-31", "2024-06-01"),
        ("BME", "2024-07-31", "2024-06-01"),
        ("SME", "2024-07-15", "2024-06-16"),
        ("QE", "2024-09-30", "2024-04-01"),
        ("YE", "2024-12-31", "2023-01-01"),
        ("YE-JUN", "2024-06-30", "2023-01-01"),
        ("MS", "2024-07-01", "2024-06-01"),
        ("D", "2024-07-01", "2024-06-30"),
    ],
)
def test_a_period_is_drawn_at_its_start(freq, end, drawn):
    frame = with_peak(freq, end)
    assert peak_of(plot_forecast(zoo.fit(frame, 1, "Naive"), frame)) == drawn


def test_so_it_is_in_a_backtest_and_in_both_reports(zoo_cli, monkeypatch):
    frame, peaks = with_peak("ME", "2024-07-31"), []
    peaks.append(peak_of(backtest("Naive", OwnData(frame, horizon=3), folds=1).plot()))
    monkeypatch.setattr(html, "picture", lambda canvas, *_: peaks.append(peak_of(canvas)) or "")
    frame.to_csv("a.csv", index=False)
    zoo.forecast("a.csv", 3, "Naive", report="a.html")
    zoo_cli("inspect", "a.csv", "--report", "b.html")
    assert peaks == ["2024-06-01"] * 3


def test_long_titles_keep_apart_and_keep_their_ends():
    names = [f"{x} {i}" for i, x in enumerate(["WAREHOUSE " * 30, "m" * 90, "North/Oslo " * 7] * 2)]
    frame = pd.DataFrame(dict.fromkeys(names, np.arange(30.0))).assign(
        ds=pd.date_range("2024", periods=30)
    )
    canvas = plot_forecast(zoo.fit(frame, 3, "Naive"), frame)
    FigureCanvasAgg(canvas).draw()
    titles = [axes._left_title for axes in canvas.axes]
    boxes = [title.get_window_extent() for title in titles]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert max(box.x1 for box in boxes) <= canvas.bbox.x1
    assert [title.get_text()[-1] for title in titles] == list("012345")
