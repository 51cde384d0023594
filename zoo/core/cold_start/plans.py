"""What known-future covariates did to the peers, for a series that has not shown it yet."""

import numpy as np
import pandas as pd
import torch

from zoo.data.spec import DataSpec
from zoo.data.windowing.panel import one_hot
from zoo.layers.effects.sharing import SharedEffects
from zoo.layers.mixer.history import Series
from zoo.tables.table import Table

_LARGEST_LOG = 3.0


def known_at(table: Table, spec: DataSpec, rows: np.ndarray) -> torch.Tensor:
    """[series, rows] -> [series, channels, rows], in the data's units. A gap takes a neighbour."""
    frame, parts = table.frame[list(spec.supplied)].iloc[rows.ravel()], []
    for name, column in frame.items():
        if name in spec.categories:
            parts.append(one_hot(column, spec.categories[str(name)]).view(*rows.shape, -1))
        else:
            filled = pd.DataFrame(column.to_numpy(float).reshape(rows.shape).T).ffill().bfill()
            parts.append(torch.tensor(filled.fillna(0).to_numpy().T[..., None]).float())
    return torch.cat(parts, 2).mT


def fitted_effects(values: np.ndarray, known: torch.Tensor, season: int) -> SharedEffects:
    """From the peers' [series, rows] of one target, with NaN, and `known_at` those rows."""
    y = torch.tensor(values).float()
    series = Series(y.nan_to_num(), y.isfinite(), y.new_zeros(len(y)), y.new_ones(len(y), 2))
    return SharedEffects.fit(series, known, [season] * (season > 1))


def factors(effects: SharedEffects, known: torch.Tensor) -> np.ndarray:
    """[series, rows]: by which the covariates multiply a value."""
    return effects(known).nan_to_num().clamp(-_LARGEST_LOG, _LARGEST_LOG).exp().double().numpy()
