"""How alike two series are by their attributes, and which attributes matter."""

import numpy as np
import pandas as pd

from zoo.data.spec import DataSpec
from zoo.data.windowing.panel import category_name
from zoo.reading.options import as_names
from zoo.tables.table import Table

# A peer that differs in an attribute weighs exp(-importance) times as much.
_IMPORTANCES = 2.0, 4.0, 8.0, 1.0, 0.0  # of equally good ones, the first is taken
_MOST_JUDGED = 200  # peers whose level is guessed from the others'


def attributes_of(table: Table, spec: DataSpec) -> pd.DataFrame:
    """A row for each series: its static columns, and its groups or the columns of its id."""
    found = table.attributes(list(spec.static)).reset_index(drop=True)
    for name in set(found) & set(spec.categories):
        found[name] = ["" if pd.isna(x) else category_name(x) for x in found[name]]
    names = as_names(table.reading.get("id_column"))
    if table.nodes:
        return found.assign(**{x: y.to_numpy() for x, y in table.nodes.labels.items()})
    if table.ids and len(names) > 1:
        parts = pd.DataFrame([x.split("/", len(names) - 1) for x in table.ids]).fillna("")
        return found.assign(**{x: parts[i] for i, x in enumerate(names) if i in parts})
    return found


def distances(own: np.ndarray, peers: np.ndarray) -> np.ndarray:
    """[own, peers], from 0 to 1. Texts are equal or not, and numbers differ by their ranks."""
    if peers.dtype.kind != "f" or own.dtype.kind != "f":
        return (own.astype(object)[:, None] != peers.astype(object)).astype(float)
    ordered = np.sort(peers)
    ranks = [ordered.searchsorted(x) + ordered.searchsorted(x, "right") for x in (own, peers)]
    apart = abs(ranks[0][:, None] - ranks[1]) / len(peers)
    return np.where(np.isnan(own[:, None] + peers), 1, apart.clip(max=1))


def importances(attributes: pd.DataFrame) -> dict[str, float]:
    """Of each column: that with which the other peers best tell a peer's level.

    Args:
        attributes: A row for each peer, from the lowest level to the highest.
    """
    count = len(attributes)
    if count < 2:
        return dict.fromkeys(attributes, 0.0)
    judged = np.unique(np.linspace(0, count - 1, _MOST_JUDGED).astype(int))
    is_above = np.arange(count) >= judged[:, None]
    apart = np.where(np.arange(count) == judged[:, None], np.inf, 0)

    def loss(apart: np.ndarray) -> float:
        """The ranked probability score."""
        shares = np.exp(apart.min(1, keepdims=True) - apart).cumsum(1)
        return round(float(np.square(shares / shares[:, -1:] - is_above).mean()), 9)

    found = {}
    for name, column in attributes.items():
        own = distances(column.to_numpy()[judged], column.to_numpy())
        found[name] = _IMPORTANCES[np.argmin([loss(apart + x * own) for x in _IMPORTANCES])]
        apart = apart + found[name] * own
    return found
