"""Autoformer."""

from typing import Any

from zoo.data.spec import DataSpec
from zoo.layers.transformer.blueprint import AttentionKind
from zoo.models.attention.transformer import Transformer


class Autoformer(Transformer):
    """Auto-Correlation in layers that separate trend from season (Wu et al., 2021).

    Args:
        spec: The data's description.
        attention: The kind of self-attention.
        cross_attention: The kind of attention from the decoder to the encoder.
        position: Add the sinusoidal position embedding.
        decomposition: Take the trend out after every block, and let the decoder accumulate it.
    """

    def __init__(
        self,
        spec: DataSpec,
        attention: AttentionKind = "autocorrelation",
        cross_attention: AttentionKind = "autocorrelation",
        position: bool = False,
        decomposition: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(
            spec,
            attention=attention,
            cross_attention=cross_attention,
            position=position,
            decomposition=decomposition,
            **kwargs,
        )
