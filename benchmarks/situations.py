"""Everyday situations with known truths, in many shapes, sizes and frequencies.

A situation gives the expected value of each row. Noise is then drawn around it, once for the
history and many times for the future. ZeroShot was not trained on these series.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import holidays
import numpy as np
import pandas as pd

FUTURES = 400
_PERIODS = {"5min": 288, "h": 24, "D": 7, "W": 52, "MS": 12}


@dataclass
class Case:
    """One series. `expected` covers the history and then the horizon."""

    rng: np.random.Generator
    times: pd.DatetimeIndex
    horizon: int
    expected: np.ndarray
    noise: float | np.ndarray | None = None
    """The deviation of Gaussian noise. With None the values are Poisson counts."""
    known: dict[str, np.ndarray] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    ceiling: float = np.inf

    def __post_init__(self) -> None:
        shape = FUTURES, len(self.times)
        if self.noise is None:
            draws = self.rng.poisson(self.expected, shape).astype(float)
        else:
            draws = self.rng.normal(self.expected, self.noise, shape).clip(max=self.ceiling)
        self.futures, self.truth = draws[:, -self.horizon :], self.expected[-self.horizon :]
        frame = pd.DataFrame({"ds": self.times, "y": draws[0], **self.known})
        self.history = frame[: -self.horizon]
        self.future = frame[-self.horizon :].drop(columns="y") if self.known else None
        self.options = self.options | {"targets": "y", "future_covariates": list(self.known)}


class Shape:
    """A frequency, a length and a horizon, drawn from those that are given.

    Attributes:
        t: Each row's number, where 0 is the first step to forecast.
        season: A mild multiplying season, or 1 in every other series.
    """

    def __init__(self, rng: np.random.Generator, **sizes: tuple[int, int, int]) -> None:
        self.rng, name = rng, rng.choice(list(sizes))
        fewest, most, self.horizon = sizes[name]
        self.freq, self.rows = name.replace("five_minutes", "5min"), int(rng.integers(fewest, most))
        start = pd.Timestamp("2015-01-01") + pd.Timedelta(days=int(rng.integers(1000)))
        self.times = pd.date_range(start, periods=self.rows + self.horizon, freq=self.freq)
        self.t = np.arange(-self.rows, self.horizon)
        wave = np.sin(2 * np.pi * (self.t / _PERIODS[self.freq] + rng.random()))
        self.season = 1 + rng.choice([0, 0.2]) * wave

    def between(self, low: float, high: float) -> float:
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def flags(self, share: float) -> np.ndarray:
        """Random rows, one of which is to be forecast."""
        return 1.0 * ((self.rng.random(len(self.t)) < share) | (self.t == self.horizon // 3))

    def weather(self) -> np.ndarray:
        """A temperature that wanders over days, with a daily swing in hourly data."""
        memory = 48 if self.freq == "h" else 2
        wander = pd.Series(self.rng.normal(size=len(self.t))).ewm(span=2 * memory).mean()
        swing = 3 * np.sin(2 * np.pi * (self.times.hour - 9) / 24).to_numpy()
        return 15 + swing + 6 * (wander / wander[memory:].std()).clip(-3, 3).to_numpy()

    def case(self, expected: np.ndarray, noise: Any = None, **more: Any) -> Case:
        return Case(self.rng, self.times, self.horizon, expected, noise, **more)

    def ending(self, month: int, day: int) -> None:
        """Move the times, so that the horizon begins just before this date."""
        end = pd.Timestamp(2024, month, day) - pd.Timedelta(days=1)
        first = pd.date_range(end=end, periods=self.rows, freq=self.freq)[0]
        self.times = pd.date_range(first, periods=len(self.t), freq=self.freq)


SITUATIONS: dict[str, Callable[[np.random.Generator], Case]] = {}
SALES = {"D": (200, 900, 28), "W": (80, 200, 8)}


def situation(make: Callable[[np.random.Generator], Case]) -> Callable[..., Case]:
    SITUATIONS[make.__name__] = make
    return make


def case_of(name: str, seed: int) -> Case:
    """The same for the same name and seed."""
    return SITUATIONS[name](np.random.default_rng([seed, *name.encode()]))


@situation
def slow_seller(rng):
    s = Shape(rng, **SALES)
    return s.case(s.between(0.3, 3) * s.season)


@situation
def rare_demand(rng):
    s = Shape(rng, D=(800, 1500, 28), W=(300, 400, 13))
    return s.case(s.between(0.02, 0.15) * s.season)


@situation
def filling_disk(rng):
    s = Shape(rng, five_minutes=(3000, 5000, 4032), h=(500, 1500, 1500))
    return s.case(80 + s.between(10, 40) * s.t / s.rows, s.between(0.05, 1))


@situation
def steady_growth(rng):
    s = Shape(rng, MS=(24, 60, 12), W=(60, 120, 13))
    level = 1000 * s.between(1.03, 1.1) ** (s.t / (1 if s.freq == "MS" else 2)) * s.season
    return s.case(level, level * s.between(0.01, 0.04))


@situation
def steady_decay(rng):
    s = Shape(rng, MS=(24, 60, 12), D=(150, 400, 28))
    level = 100 * np.exp(-s.between(1.5, 4) * s.t / s.rows)
    return s.case(level, level * s.between(0.01, 0.05))


@situation
def decline_through_zero(rng):
    s = Shape(rng, MS=(36, 60, 12), D=(150, 400, 28))
    return s.case(s.horizon * s.between(0.4, 0.7) - s.t, s.horizon * s.between(0.02, 0.06))


@situation
def saturation(rng):
    s = Shape(rng, MS=(36, 72, 12), D=(150, 400, 28))
    share = 100 / (1 + np.exp(-s.between(9, 14) * (s.t / s.rows + s.between(0.35, 0.55))))
    return s.case(share, s.between(0.2, 1), ceiling=100)


@situation
def selling_season(rng):
    s = Shape(rng, D=(1000, 1400, 28), W=(150, 210, 8), MS=(36, 60, 3))
    s.ending(month := int(rng.integers(1, 10)), 1)
    return s.case(s.between(10, 200) * ((s.times.month >= month) & (s.times.month < month + 3)))


@situation
def quarter_end(rng):
    s = Shape(rng, D=(500, 1100, 28))
    s.ending(int(rng.choice([3, 6, 9])), 15)
    return s.case(100 * s.season + s.between(100, 400) * s.times.is_quarter_end, 5)


@situation
def launch(rng):
    s = Shape(rng, **SALES)
    return s.case(s.between(10, 100) * (s.t >= -s.between(8, 20)))


@situation
def end_of_life(rng):
    s = Shape(rng, **SALES)
    return s.case(s.between(10, 200) * s.season * (s.t < -s.rows / s.between(3, 6)))


@situation
def repeated_stock_out(rng):
    s = Shape(rng, D=(300, 700, 28))
    rows = int(s.between(5, 12))
    starts = np.linspace(-s.rows, -rows, 6)[1:] - np.r_[rng.uniform(0, 20, 4), 0]
    is_out = ((s.t >= starts[:, None]) & (s.t < starts[:, None] + rows)).any(0)
    return s.case(s.between(10, 100) * s.season * ~is_out)


@situation
def last_row_spike(rng):
    s = Shape(rng, **SALES)
    return s.case(s.between(30, 200) * s.season * np.where(s.t == -1, s.between(4, 12), 1))


@situation
def new_level(rng):
    s = Shape(rng, **SALES)
    return s.case(100 * s.season * np.where(s.t >= -s.between(15, 30), rng.choice([0.4, 2]), 1))


@situation
def more_noise(rng):
    s = Shape(rng, D=(400, 900, 28), h=(800, 2000, 24))
    return s.case(200 * s.season, np.where(s.t >= -s.between(60, 150), 20, 2))


@situation
def holiday(rng):
    s = Shape(rng, h=(3000, 9000, 72), D=(400, 1100, 14))
    s.ending(*[(4, 30), (10, 3), (5, 9)][rng.integers(3)])
    days_off = holidays.country_holidays("DE", years=range(2019, 2026))
    is_working = (s.times.day_of_week < 5) & ~pd.Index(s.times.date).isin(list(days_off))
    is_working &= (s.times.hour >= 8) & (s.times.hour < 18) | (s.freq == "D")
    return s.case(100 + s.between(30, 100) * is_working, 3, options={"holidays": "DE"})


@situation
def late_promotion(rng):
    s = Shape(rng, **SALES)
    promotion, lag = s.flags(0.15), rng.integers(1, 4)
    lift = s.between(40, 120) * np.r_[np.zeros(lag), promotion[:-lag]]
    return s.case(100 * s.season + lift, 5, known={"promotion": promotion})


@situation
def price_and_display(rng):
    s = Shape(rng, **SALES)
    price, display = rng.choice([2.0, 2.5, 3, 3], len(s.t)), s.flags(0.3)
    lift = (price / 3) ** -s.between(1, 3) * (1 + display * (price < 3))
    return s.case(s.between(30, 300) * s.season * lift, known={"price": price, "display": display})


@situation
def cooling_by_day(rng):
    s = Shape(rng, h=(1500, 6000, 48))
    heat, is_open = s.weather(), (s.times.hour >= 8) & (s.times.hour < 20)
    load = 100 + 30 * is_open + 5 * (heat - 16).clip(0) * is_open + 2 * (12 - heat).clip(0)
    return s.case(load, 3, known={"temperature": heat})


@situation
def useless_covariates(rng):
    s = Shape(rng, D=(200, 900, 28), h=(800, 2000, 24))
    known = {
        "temperature": s.weather(),
        "flag": s.flags(0.1),
        "index": rng.normal(size=len(s.t)).cumsum(),
    }
    return s.case(100 * s.season, 5, known=known)
