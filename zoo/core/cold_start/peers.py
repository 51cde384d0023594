"""The summary of the established series that a fit keeps, for new ones to start from."""

from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
import torch

from zoo.core.cold_start.likeness import attributes_of, importances
from zoo.core.cold_start.plans import factors, fitted_effects, known_at
from zoo.core.cold_start.traits import Traits
from zoo.data.calendars.wall_clock import row_steps
from zoo.data.spec import DataSpec
from zoo.data.windowing.panel import ages_of
from zoo.layers.effects.sharing import SharedEffects
from zoo.tables.table import Table

_MOST_PEERS, _MOST_SEASONAL_VALUES = 2000, 1 << 17  # these keep the summary under a megabyte
_RECENT_ROWS, _RECENT_SEASONS = 56, 4  # what a peer is described by, whichever is more
_FEWEST_ROWS, _FEWEST_SEASONS = 6, 2  # that a model needs to find a level, a width and a season
_YOUNG_SHARE = 1 / 3  # of the usual length; a longer series is no newer than the others


class Peers(NamedTuple):
    """The peers of every target, each from the lowest level to the highest.

    Attributes:
        grown_at: The number of values from which a series needs no peers.
        is_young: [series, targets], those of the fit that had fewer.
        target: [peers], the target that each describes.
        traits: Their recent rows in short.
        attributes: By name, each peer's value.
        importances: By name, how much an attribute says about the level.
        effects: For each target, those of the supplied covariates, if there are any. The traits
            are without them.
    """

    grown_at: float
    is_young: np.ndarray
    target: np.ndarray
    traits: Traits
    attributes: dict[str, np.ndarray]
    importances: dict[str, float]
    effects: list[SharedEffects]

    @classmethod
    def fit(cls, table: Table, spec: DataSpec, end: np.ndarray) -> "Peers":
        """Describe the series by their rows before `end`."""
        season, series = spec.season_length, _sampled(table, spec, end)
        recent = max(_RECENT_ROWS, _RECENT_SEASONS * season)
        rows, start = end[series, None] + np.arange(-recent, 0), table.bounds[series, None]
        values = table.frame[list(spec.targets)].to_numpy(np.float64)
        ages, is_own = ages_of(values, table.bounds), (rows >= start)[..., None]
        rows = rows.clip(0)
        block = np.where(is_own & (ages[rows] > 0), values[rows], np.nan)
        effects = []
        if spec.supplied and len(series) > 1:
            known = known_at(table, spec, rows.clip(min=start))
            effects = [fitted_effects(x, known, season) for x in block.transpose(2, 0, 1)]
            block = block / np.stack([factors(x, known) for x in effects], 2)
        block = block.transpose(0, 2, 1).reshape(-1, recent)
        steps = row_steps(table, spec.freq, spec.wall_clock)[rows[:, -1]].repeat(spec.n_targets)
        traits = Traits.of(block, steps + 1, season)

        lengths = (end - table.bounds[:-1]).astype(float)
        young = _YOUNG_SHARE * (lengths @ lengths) / max(lengths.sum(), 1)
        counts = np.isfinite(block).sum(1)
        is_peer = (counts >= max(min(young, recent / 2), 3)) & (traits.size > 0)
        # Peers say no more than a level and a season, so they help for as long as a level lasts.
        lasts = np.median(traits.memory[is_peer]) if is_peer.any() else _RECENT_ROWS
        grown_at = min(max(min(lasts, _RECENT_ROWS), _FEWEST_ROWS, _FEWEST_SEASONS * season), young)

        kept = np.flatnonzero(is_peer)[np.argsort(traits.level[is_peer], kind="stable")]
        owner, target = np.divmod(kept, spec.n_targets)
        attributes = attributes_of(table, spec).iloc[series[owner]]
        return cls(
            float(grown_at),
            ages[end - 1] < grown_at,
            target,
            traits.take(kept),
            {name: column.to_numpy() for name, column in attributes.items()},
            importances(attributes[target == 0]),
            effects,
        )

    def state_dict(self) -> dict[str, Any]:
        """Tensors and primitives, for a checkpoint."""
        return self._asdict() | {
            "is_young": torch.tensor(self.is_young),
            "target": torch.tensor(self.target),
            "traits": {x: torch.tensor(y) for x, y in self.traits._asdict().items()},
            "attributes": {x: y.tolist() for x, y in self.attributes.items()},
            "effects": [list(x) for x in self.effects],
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Peers":
        """The inverse of `state_dict`."""
        return cls(**state)._replace(
            is_young=state["is_young"].cpu().numpy(),
            target=state["target"].cpu().numpy(),
            traits=Traits(**{x: y.cpu().numpy() for x, y in state["traits"].items()}),
            attributes={x: np.array(y) for x, y in state["attributes"].items()},
            effects=[SharedEffects(*(y.cpu() for y in x)) for x in state["effects"]],
        )


def _sampled(table: Table, spec: DataSpec, end: np.ndarray) -> np.ndarray:
    """Some of the series that are no totals, chosen by name so that their order does not matter."""
    series = np.flatnonzero(end > table.bounds[:-1])
    series = series[series >= (table.nodes.n_aggregates if table.nodes else 0)]
    most = min(_MOST_PEERS, _MOST_SEASONAL_VALUES // spec.season_length) // spec.n_targets
    ranks = [crc32(table.ids[i].encode(errors="replace")) if table.ids else 0 for i in series]
    return series[np.argsort(ranks, kind="stable")[: max(most, 1)]]
