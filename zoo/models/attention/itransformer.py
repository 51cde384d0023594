"""iTransformer."""

from typing import Any

import torch
from torch import Tensor, nn

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.basic.dropout import Dropout
from zoo.layers.basic.linear import Linear
from zoo.layers.transformer.encoder import Encoder
from zoo.models.attention.base import AttentionForecaster


class iTransformer(AttentionForecaster):
    """Attention across channels, each of whose whole look-back is one token (Liu et al., 2024).

    Args:
        spec: The data's description.
        d_model: The width of a token.
        dropout: The dropout rate of the embedding and of each block.
    """

    uses = frozenset({"past_covariates", "calendar"})

    def __init__(
        self, spec: DataSpec, d_model: int = 64, dropout: float = 0.1, **kwargs: Any
    ) -> None:
        super().__init__(spec, d_model=d_model, dropout=dropout, **kwargs)
        self.embedding = nn.Sequential(Linear(spec.lookback, d_model), Dropout(dropout))
        self.encoder = Encoder(self.blueprint, self.encoder_layers)
        self.head = Linear(d_model, spec.horizon)

    def forward(self, batch: Batch) -> Tensor:
        variates = torch.cat([batch.past, batch.past_calendar], dim=-1).mT
        tokens = self.encoder(self.embedding(variates))
        return self.head(tokens[:, : self.spec.n_targets]).mT
