"""TiDE."""

from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.blocks.dense import ResidualBlock
from zoo.models.linear.first_guess import FirstGuess, linear_guess
from zoo.support.errors import require_positive, require_rate


class TiDE(Forecaster):
    """A dense encoder and decoder over each target and what is known ahead (Das et al., 2023).

    Args:
        spec: The data's description.
        hidden_size: The width of the encoder and the decoder.
        encoder_layers: Residual blocks in the encoder.
        decoder_layers: Residual blocks in the decoder.
        decoder_size: The values that the decoder gives for each step.
        temporal_size: The hidden width of the blocks that work on one step: the projection of its
            calendar and known covariates, and the temporal decoder.
        projection_size: The values that those features are projected to.
        layer_norm: Normalise each block's output.
        dropout: The dropout rate in each block.
        instance_norm: Standardise each window by its own look-back, and undo it on the forecast.
    """

    uses = frozenset({"future_covariates", "static", "calendar"})

    def __init__(
        self,
        spec: DataSpec,
        hidden_size: int = 128,
        encoder_layers: int = 1,
        decoder_layers: int = 1,
        decoder_size: int = 8,
        temporal_size: int = 32,
        projection_size: int = 4,
        layer_norm: bool = True,
        dropout: float = 0.1,
        instance_norm: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, instance_norm=instance_norm, **kwargs)
        require_positive("model", hidden_size=hidden_size, decoder_size=decoder_size)
        require_positive("model", encoder_layers=encoder_layers, decoder_layers=decoder_layers)
        require_positive("model", temporal_size=temporal_size, projection_size=projection_size)
        require_rate(dropout=dropout)

        def block(inputs: int, hidden: int, outputs: int) -> ResidualBlock:
            return ResidualBlock(inputs, hidden, outputs, dropout, layer_norm)

        n_dynamic = spec.n_calendar + spec.n_known
        projected = projection_size if n_dynamic else 0
        self.projection = block(n_dynamic, temporal_size, projected) if n_dynamic else nn.Identity()
        inputs = spec.lookback + (spec.lookback + spec.horizon) * projected + spec.n_static
        hidden = [hidden_size] * (encoder_layers + decoder_layers - 1)
        widths = pairwise([inputs, *hidden, spec.horizon * decoder_size])
        self.dense = nn.Sequential(*(block(a, hidden_size, b) for a, b in widths))
        self.temporal_decoder = block(decoder_size + projected, temporal_size, 1)
        self.guess = linear_guess(spec)
        with torch.no_grad():  # so that a short training ends near the guess
            for weight in self.temporal_decoder.parameters():
                weight.mul_(0.3)

    def forward(self, batch: Batch) -> Tensor:
        n_targets, horizon = self.spec.n_targets, self.spec.horizon
        past = batch.past[..., :n_targets]
        calendar = torch.cat([batch.past_calendar, batch.future_calendar], dim=1)
        known = torch.cat([batch.past_known, batch.future_known], dim=1)
        dynamic = self.projection(torch.cat([calendar, known], dim=-1))

        shared = torch.cat([dynamic.flatten(1), batch.static], dim=-1)[:, None]
        decoded = self.dense(torch.cat([past.mT, shared.expand(-1, n_targets, -1)], dim=-1))
        ahead = dynamic[:, None, -horizon:].expand(-1, n_targets, -1, -1)
        steps = torch.cat([decoded.unflatten(2, (horizon, -1)), ahead], dim=-1)
        return self.temporal_decoder(steps)[..., 0].mT + self.guess(past)

    def first_guess(self) -> FirstGuess:
        return FirstGuess.of(self, learned=True)
