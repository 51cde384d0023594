"""The sizes and choices from which encoder and decoder layers are built."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from torch import Tensor, nn

from zoo.layers.attention.autocorrelation import AutoCorrelation, MultiHeadAutoCorrelation
from zoo.layers.attention.base import Attention
from zoo.layers.attention.favor import FavorAttention
from zoo.layers.attention.fourier import FourierAttention, FourierBlock
from zoo.layers.attention.full import FullAttention
from zoo.layers.attention.multihead import MultiHeadAttention
from zoo.layers.attention.probsparse import ProbSparseAttention
from zoo.layers.basic.dropout import Dropout
from zoo.layers.basic.linear import Linear
from zoo.layers.basic.normalization import SeasonalNorm, TokenBatchNorm
from zoo.layers.own_blocks import Block, build_block
from zoo.layers.series.decomposition import SeriesDecomposition, decomposition_by
from zoo.support.errors import ZooError

ATTENTIONS = "full", "probsparse", "favor", "autocorrelation", "fourier"
Norm = Literal["post", "pre", "batch"]


class Residual(nn.Module):
    """after(x + dropout(block(before(x)))), where a norm stands either before or after."""

    def __init__(self, before: nn.Module, dropout: float, after: nn.Module) -> None:
        super().__init__()
        self.before, self.dropout, self.after = before, Dropout(dropout), after

    def forward(self, x: Tensor, block: Callable[..., Tensor], *context: Any) -> Tensor:
        return self.after(x + self.dropout(block(self.before(x), *context)))


@dataclass(frozen=True)
class Blueprint:
    """What a model's layers have in common. Each method makes a fresh block.

    The models' arguments of the same names document the fields. With a `moving_average`,
    decomposition takes the place of the norm that follows each block. `length` is the most tokens
    that a layer will see, if that is known.
    """

    d_model: int
    n_heads: int
    d_ff: int
    dropout: float = 0.0
    attention: Block = "full"
    cross_attention: Block = "full"
    attention_dropout: float = 0.0
    factor: float | None = None
    n_features: int | None = None
    redraw_every: int | None = None
    norm: Norm = "post"
    moving_average: int | list[int] | None = None
    mix: bool = False
    modes: int = 64
    length: int | None = None
    rotary: bool = False

    def __post_init__(self) -> None:
        if self.d_model % self.n_heads:
            raise ZooError(
                f"--model.d_model is {self.d_model}, which {self.n_heads} heads cannot share "
                "equally. Make it a multiple of --model.n_heads."
            )
        if self.rotary and self.attention in ("autocorrelation", "fourier"):
            raise ZooError(
                f"Rotary positions turn queries and keys, and {self.attention} multiplies none "
                "step by step. Choose another --model.position."
            )

    def multi_head(self, kind: Block, causal: bool = False, cross: bool = False) -> nn.Module:
        """Attention with its projections. Auto-Correlation and Fourier have no causal form."""
        attention: Attention
        head_size = self.d_model // self.n_heads
        match kind:
            case "full":
                attention = FullAttention(causal, self.attention_dropout)
            case "probsparse":
                attention = ProbSparseAttention(causal, self.factor or 5)
            case "favor":
                attention = FavorAttention(head_size, causal, self.n_features, self.redraw_every)
            case "autocorrelation":
                lags = AutoCorrelation(self.factor or 3)
                return MultiHeadAutoCorrelation(lags, self.d_model, self.n_heads)
            case "fourier" if cross:
                attention = FourierAttention(self.modes)
            case "fourier":
                modes = min(self.modes, self.length // 2 + 1) if self.length else self.modes
                return FourierBlock(self.d_model, self.n_heads, modes)
            case _:
                option = "cross_attention" if cross else "attention"
                sizes = {"head_size": head_size, "n_heads": self.n_heads, "d_model": self.d_model}
                attention = build_block(option, kind, causal=causal, **sizes)
        mix = self.mix and kind == "probsparse"
        return MultiHeadAttention(
            attention, self.d_model, self.n_heads, mix, self.rotary and not cross
        )

    def feed_forward(self) -> nn.Module:
        """Two linear maps around a GELU. As in Autoformer, a decomposing layer's have no bias."""
        bias = self.moving_average is None
        return nn.Sequential(
            Linear(self.d_model, self.d_ff, bias),
            nn.GELU(),
            Dropout(self.dropout),
            Linear(self.d_ff, self.d_model, bias),
        )

    def residual(self) -> Residual:
        """The connection around one block."""
        if self.norm == "pre":
            return Residual(nn.LayerNorm(self.d_model), self.dropout, nn.Identity())
        if self.moving_average:
            return Residual(nn.Identity(), self.dropout, nn.Identity())
        after = TokenBatchNorm if self.norm == "batch" else nn.LayerNorm
        return Residual(nn.Identity(), self.dropout, after(self.d_model))

    def decomposition(self) -> SeriesDecomposition | None:
        """The decomposition that follows each block, if there is one."""
        return decomposition_by(self.moving_average) if self.moving_average else None

    def final_norm(self) -> nn.Module:
        """The norm after the last layer."""
        if self.moving_average:
            return SeasonalNorm(self.d_model)
        return nn.Identity() if self.norm == "batch" else nn.LayerNorm(self.d_model)
