"""The Non-stationary Transformer."""

from typing import Any

import torch
from torch import Tensor, nn

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.attention.multihead import Factors
from zoo.layers.basic.convolution import CircularConvolution
from zoo.layers.series.instance_norm import InstanceNorm
from zoo.models.attention.transformer import Transformer
from zoo.support.errors import ZooError, require_positive

_FIXED = {"attention": "full", "cross_attention": "full", "distil": False, "stacks": 1}
_LARGEST_LOG = 4.0  # of τ; more would overflow half precision


class Projector(nn.Module):
    """A perceptron on a summary of the raw window, and on one of its statistics."""

    def __init__(self, spec: DataSpec, hidden_size: int, outputs: int) -> None:
        super().__init__()
        self.summary = CircularConvolution(spec.lookback, 1)
        self.layers = nn.Sequential(
            *(nn.Linear(2 * spec.n_inputs, hidden_size), nn.ReLU()),
            *(nn.Linear(hidden_size, hidden_size), nn.ReLU()),
            nn.Linear(hidden_size, outputs, bias=False),
        )

    def forward(self, past: Tensor, statistic: Tensor) -> Tensor:
        """[batch, lookback, inputs] and [batch, 1, inputs] -> [batch, 1, 1, outputs]"""
        return self.layers(torch.cat([self.summary(past.mT).mT, statistic], 2))[:, None]


class NonstationaryTransformer(Transformer):
    """A Transformer on standardised windows, whose attention is told what standardising hid.

    Its scores are (τQKᵀ + Δ)/√d, with τ and Δ learnt from the raw window (Liu et al., 2022).

    Args:
        spec: The data's description.
        hidden_size: The width of the two perceptrons that give τ and Δ.
        instance_norm: It must be false, since the model standardises each window itself.
    """

    def __init__(
        self, spec: DataSpec, hidden_size: int = 64, instance_norm: bool = False, **kwargs: Any
    ) -> None:
        given = kwargs | {"instance_norm": instance_norm}
        for name, value in (_FIXED | {"instance_norm": False}).items():
            if given.get(name, value) != value:
                raise ZooError(f"NonstationaryTransformer needs `--model.{name} {value}`.")
        super().__init__(spec, instance_norm=False, **kwargs)
        require_positive("model", hidden_size=hidden_size)
        self.stationarization = InstanceNorm()
        self.tau, self.delta = (Projector(spec, hidden_size, x) for x in (1, spec.lookback))

    def forward(self, batch: Batch) -> Tensor:
        past, norm = batch.past, self.stationarization
        moments = norm.measure(past)
        tau = self.tau(past, moments.std).clamp(max=_LARGEST_LOG).exp()
        factors = Factors(tau, self.delta(past, moments.mean))
        forecast = self.transform(batch._replace(past=norm(past, moments)), factors)
        return norm.restore(forecast, moments)
