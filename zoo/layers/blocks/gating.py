"""The gated blocks of the Temporal Fusion Transformer (Lim et al., 2021)."""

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
