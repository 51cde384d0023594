"""A model's forecasts, with the peers standing in for each series that is still young."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import torch

from zoo.core.cold_start.likeness import attributes_of, distances
from zoo.core.cold_start.peers import Peers
from zoo.core.cold_start.plans import factors, known_at
from zoo.core.cold_start.shares import shares_of
from zoo.core.cold_start.stand_in import Own, stand_in
from zoo.core.cold_start.traits import Traits
from zoo.core.fitted_rows import numbers_in
from zoo.core.intervals.grid import MASSES, SCORES
from zoo.core.intervals.prediction import Prediction
from zoo.core.predictor import Predictor
from zoo.data.windowing.panel import Panel

_SOONER = 0.5  # of the rows, for a model that takes a series' level and noise from its history


class ColdStart:
    """The peers' weight falls smoothly from 1, with no value, to 0 at `Peers.grown_at` values.

    Args:
        model: A fitted model. One from before version 0.3 has no peers, and is left as it is.
        panel: On its scale.
    """

    def __init__(self, model: Predictor, panel: Panel) -> None:
        self.model, self.panel, self._state = model, panel, peers_state(model)
        self.grown_at = self._state.get("grown_at", 0.0)
        if model.is_universal or model.scales_targets_by_history:
            self.grown_at *= _SOONER

    def weights(self, origins: np.ndarray) -> np.ndarray:
        """[origins, targets]: the peers' share of each forecast."""
        weights = np.zeros((len(origins), self.panel.spec.n_targets))
        if not self.grown_at or not self._may_be_young.any():
            return weights
        is_short = abs(self.panel.ages[origins - 1]) < self.grown_at
        series = self.panel.table.bounds.searchsorted(origins) - 1
        for window, target in np.argwhere(is_short & self._may_be_young[series]):
            age = self._own(origins[window], target).age
            if age or (self._peers.target == target).any():
                grown = min(age / self.grown_at, 1)
                weights[window, target] = 1 - grown**2 * (3 - 2 * grown)
        return weights

    def apply(self, prediction: Prediction) -> Iterator[Prediction]:
        """The same windows in order. Those of the grown series are not touched."""
        weights = self.weights(prediction.origin.numpy())
        is_young = weights.sum(1) > 0
        for first, end in pairwise([0, *np.flatnonzero(np.diff(is_young)) + 1, len(is_young)]):
            part = prediction.take(slice(first, end))
            yield self._blended(part, weights[first:end]) if is_young[first] else part

    def _blended(self, prediction: Prediction, weights: np.ndarray) -> Prediction:
        scaler, series = prediction.scaler, prediction.series
        point = prediction.point[..., None]
        table = prediction.table() if prediction.method else point.repeat(1, 1, 1, len(SCORES))
        values = torch.cat([point, table], 3)
        for window, target in np.argwhere(weights):
            quantiles = self._stand_in(int(prediction.origin[window]), target)
            peers = np.column_stack([quantiles @ MASSES.numpy(), quantiles])
            own = values.numpy()[window, :, target]
            own[:] = _mixed(peers, own, weights[window, target])
        if scaler.power.numel():  # a logarithm needs positive values
            values = values.maximum(1e-3 * values[..., :1])
        scaled = scaler.to_scaled(values.mT.flatten(1, 2), series).unflatten(
            1, (point.shape[1], -1)
        )
        centre = scaled[:, :, 0]
        if not prediction.method:
            return replace(prediction, scaled=centre)
        spread = (scaled[:, :, 1:].mT - centre[..., None]).float()
        # The table is whole already, so nothing is to be bent to fit a mean.
        blend = replace(prediction, scaled=centre, method="quantile", point_is_mean=False)
        return replace(blend, spread=spread, scores=SCORES.float())

    def _stand_in(self, origin: int, target: int) -> np.ndarray:
        """[horizon, SCORES] in the data's units."""
        panel, peers, series = self.panel, self._peers, self._series(origin)
        nodes, is_peer = panel.table.nodes, peers.target == target
        apart = np.zeros(len(is_peer))
        for name in (x for x in peers.attributes if x in self._attributes):
            own = self._attributes[name][series, None]
            apart += peers.importances[name] * distances(own, peers.attributes[name])[0]
        traits, weights = Traits.unknown(panel.spec.season_length), np.ones(1)
        if is_peer.any():
            traits, weights = peers.traits.take(is_peer), np.exp(-apart[is_peer])
        if nodes and series < nodes.n_aggregates:  # a new group is as large as its series together
            count = nodes.sums[[series]].sum()
            traits = traits._replace(level=count * traits.level, size=count * traits.size)
        steps = panel.step_at(origin) + np.arange(panel.spec.horizon)
        start, lifts = panel.table.bounds[series], self._lifts(origin, target)
        so_far = Own.of(panel.targets[start:origin, target] / lifts[: -len(steps)], int(steps[0]))
        quantiles = (
            stand_in(so_far, traits, weights / weights.sum(), steps) * lifts[-len(steps) :, None]
        )
        quantiles[: panel.table.launches.get((panel.table.ids or [""])[series], 0)] = 0
        return quantiles

    def _lifts(self, origin: int, target: int) -> np.ndarray:
        """[the series' rows, then the horizon]: the factors that the peers' covariates gave."""
        panel, effects = self.panel, self._peers.effects
        rows = np.arange(panel.table.bounds[self._series(origin)], origin + panel.spec.horizon)
        if not effects:
            return np.ones(len(rows))
        return factors(effects[target], known_at(panel.table, panel.spec, rows[None]))[0]

    def _own(self, origin: int, target: int) -> Own:
        start = self.panel.table.bounds[self._series(origin)]
        return Own.of(self.panel.targets[start:origin, target], self.panel.step_at(origin))

    def _series(self, origin: int) -> int:
        return int(self.panel.table.bounds.searchsorted(origin)) - 1

    @cached_property
    def _peers(self) -> Peers:
        return Peers.from_state(self._state)

    @cached_property
    def _may_be_young(self) -> np.ndarray:
        """[series, targets]. One that was grown at the fit is not, however few rows are given."""
        numbers = numbers_in(self.model.fitted_rows[-1], self.panel.table)
        return self._state["is_young"].cpu().numpy()[numbers] | (numbers < 0)[:, None]

    @cached_property
    def _attributes(self) -> dict[str, np.ndarray]:
        found = attributes_of(self.panel.table, self.panel.spec)
        return {name: column.to_numpy() for name, column in found.items()}


def peers_state(model: Predictor) -> dict[str, Any]:
    """The `Peers.state_dict` of the model's last fit; empty if it has none."""
    return model.fitted_rows[-1].get("peers", {}) if model.fitted_rows else {}


def _mixed(peers: np.ndarray, own: np.ndarray, weight: float) -> np.ndarray:
    """The mixture of two forecasts, each [horizon, 1 + SCORES]: its point, then its quantiles.

    A model's width from a few rows may be anything, so it is trusted only up to the peers' width
    over their weight.
    """
    own, masses = np.where(np.isfinite(own).all(1, keepdims=True), own, peers), MASSES.numpy()
    usual, width = (abs(x[:, 1:] - x[:, :1]) @ masses for x in (peers, own))
    share = (usual.mean() / weight / width.clip(1e-100)).clip(max=1)[:, None]
    both = np.hstack([peers[:, 1:], share * own[:, 1:] + (1 - share) * own[:, :1]])
    quantiles = shares_of(both, np.append(weight * masses, (1 - weight) * masses), masses)
    return np.hstack([weight * peers[:, :1] + (1 - weight) * own[:, :1], quantiles])
