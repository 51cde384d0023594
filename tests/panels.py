"""Long tables with a known key, and columns that could be mistaken for it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

TELLING = ["store", "item", "region", "sku", "channel"]
PLAIN = ["a", "geo", "k2", "nace_r2", "siec"]


class Panel(NamedTuple):
    frame: pd.DataFrame
    keys: list[str]

    def series(self):
        """Each series' values of `y`, in the order of time."""
        rows = self.frame.sort_values("date").groupby(self.keys)["y"]
        return sorted(tuple(map(float, values)) for _, values in rows)


def panel(seed):
    """One to five keys of text or numbers; complete or ragged; in any order."""
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 6)
    levels = {}
    for name in rng.permutation(TELLING if rng.random() < 0.4 else PLAIN)[:count].tolist():
        codes = rng.choice(900, rng.integers(2, [60, 22, 8, 5, 4][count - 1]), replace=False)
        kind = rng.integers(4)
        levels[name] = [codes, np.arange(len(codes)), [f"{name}{x}" for x in codes], codes / 4][
            kind
        ]
    series = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    if len(series) > 30 and rng.random() < 0.4:  # not every store has every item
        series = series.sample(frac=rng.uniform(0.4, 0.9), random_state=rng)
    times = pd.date_range("2023", periods=rng.integers(6, 50), freq=rng.choice(["D", "MS", "h"]))
    frame = series.merge(pd.DataFrame({"date": times}), how="cross")
    number, step = np.divmod(np.arange(len(frame)), len(times))
    level = rng.lognormal(rng.uniform(0, 8), rng.uniform(0, 2), len(series))[number]
    frame["y"] = rng.poisson(level) if rng.random() < 0.7 else rng.normal(level).round(2)
    others = {
        "promo": rng.random(len(frame)) < 0.2,
        "paid": rng.choice([1.99, 2.49, 2.99], len(frame)),
        "sky": rng.choice(["sun", "rain", "fog", "snow"], len(frame)),
        "visits": rng.poisson(3 * level),
        "wind": rng.normal(5, 2, len(times)).round(1)[step],
        "class": rng.choice(["A", "B"], len(series))[number],
        "source": "till",
        "noise": rng.integers(0, 10**6, len(frame)),
    }
    frame = frame.assign(**{name: x for name, x in others.items() if rng.random() < 0.4})
    if rng.random() < 0.5:  # each series has its own span, and some gaps
        first, cut = rng.integers(len(times) // 3, size=(2, len(series)))
        is_kept = (step >= first[number]) & (step < len(times) - cut[number])
        frame = frame[is_kept & (rng.random(len(frame)) > rng.uniform(0, 0.3))]
    frame = [frame, frame.sort_values("date"), frame.sample(frac=1, random_state=rng)][seed % 3]
    return Panel(frame[rng.permutation(frame.columns) if seed % 2 else frame.columns], list(levels))
