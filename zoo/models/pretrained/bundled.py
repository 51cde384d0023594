"""What the models with bundled weights have in common."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.special import ndtri

from zoo.core.local import Estimates, LocalForecaster
from zoo.core.transfer import Start, inherit_rows
from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.data.windowing.panel import Panel
from zoo.layers.outputs.quantile_grid import PROBABILITIES
from zoo.metrics.interpolation import interpolate
from zoo.models.pretrained.trainable import Pretrainable
from zoo.models.pretrained.weights import NETWORKS, build_network, find_start, is_bundled
from zoo.support.errors import ZooError, listing

_FEWEST_VALUES = 8


class Bundled(LocalForecaster):
    """A trained network that is run on each series. A subclass implements `run`.

    Args:
        spec: The data's description.
        weights: The name of bundled weights, or the checkpoint of a network that can be pretrained.
        max_rows: As in `LocalForecaster`.
    """

    is_universal = True
    handles_outliers = True
    most_validated = 512
    probabilities = np.array(PROBABILITIES)
    not_exportable = Pretrainable.not_exportable

    def __init__(self, spec: DataSpec, weights: str, max_rows: int) -> None:
        super().__init__(spec, max_rows)
        self.weights = weights
        self._own: dict[str, Any] = {}  # a user's network, which a checkpoint has to hold

    def run(self, histories: Histories) -> np.ndarray:
        """[series, horizon, 1 + quantiles]: the point, and then the quantiles."""
        raise NotImplementedError

    @property
    def network(self) -> Any:
        """It stays on the CPU in float32, and so is no submodule."""
        if is_bundled(self.weights):
            return _bundled_network(self.weights)
        if not self._own:
            start = _start_of(self.weights)
            inherit_rows(self, start)
            self._own["network"] = build_network(start.arguments, start.weights)
        return self._own["network"]

    @torch.no_grad()
    def fit_series(self, histories: Histories) -> Estimates:
        return {"forecast": self.run(histories.tail(int(self.reach)))}

    def parameters_of(self, histories: Histories) -> Iterator[tuple[np.ndarray, Estimates]]:
        """Every series is new to it, so nothing is stored and the network is run on them all."""
        yield np.arange(len(histories.values)), self.fit_series(histories)

    def extrapolate(self, histories: Histories, fitted: Estimates) -> np.ndarray:
        return fitted["forecast"][..., 0]

    def quantiles(
        self,
        histories: Histories,
        fitted: Estimates,
        forecast: np.ndarray,
        probabilities: np.ndarray,
    ) -> np.ndarray:
        wanted, own = (ndtri(torch.tensor(x)) for x in (probabilities, PROBABILITIES))
        return interpolate(wanted, own, torch.from_numpy(fitted["forecast"][..., 1:])).numpy()

    def remarks(self, panel: Panel) -> list[str]:
        seen = panel.observed[:, : self.spec.n_targets].numpy()
        counts = np.add.reduceat(seen, panel.table.bounds[:-1], dtype=np.int64).ravel()
        labels = panel.table.labels(self.spec.targets)
        if not (short := [labels[i] for i in np.flatnonzero(counts < _FEWEST_VALUES)]):
            return []
        return [
            f"{type(self).__name__} is made for {_FEWEST_VALUES} values or more, and has fewer of "
            f"{listing(short)}. So those forecasts are only rough."
        ]

    def get_extra_state(self) -> dict[str, Any]:
        if is_bundled(self.weights):
            return {"name": self.weights}
        weights = self.network.state_dict(prefix="network.")
        return {"shape": self.network.sizes._asdict(), "weights": dict(weights)}

    def set_extra_state(self, state: dict[str, Any]) -> None:
        if "name" in state:
            self.weights = state["name"]
        else:
            self._own = {"network": build_network(state["shape"], state["weights"])}


def _start_of(weights: str) -> Start:
    if (start := find_start(weights)).model not in NETWORKS:
        raise ZooError(f"{weights} holds a {start.model}, not a {' or a '.join(NETWORKS)}.")
    return start


@cache
def _bundled_network(name: str) -> nn.Module:
    start = _start_of(name)
    return build_network(start.arguments, start.weights)
