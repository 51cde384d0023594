"""From rows of a window to tokens."""

import torch
from torch import Tensor, nn

from zoo.layers.basic.convolution import CircularConvolution
from zoo.layers.basic.dropout import Dropout


def sinusoids(length: int, d_model: int) -> Tensor:
    """[length, d_model]: the fixed position embedding of Vaswani et al. (2017)."""
    angles = torch.arange(length)[:, None] / 10_000 ** (torch.arange(0, d_model, 2) / d_model)
    return torch.stack([angles.sin(), angles.cos()], dim=-1).flatten(1)[:, :d_model]


class TokenEmbedding(CircularConvolution):
    """Informer's value embedding: a circular convolution, with He initialisation."""

    def reset_parameters(self) -> None:
        nn.init.kaiming_normal_(self.weight)


class Embedding(nn.Module):
    """Value + position + a linear map of the calendar and other known features, then dropout.

    Args:
        value: The value embedding: [batch, length, channels] -> [batch, length, d_model].
        length: Steps in the sequence.
        n_known: Features that are known at every step.
        d_model: The width of a token.
        position: Whether to add the sinusoidal position.
        dropout: The dropout rate.
    """

    position: Tensor | None

    def __init__(
        self,
        value: nn.Module,
        length: int,
        n_known: int,
        d_model: int,
        position: bool,
        dropout: float,
    ) -> None:
        super().__init__()
        self.value, self.dropout = value, Dropout(dropout)
        self.known = nn.Linear(n_known, d_model, bias=False) if n_known else None
        table = sinusoids(length, d_model) if position else None
        self.register_buffer("position", table, persistent=False)

    def forward(self, values: Tensor, known: Tensor) -> Tensor:
        """[batch, length, channels] and [batch, length, n_known] -> [batch, length, d_model]"""
        tokens = self.value(values)
        if self.position is not None:
            tokens = self.position + tokens
        if self.known is not None:
            tokens = tokens + self.known(known)
        return self.dropout(tokens)
