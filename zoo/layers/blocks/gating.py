"""The gates and the variable selection of the Temporal Fusion Transformer (Lim et al., 2021)."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import elu, glu

from zoo.layers.basic.dropout import Dropout
from zoo.layers.basic.linear import Linear


class GatedSkip(nn.Module):
    """LayerNorm(skip + GLU(x)): the gate lets a model pass over the block that made x.

    Args:
        inputs: The width of x.
        outputs: The width of the skip and of the result.
        dropout: The dropout rate of x.
        norm: Whether to normalise the sum.
    """

    def __init__(self, inputs: int, outputs: int, dropout: float, norm: bool = True) -> None:
        super().__init__()
        self.dropout = Dropout(dropout)
        self.gate = Linear(inputs, 2 * outputs)
        self.norm = nn.LayerNorm(outputs) if norm else nn.Identity()

    def forward(self, x: Tensor, skip: Tensor) -> Tensor:
        """[..., inputs] and [..., outputs] -> [..., outputs]"""
        return self.norm(skip + glu(self.gate(self.dropout(x))))


class GatedResidualNetwork(nn.Module):
    """LayerNorm(x + GLU(W₁ ELU(W₂x + W₃c + b₂) + b₁)), for an optional context c.

    Args:
        d_model: The hidden width, and that of the context.
        dropout: The dropout rate before the gate.
        context: Whether `forward` is given a context.
        sizes: The widths of the input and the output, if not `d_model`; the skip is projected.
        norm: Whether to normalise the output.
    """

    def __init__(
        self,
        d_model: int,
        dropout: float,
        context: bool = False,
        sizes: tuple[int, int] | None = None,
        norm: bool = True,
    ) -> None:
        super().__init__()
        inputs, outputs = sizes or (d_model, d_model)
        self.input = Linear(inputs, d_model)
        self.context = Linear(d_model, d_model, bias=False) if context else None
        self.hidden = Linear(d_model, d_model)
        self.skip = Linear(inputs, outputs) if sizes else nn.Identity()
        self.output = GatedSkip(d_model, outputs, dropout, norm)

    def forward(self, x: Tensor, context: Tensor | None = None) -> Tensor:
        """[batch, time, inputs] and [batch, 1, d_model] -> [batch, time, outputs]"""
        hidden = self.input(x)
        if self.context is not None:
            hidden = hidden + self.context(context)
        return self.output(self.hidden(elu(hidden)), self.skip(x))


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
