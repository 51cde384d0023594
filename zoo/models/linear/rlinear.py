"""RLinear."""

from itertools import pairwise
from typing import Any

from torch import Tensor, nn

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.basic.dropout import Dropout
from zoo.layers.basic.linear import Linear
from zoo.layers.series.instance_norm import InstanceNorm
from zoo.models.linear.maps import TimeMap, phase_mean
from zoo.support.errors import require_positive, require_rate


class RLinear(Forecaster):
    """One linear map inside reversible instance normalisation (Li et al., 2023).

    Args:
        spec: The data's description.
        per_channel: Give each target its own map.
        affine: Learn a gain and a bias for each target in the normalisation.
        hidden: The layer widths of a ReLU network that is added to the map, such as [256, 256].
            The targets share it. The paper's RLinear has none.
        dropout: The share of the look-back that is dropped in training.
    """

    def __init__(
        self,
        spec: DataSpec,
        per_channel: bool = False,
        affine: bool = True,
        hidden: list[int] | None = None,
        dropout: float = 0.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, **kwargs)
        require_rate(dropout=dropout)
        self.norm = InstanceNorm(spec.n_targets if affine else 0)
        self.dropout = Dropout(dropout)
        channels = spec.n_targets if per_channel else 0
        self.map = TimeMap(phase_mean(spec, spec.season_length), channels)
        self.network = _perceptron([spec.lookback, *hidden], spec.horizon) if hidden else None

    def forward(self, batch: Batch) -> Tensor:
        past = batch.past[..., : self.spec.n_targets]
        moments = self.norm.measure(past)
        past = self.dropout(self.norm(past, moments))
        forecast = self.map(past)
        if self.network is not None:
            forecast = forecast + self.network(past.mT.contiguous()).mT
        return self.norm.restore(forecast, moments)


def _perceptron(widths: list[int], outputs: int) -> nn.Sequential:
    require_positive("model", hidden=min(widths))
    layers = [layer for pair in pairwise(widths) for layer in (Linear(*pair), nn.ReLU())]
    return nn.Sequential(*layers, Linear(widths[-1], outputs))
