"""Kinds of series that follow the day, the week and the year. Each gives [series, length]."""

import numpy as np

from zoo.data.synthetic.draws import Draws, delay, recur
from zoo.tables.frequency import YEAR_DAYS


class Clock(Draws):
    """Draws for series whose rows are `1 / per_day` days apart, from a random date on.

    Attributes:
        days: [series, length], the time of each row.
        within_a_day, within_a_week: [series, 1], whether rows are that close.
    """

    def __init__(self, draws: Draws, per_day: np.ndarray) -> None:
        vars(self).update(vars(draws))
        self.per_day, self.within_a_day, self.within_a_week = per_day, per_day > 1, per_day > 0.5
        self.days = (self.time + self.uniform(0, 3 * YEAR_DAYS * per_day).round() + 0.5) / per_day
        self.day = self.days.astype(np.int64)
        self.rows_in_a_day = np.maximum(per_day.round(), 1).astype(np.int64)

    def rows(self, low: float, high: float) -> np.ndarray:
        """A span of between so many days, in rows."""
        return 0.3 + self.per_day * self.log_uniform(low, high)

    def daily(self, draw: np.ndarray) -> np.ndarray:
        """[series, length] of draws -> the same, with one draw held for each day."""
        return np.take_along_axis(draw, (self.day - self.day[:, :1]).clip(0, len(self.time) - 1), 1)

    def weather(self, smooth: np.ndarray) -> np.ndarray:
        """Variance 1, spread over a short, a middle and a long memory."""
        memories = self.log_uniform(0.5, 8), self.rows(0.1, 6), self.rows(5, 200) + 8
        steepness = self.uniform(-0.1, 0.35) + 0.3 * smooth
        sizes = [
            np.minimum(x, self.rows(2, 30)) ** steepness * np.exp(self.normal(0, 0.6))
            for x in memories
        ]
        middle = np.where(smooth, self.swell(memories[1]), self.wander(memories[1]))
        parts = self.wander(memories[0]), middle, self.wander(memories[2])
        return sum(x * y for x, y in zip(sizes, parts, strict=True)) / np.sqrt(
            sum(x * x for x in sizes)
        )

    def day_shape(self) -> np.ndarray:
        """Harmonics, or plateaus with soft or sharp edges, as of working hours; 0 if slower."""
        rows = self.rows_in_a_day
        hour, shape = np.arange(min(rows.max(), len(self.time))) / rows, 0.0
        for size in (1.0, self.normal(0, 0.6), self.normal(0, 0.6) * self.chance(0.6)):
            width = self.uniform(0.25, 0.7) if np.isscalar(size) else self.log_uniform(0.03, 0.3)
            inside = width / 2 - abs((hour + self.uniform(0, 1)) % 1 - 0.5)
            shape = shape + size * np.tanh(inside / self.log_uniform(0.005, 0.12))
        plateaus = np.take_along_axis(np.asarray(shape), self.time % rows, 1)
        return np.where(self.chance(0.5), plateaus, self.season(rows)) * self.within_a_day

    def year_shape(self) -> np.ndarray:
        """A smooth wave of variance 1 or so."""
        angle = (2 * np.pi * (self.days / YEAR_DAYS % 1)).astype(np.float32)
        sizes = 1.3, self.normal(0, 0.45), self.normal(0, 0.25)
        waves = (np.cos(k * angle + self.uniform(0, 7).astype(np.float32)) for k in (1, 2, 3))
        return sum(size * wave for size, wave in zip(sizes, waves, strict=True))

    def year_peaks(self) -> np.ndarray:
        """A few short spells, such as Christmas, that come back every year. Some move a little."""
        total = np.zeros(self.shape)
        for chance in (1.0, 0.7, 0.5, 0.3):
            moved = self.normal(0, 12) * self.chance(0.15) * np.sin(self.days // YEAR_DAYS * 2.3)
            away = (self.days + moved + self.uniform(0, YEAR_DAYS)) % YEAR_DAYS - YEAR_DAYS / 2
            width = np.maximum(self.log_uniform(1, 25), 0.45 / self.per_day)
            sudden = np.where(
                away > 0, np.maximum(width * self.uniform(0, 1), 0.4 / self.per_day), width
            )
            total += (
                self.normal(0.5, 1)
                * self.chance(chance)
                * (1 - abs(away) / (2 * sudden)).clip(0) ** 2
            )
        return total


def activity(d: Clock) -> np.ndarray:
    """What people do: load, traffic, sales, prices. Days differ by the weekday and by chance."""
    weekday, shape = d.day % 7, d.day_shape() * d.chance(0.93)
    # The day's shape changes with the time of year, or when the habits behind it do.
    era = np.tanh(d.log_uniform(0.7, 5) * d.wander(d.rows(8, 300)))
    shape = shape + d.log_uniform(0.1, 1) * d.chance(0.5) * era * d.day_shape()
    holiday = d.daily(d.events(d.log_uniform(0.005, 0.04) * d.chance(0.6)))
    off = ((weekday < np.where(d.chance(0.75), 2, 1)) | holiday) * d.within_a_week
    lull = d.uniform(0, 1) * d.chance(0.8)
    weekend = d.normal(-0.6, 0.6) - lull * shape + d.log_uniform(0.05, 0.6) * d.day_shape()
    weekdays = np.take_along_axis(d.rng.standard_normal((len(shape), 7)), weekday, 1)
    week = off * weekend * d.chance(0.75) + d.log_uniform(0.02, 0.6) * weekdays * d.within_a_week
    week += d.season(7 * d.rows_in_a_day) * d.within_a_day * d.log_uniform(0.1, 2) * d.chance(0.2)
    noise = d.log_uniform(0.03, 2.0) * np.where(d.within_a_day & d.chance(0.08), 0.2, 1)
    pattern = (shape + week) * np.exp(d.uniform(0, 0.5) * noise**0.5 * d.wander(d.rows(0.5, 60)))
    drifting = recur(
        d.seasonal_wander(d.log_uniform(1, 30)),
        pole := np.exp(-1 / (0.01 + d.period * d.uniform(0, 0.1))),
    )
    pattern += noise * d.log_uniform(0.1, 1.2) * d.chance(0.6) * drifting * np.sqrt(1 - pole**2)
    year = d.log_uniform(0.15, 2) * d.chance(0.7) * d.year_shape()
    year += d.log_uniform(0.5, 6) * d.chance(np.where(d.within_a_week, 0.35, 0.75)) * d.year_peaks()

    volatility = np.exp(d.uniform(0, 0.5) * d.wander(d.rows(0.5, 60) + 3))
    chance = d.weather(d.chance(0.2)) + d.log_uniform(0.03, 1.5) * d.shocks()
    chance += d.uniform(0, 0.8) * d.chance(0.3) * d.daily(d.shocks())
    chance = noise * (chance * volatility + _spikes(d) + _shifts(d))
    chance *= np.where(d.within_a_week, 1, 0.5)
    pace = d.normal(0.3, 1) * d.log_uniform(0.1, 2) * d.chance(0.5)
    growth = pace * d.time / d.per_day / YEAR_DAYS
    return _as_an_amount(d, pattern + year + chance + 4 * np.tanh(growth / 8))


def nature(d: Clock) -> np.ndarray:
    """Weather and its like: it wanders and comes back, and may be skewed, bounded, or mostly 0."""
    hour = (2 * np.pi * (d.days % 1)).astype(np.float32)
    sun = np.cos(hour) * d.within_a_day
    wave = np.cos(hour + d.uniform(0, 7)) + d.uniform(0, 0.5) * np.cos(2 * hour + d.uniform(0, 7))
    year, clear = d.year_shape(), d.wander(d.rows(0.1, 3))
    swing = (
        d.log_uniform(0.1, 3)
        * d.chance(0.85)
        * np.exp(d.uniform(0.1, 0.6) * d.swell(d.rows(0.3, 4)))
    )
    weather = d.weather(d.chance(0.65)) + d.log_uniform(0.003, 0.7) * d.shocks()
    weather *= np.exp(d.uniform(0, 0.3) * d.chance(0.5) * (year + sun))
    x = weather + swing * wave * d.within_a_day + d.log_uniform(0.2, 2.5) * d.chance(0.85) * year
    x = (x - x.mean(1, keepdims=True)) / (x.std(1, keepdims=True) + 1e-9)

    height = np.where(
        d.within_a_day, (sun + d.uniform(-0.3, 0.3) + 0.2 * year).clip(0), 1 + 0.5 * np.tanh(year)
    )
    cloud = (
        d.normal(0.5, 0.7)
        + d.uniform(0.3, 2) * clear
        + d.log_uniform(0.1, 1) * d.wander(d.log_uniform(0.5, 6))
    )
    showers = 0.8 * x + d.uniform(0.2, 1) * d.wander(d.log_uniform(0.5, 10))
    forms = {
        0.40: x + d.log_uniform(0.5, 100) * d.chance(0.8),
        0.20: np.exp(d.uniform(0.2, 1.3) * x),
        0.10: np.logaddexp(0, 3 * (x + d.uniform(-0.5, 1.5))),
        0.09: 1 / (1 + np.exp(-d.uniform(0.5, 3) * x - d.normal(0.5, 1))),
        0.11: height ** d.uniform(1, 1.6) * (0.1 + 1 / (1 + np.exp(-cloud))),
        0.101: (showers - d.uniform(0, 2.2)).clip(0) ** d.uniform(0.7, 2.5),
    }
    which = d.rng.choice(len(forms), d.one, p=np.array([*forms]) / sum(forms))
    return np.choose(which, list(forms.values()))


def bursts(d: Clock) -> np.ndarray:
    """Sudden rises that die away, as of a river, a promotion or a page in the news."""
    season = d.uniform(0, 1.3) * d.chance(0.7) * (d.year_shape() + d.chance(0.5) * d.day_shape())
    busy = season + d.uniform(0, 1.2) * d.wander(d.log_uniform(3, 200))
    size = np.exp(d.uniform(0.2, 1.3) * d.white() + d.uniform(0, 0.6) * season)
    kicks = d.events(d.log_uniform(0.005, 0.4) * np.exp(busy - 0.5)) * size
    kicks = recur(kicks, d.uniform(0, 0.7) * d.chance(0.5))
    slow = np.exp(-1 / d.log_uniform(5, 150))
    flow = recur(kicks, np.exp(-1 / d.log_uniform(0.3, 12))) + d.uniform(0, 3) * (1 - slow) * recur(
        kicks, slow
    )
    base = d.log_uniform(0.02, 2) * np.exp(
        d.uniform(0, 0.5) * (season + d.wander(d.log_uniform(10, 400)))
    )
    values = (flow + base) * np.exp(d.log_uniform(0.005, 0.4) * d.shocks())
    return np.where(
        d.chance(0.25), d.rng.poisson((values * d.log_uniform(0.5, 30)).clip(0, 1e9)), values
    )


def switching(d: Clock) -> np.ndarray:
    """A machine or a setting: it holds one of a few levels, or fills up and is emptied."""
    rate = d.log_uniform(0.003, 0.25)
    spell = d.events(rate).cumsum(1).clip(0, len(d.time) - 1)
    draws = np.take_along_axis(d.white(), spell, 1)
    schedule = (
        d.chance(0.6)
        * d.uniform(0, 3)
        * (d.day_shape() - d.chance(0.5) * (d.day % 7 < 2) * d.within_a_week)
    )
    is_on = draws + schedule > d.normal(0, 1)
    levels = np.where(
        d.chance(0.6), is_on * np.exp(d.uniform(0, 0.5) * d.wander(1 / rate)), draws + 3
    )
    regular = d.time // d.log_uniform(5, 300)
    emptied = np.diff(np.where(d.chance(0.5), regular, spell), prepend=0) > 0
    filled = np.exp(d.uniform(0, 1) * d.white()).cumsum(1)
    filled -= np.maximum.accumulate(filled * emptied, 1)
    x = np.where(d.chance(0.8), levels, filled / (filled.mean(1, keepdims=True) + 1e-9))
    pole = np.exp(-1 / d.log_uniform(0.1, 6))
    x = recur(x * (1 - pole), pole * (pole > 0.1)) + d.log_uniform(0.01, 3) * d.chance(0.6)
    return x * np.exp(
        d.log_uniform(0.005, 0.3) * d.chance(0.8) * (d.shocks() + d.weather(d.chance(0)))
    )


def cycles(d: Clock) -> np.ndarray:
    """Cycles of any length and shape that no calendar suggests, over a background that wanders."""
    total, longest = np.zeros(d.shape), max(len(d.time) / 5, 5)
    for chance in (1.0, 0.4):
        period = d.log_uniform(3, longest)
        period = np.where(d.chance(0.6), period.round(), period)
        slip = d.log_uniform(0.02, 0.5) * d.chance(0.3) * d.swell(period * d.log_uniform(1, 20))
        angle = (2 * np.pi * ((d.time / period + slip + d.uniform(0, 1)) % 1)).astype(np.float32)
        wave = np.cos(angle) + d.chance(0.5) * d.normal(0, 0.5) * np.cos(
            2 * angle + d.uniform(0, 7)
        )
        wave = np.where(
            d.chance(0.25), np.tanh(d.log_uniform(1, 20) * (wave - d.uniform(0, 0.9))), wave
        )
        wave = np.where(d.chance(0.3), d.season(period.round().astype(np.int64)), wave)
        envelope = np.exp(
            d.uniform(0, 0.5) * d.chance(0.5) * d.swell(period * d.log_uniform(1, 20))
        )
        total += d.chance(chance) * d.log_uniform(0.4, 1) * wave * envelope
    noise = (
        d.log_uniform(0.003, 0.7) * d.weather(d.chance(0.3))
        + d.log_uniform(0.003, 0.7) * d.shocks()
    )
    line = d.normal() * d.chance(0.3) * d.time / len(d.time) * 2
    return _as_an_amount(d, total + noise + line + d.chance(0.3) * d.day_shape())


def _spikes(d: Clock) -> np.ndarray:
    """Spikes, mostly upwards, that last a row or a few."""
    kicks = d.events(d.log_uniform(0.002, 0.08) * d.chance(0.4)) * (d.white() + d.uniform(0, 2))
    kicks += delay(kicks, 1) * d.chance(0.4)
    return d.uniform(1, 4) * recur(kicks, d.uniform(0, 0.85) * d.chance(0.6))


def _shifts(d: Clock) -> np.ndarray:
    """Changes of level, which last or slowly fade."""
    kicks = d.events(d.log_uniform(0.0005, 0.02) * d.chance(0.5)) * d.white()
    return d.uniform(0.5, 3) * recur(kicks, np.exp(-1 / d.log_uniform(30, 3000)))


def _as_an_amount(d: Clock, x: np.ndarray) -> np.ndarray:
    """As it is, or as a logarithm; perhaps over a floor, under a ceiling, or counted."""
    x = (x - np.median(x, 1, keepdims=True)) / (x.std(1, keepdims=True) + 1e-9)
    grown = np.exp((d.log_uniform(0.1, 1.2) * x).clip(-8, 5))
    floored = np.logaddexp(0, (x + d.uniform(-0.5, 1.5)) * d.log_uniform(2, 30))
    amount = np.where(d.chance(0.8), grown, floored / (floored.mean(1, keepdims=True) + 1e-9))
    amount = np.where(d.chance(0.07), np.tanh(amount * d.uniform(0.3, 1)), amount)
    shape = d.log_uniform(1, 300)
    rate = (amount * d.log_uniform(0.3, 300)).clip(0, 1e6) * d.rng.gamma(shape, 1 / shape, d.shape)
    amount = np.where(d.chance(0.22), d.rng.poisson(rate), amount)
    return np.where(d.chance(0.7), amount, x + d.log_uniform(1, 20) * d.chance(0.8))
