"""Made-up sales of stores in regions, and a check that a table of them adds up."""

import numpy as np
import pandas as pd

STORES = {"A": "North", "B": "North", "C": "South", "D": "South", "E": "South"}
NESTED, CROSSED = ["region", "store"], [["region", "store"], ["item"]]


def store_sales(rows=70, seed=0, items=(), freq="D"):
    """A long table with a weekly season, and noise that the series partly share."""
    rng, t = np.random.default_rng(seed), np.arange(rows)
    times, shared = pd.date_range("2023-01-02", periods=rows, freq=freq), rng.normal(size=rows)
    parts = [
        pd.DataFrame(
            {"region": region, "store": store, **({"item": item} if item else {}), "ds": times}
        ).assign(
            y=rng.uniform(20, 80) + 6 * np.sin(t * 2 * np.pi / 7) + shared + rng.normal(0, 2, rows)
        )
        for store, region in STORES.items()
        for item in items or [None]
    ]
    return pd.concat(parts, ignore_index=True)


def assert_adds_up(frame, column="forecast", keys=("ds",)):
    """Each row with "(all)" is the sum of the bottom rows that it matches."""
    groups = list(frame.columns[1 : frame.columns.get_loc("ds")])
    is_summed = frame[groups] == "(all)"
    bottom = frame[~is_summed.any(axis=1)]
    assert len(bottom) < len(frame)
    for pattern, level in frame.groupby([is_summed[x] for x in groups]):
        kept = [*(x for x, summed in zip(groups, pattern, strict=True) if not summed), *keys]
        sums = bottom.groupby(kept)[column].sum()
        np.testing.assert_allclose(level.set_index(kept)[column].loc[sums.index], sums, 1e-10, 1e-9)
