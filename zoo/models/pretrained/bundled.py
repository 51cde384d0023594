"""What the models with bundled weights have in common."""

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
from zoo.layers.patches.horizon_head import MEDIAN, PROBABILITIES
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
    not_exportable = Pretrainable.not_exportable

    def __init__(self, spec: DataSpec, weights: str, max_rows: int) -> None:
        super().__init__(spec, max_rows)
        self.weights = weights
        self._own: dict[str, Any] = {}  # a user's network, which a checkpoint has to hold
        self._latest: tuple[bytes, np.ndarray] = b"", np.empty(0)

    def run(self, histories: Histories) -> np.ndarray:
        """[series, horizon, quantiles]"""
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

    def extrapolate(self, histories: Histories, fitted: Estimates) -> np.ndarray:
        return self._forecast(histories)[..., MEDIAN]

    def quantiles(
        self,
        histories: Histories,
        fitted: Estimates,
        forecast: np.ndarray,
        probabilities: np.ndarray,
    ) -> np.ndarray:
        wanted, own = (ndtri(torch.tensor(x)) for x in (probabilities, PROBABILITIES))
        return interpolate(wanted, own, torch.from_numpy(self._forecast(histories))).numpy()

    def remarks(self, panel: Panel) -> list[str]:
        seen = panel.observed[:, : self.spec.n_targets].numpy()
        counts = np.add.reduceat(seen, panel.table.bounds[:-1], dtype=np.int64).ravel()
        labels = panel.table.labels(self.spec.targets)
        if not (short := [labels[i] for i in np.flatnonzero(counts < _FEWEST_VALUES)]):
            return []
        return [
            f"{type(self).__name__} is made for {_FEWEST_VALUES} values or more, and has fewer of "
            f"{listing(short)}. Trust neither the forecast nor its intervals."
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

    def _forecast(self, histories: Histories) -> np.ndarray:
        """`run`, kept for one more call: a forecast and its quantiles are asked for in turn."""
        histories = histories.tail(int(self.reach))
        read = histories.values, histories.observed, histories.known, histories.step
        key = str(histories.known.shape).encode() + b"".join(x.tobytes() for x in read)
        if key != (latest := self._latest)[0]:
            with torch.no_grad():
                self._latest = latest = key, self.run(histories)
        return latest[1]


def _start_of(weights: str) -> Start:
    if (start := find_start(weights)).model not in NETWORKS:
        raise ZooError(f"{weights} holds a {start.model}, not a {' or a '.join(NETWORKS)}.")
    return start


@cache
def _bundled_network(name: str) -> nn.Module:
    start = _start_of(name)
    return build_network(start.arguments, start.weights)
