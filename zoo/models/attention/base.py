"""The arguments that every attention model takes."""

from typing import Any

from zoo.core.forecaster import Forecaster
from zoo.data.spec import DataSpec
from zoo.layers.own_blocks import Block, require_block
from zoo.layers.transformer.blueprint import ATTENTIONS, Blueprint, Norm
from zoo.support.errors import require_choice, require_positive, require_rate


class AttentionForecaster(Forecaster):
    """Checks the arguments of an encoder, and keeps them as a `Blueprint`.

    Args:
        spec: The data's description.
        d_model: The width of a token.
        n_heads: Attention heads; they must divide d_model.
        d_ff: The width of the feed-forward blocks. The default is 4 × d_model.
        encoder_layers: Layers in the encoder.
        dropout: The dropout rate of the embeddings and of each block.
        attention: The kind of self-attention: full, probsparse, favor, autocorrelation, fourier,
            or the class path of your own.
        attention_dropout: The dropout rate of full attention's weights. It is slow on a CPU.
        factor: c in the c·ln L queries of probsparse (default 5) or lags of autocorrelation (3).
        n_features: Random features in favor. The default is d·round(ln d) for heads of size d,
            and at least 16.
        redraw_every: Training steps between fresh draws of those features. The default is never.
        norm: Layer norm after each block or before it, or batch norm after it.
        instance_norm: Standardise each window by its own look-back, and undo it on the forecast.
        modes: The most Fourier modes that fourier keeps.
    """

    def __init__(
        self,
        spec: DataSpec,
        d_model: int = 32,
        n_heads: int = 4,
        d_ff: int | None = None,
        encoder_layers: int = 2,
        dropout: float = 0.05,
        attention: Block = "full",
        attention_dropout: float = 0.0,
        factor: float | None = None,
        n_features: int | None = None,
        redraw_every: int | None = None,
        norm: Norm = "post",
        instance_norm: bool = True,
        modes: int = 64,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, instance_norm=instance_norm, **kwargs)
        require_positive("model", d_model=d_model, n_heads=n_heads, d_ff=d_ff, factor=factor)
        require_positive("model", encoder_layers=encoder_layers, modes=modes)
        require_positive("model", n_features=n_features, redraw_every=redraw_every)
        require_block("attention", attention, ATTENTIONS)
        require_choice("norm", norm, Norm)
        require_rate(dropout=dropout, attention_dropout=attention_dropout)
        self.encoder_layers = encoder_layers
        self.blueprint = Blueprint(
            d_model=d_model,
            n_heads=n_heads,
            d_ff=d_ff or 4 * d_model,
            dropout=dropout,
            attention=attention,
            attention_dropout=attention_dropout,
            factor=factor,
            n_features=n_features,
            redraw_every=redraw_every,
            norm=norm,
            modes=modes,
        )
