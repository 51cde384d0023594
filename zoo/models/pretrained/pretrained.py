"""The forecaster that needs no training."""

from functools import cache
from typing import Any

import numpy as np
import torch
from torch.special import ndtri

from zoo.core.local import Fitted, LocalForecaster
from zoo.core.transfer import inherit_rows
from zoo.data.histories import Histories
from zoo.data.panel import Panel
from zoo.data.spec import DataSpec
from zoo.data.windows import Windows
from zoo.layers.horizon_head import MEDIAN, PROBABILITIES
from zoo.layers.patch_network import PatchNetwork, Shape
from zoo.layers.patching import Series
from zoo.layers.precision import full_precision
from zoo.metrics.interpolation import interpolate
from zoo.models.pretrained.patch_decoder import PatchDecoder
from zoo.models.pretrained.weights import BUNDLED, DEFAULT, find_start, is_bundled
from zoo.support.errors import ZooError, listing

_FEWEST_VALUES = 8
_ROWS_AT_ONCE = 1 << 14  # few enough for the network's work on them to stay in a CPU's cache


class Pretrained(LocalForecaster):
    """A small PatchDecoder that ships with zoo, and forecasts with no training.

    It was trained on generated series alone. Each target is forecast from itself.

    Args:
        spec: The data's description.
        weights: The name of bundled weights, or the checkpoint of a PatchDecoder of your own.
    """

    is_universal = True
    most_validated = 512
    not_exportable = PatchDecoder.not_exportable

    def __init__(self, spec: DataSpec, weights: str = DEFAULT) -> None:
        super().__init__(spec, max_rows=BUNDLED[DEFAULT][0].reach(spec.season_length))
        self.weights = weights
        self._own: dict[str, Any] = {}  # a user's network, which a checkpoint has to hold
        self._latest: tuple[bytes, np.ndarray] = b"", np.empty(0)

    @property
    def network(self) -> PatchNetwork:
        """It stays on the CPU in float32, and so is no submodule."""
        if is_bundled(self.weights):
            return _bundled(self.weights)
        if not self._own:
            start = find_start(self.weights)
            if start.model != "PatchDecoder":
                raise ZooError(f"{self.weights} holds a {start.model}, not a PatchDecoder.")
            inherit_rows(self, start)
            self._own["network"] = _build(start.arguments, start.weights)
        return self._own["network"]

    def estimate(self, train: Windows, val: Windows | None) -> None:
        self.max_rows = self.network.shape.reach(self.spec.season_length)
        self.reach.fill_(self.max_rows)

    def extrapolate(self, histories: Histories, fitted: Fitted) -> np.ndarray:
        return self._forecast(histories)[..., MEDIAN]

    def quantiles(
        self, histories: Histories, fitted: Fitted, forecast: np.ndarray, probabilities: np.ndarray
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
            f"Pretrained is made for {_FEWEST_VALUES} values or more, and has fewer of "
            f"{listing(short)}. Trust neither the forecast nor its intervals."
        ]

    def get_extra_state(self) -> dict[str, Any]:
        if is_bundled(self.weights):
            return {}
        weights = self.network.state_dict(prefix="network.")
        return {"shape": self.network.shape._asdict(), "weights": dict(weights)}

    def set_extra_state(self, state: dict[str, Any]) -> None:
        if not is_bundled(self.weights):
            self._own = {"network": _build(state["shape"], state["weights"])}

    def _forecast(self, histories: Histories) -> np.ndarray:
        """[series, horizon, quantiles]. A forecast and its quantiles are asked for in turn."""
        histories = histories.tail(int(self.reach))
        key = str(histories.values.shape).encode() + b"".join(x.tobytes() for x in histories[:2])
        if key != (latest := self._latest)[0]:
            self._latest = latest = key, _run(self.network, histories, self.spec)
        return latest[1]


@torch.no_grad()
def _run(network: PatchNetwork, histories: Histories, spec: DataSpec) -> np.ndarray:
    """Series of about the same length go together, so that little padding is worked on."""
    stride = network.shape.stride
    quantiles = np.empty((len(histories.values), spec.horizon, len(PROBABILITIES)))
    lengths = -(-histories.length.clip(1) // stride) * stride
    for length in np.unique(lengths):
        alike = np.flatnonzero(lengths == length)
        batches = -(-len(alike) * (length + spec.horizon) // _ROWS_AT_ONCE)
        for rows in np.array_split(alike, min(batches, len(alike))):
            values, observed = (x[rows, -length:] for x in histories[:2])
            last = values[:, -1:]  # taken out in float64, so that a high level costs no digits
            moved, zero = (torch.from_numpy(x).float() for x in (values - last, -last[:, 0]))
            period = torch.full((len(rows),), spec.season_length)
            series = Series(moved, torch.from_numpy(observed), zero, period)
            with full_precision(moved):
                found = network(series, spec.horizon)
            quantiles[rows] = found.numpy() + last[..., None]
    return quantiles


@cache
def _bundled(name: str) -> PatchNetwork:
    start = find_start(name)
    return _build(start.arguments, start.weights)


def _build(arguments: dict[str, Any], weights: dict[str, torch.Tensor]) -> PatchNetwork:
    """From a PatchDecoder's arguments and state dict."""
    with torch.random.fork_rng(devices=[]), torch.inference_mode(False):
        network = PatchNetwork(Shape(*(arguments[name] for name in Shape._fields)))
        network.load_state_dict({x.removeprefix("network."): y for x, y in weights.items()})
    return network.float().eval().requires_grad_(False)
