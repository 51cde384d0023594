"""SOFTS."""

from typing import Any

import torch
from torch import Tensor, nn

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.basic.dropout import Dropout
from zoo.layers.basic.linear import Linear
from zoo.layers.blocks.dense import perceptron
from zoo.layers.transformer.blueprint import Blueprint
from zoo.support.errors import require_positive, require_rate


class StarLayer(nn.Module):
    """An encoder layer in which the channels meet in one core, and do not attend to each other."""

    def __init__(self, blueprint: Blueprint, d_core: int) -> None:
        super().__init__()
        width = blueprint.d_model
        self.aggregate = perceptron(width, width, d_core)
        self.redistribute = perceptron(width + d_core, width, width)
        self.feed_forward = blueprint.feed_forward()
        self.residuals = nn.ModuleList(blueprint.residual() for _ in range(2))

    def forward(self, x: Tensor) -> Tensor:
        """[batch, channels, d_model] -> the same."""
        first, second = self.residuals
        return second(first(x, self._star), self.feed_forward)

    def _star(self, x: Tensor) -> Tensor:
        offers = self.aggregate(x)
        shares = offers.float().softmax(1).to(offers.dtype)
        if self.training:  # stochastic pooling: each feature of the core is one channel's
            drawn = (shares.float().cumsum(1) < torch.rand_like(offers[:, :1])).sum(1, keepdim=True)
            core = offers.gather(1, drawn.clamp(max=x.shape[1] - 1))
        else:
            core = (shares * offers).sum(1, keepdim=True)
        return self.redistribute(torch.cat([x, core.expand(-1, x.shape[1], -1)], -1))


class SOFTS(Forecaster):
    """Each channel's look-back is a token, and all share one pooled core (Han et al., 2024).

    Args:
        spec: The data's description.
        d_model: The width of a token.
        d_core: The width of the core. The default is d_model.
        d_ff: The width of the feed-forward blocks. The default is d_model.
        encoder_layers: Layers in the encoder.
        dropout: The dropout rate of the embedding and of each block.
        instance_norm: Standardise each window by its own look-back, and undo it on the forecast.
    """

    uses = frozenset({"past_covariates", "calendar"})

    def __init__(
        self,
        spec: DataSpec,
        d_model: int = 64,
        d_core: int | None = None,
        d_ff: int | None = None,
        encoder_layers: int = 1,
        dropout: float = 0.0,
        instance_norm: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, instance_norm=instance_norm, **kwargs)
        require_positive("model", d_model=d_model, d_core=d_core, d_ff=d_ff)
        require_positive("model", encoder_layers=encoder_layers)
        require_rate(dropout=dropout)
        blueprint = Blueprint(d_model, 1, d_ff or d_model, dropout)
        self.embedding = nn.Sequential(Linear(spec.lookback, d_model), Dropout(dropout))
        self.encoder = nn.Sequential(
            *(StarLayer(blueprint, d_core or d_model) for _ in range(encoder_layers))
        )
        self.head = Linear(d_model, spec.horizon)

    def forward(self, batch: Batch) -> Tensor:
        tokens = self.embedding(torch.cat([batch.past, batch.past_calendar], -1).mT)
        return self.head(self.encoder(tokens)[:, : self.spec.n_targets]).mT
