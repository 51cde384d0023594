"""The variable selection network of the Temporal Fusion Transformer (Lim et al., 2021)."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from zoo.layers.blocks.gating import GatedResidualNetwork


class VariableSelection(nn.Module):
    """Embed each variable, pass it through a network of its own, and take a weighted sum.

    Args:
        widths: The channels of each variable: 1 for a number, one for each category of text.
        d_model: The width of an embedding and of the result.
        dropout: The dropout rate in the gated residual networks.
        context: Whether a static context affects the weights.
        favoured: How many variables, from the first, start with most of the weight.
    """

    def __init__(
        self,
        widths: Sequence[int],
        d_model: int,
        dropout: float,
        context: bool = False,
        favoured: int = 0,
    ) -> None:
        super().__init__()
        self.widths, count = list(widths), len(widths)
        self.embeddings = nn.ModuleList(nn.Linear(width, d_model) for width in widths)
        self.networks = nn.ModuleList(GatedResidualNetwork(d_model, dropout) for _ in widths)
        # The paper normalises these scores too, which leaves two variables only the scores ±1.
        self.scores = GatedResidualNetwork(
            d_model, dropout, context, sizes=(count * d_model, count), norm=False
        )
        # Training stalls at a flat forecast while the signal is lost among biases and other inputs.
        with torch.no_grad():
            for embedding in self.embeddings:
                embedding.get_parameter("bias").mul_(0.3)
            self.scores.get_parameter("skip.bias")[:favoured] += math.log(2 * count)

    def forward(self, x: Tensor, context: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """[batch, time, channels] -> [batch, time, d_model] and weights [batch, time, variables]"""
        variables = x.split(self.widths, dim=-1)
        embedded = [embed(each) for embed, each in zip(self.embeddings, variables, strict=True)]
        weights = self.scores(torch.cat(embedded, dim=-1), context).softmax(-1)
        parts = zip(weights.split(1, dim=-1), self.networks, embedded, strict=True)
        first, *others = (weight * network(each) for weight, network, each in parts)
        return sum(others, first), weights
