"""Seeded series of several frequencies, and short ways to forecast and compare them."""

import numpy as np
import pandas as pd

import zoo

HORIZON = 12
SHAPES = {  # the frequency, the season and the rows
    "yearly": ("YS", 1, 30),
    "monthly": ("MS", 12, 100),
    "daily": ("D", 7, 250),
    "hourly": ("h", 24, 400),
}


def values(shape, seed=0, more=0):
    """A level near 100 with a season, a slight trend, a slow wander and noise of size 2."""
    _, season, rows = SHAPES[shape]
    t = np.arange(rows + more)
    wander, noise = np.random.default_rng(seed).normal(size=(len(t), 2)).T
    wave = 10 * np.sin(2 * np.pi * t / season + seed) * (season > 1)
    return 100 + wave + 10 * t / rows + 0.2 * wander.cumsum() + 2 * noise


def table(shape="daily", **series):
    parts = (
        pd.DataFrame({"ds": pd.date_range("1990", periods=len(y), freq=SHAPES[shape][0]), "y": y})
        for y in series.values()
    )
    return pd.concat([x.assign(unique_id=name) for name, x in zip(series, parts, strict=True)])


def numbers(forecast, name="a"):
    """[steps, 5]: the forecast, lo-80, hi-80, lo-95 and hi-95."""
    return forecast[forecast["unique_id"] == name].iloc[:, 2:].to_numpy()


def forecast(shape="daily", model="Auto", horizon=HORIZON, point=None, **series):
    return numbers(zoo.forecast(table(shape, **series), horizon, model, point=point))


def assert_close(found, expected, share):
    """Every column is within a share of the 80% interval's width, on average over the steps."""
    width = (expected[:, 2] - expected[:, 1]).mean()
    assert abs(found - expected)[:, :3].mean(0).max() < share * width
