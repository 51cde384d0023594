"""FEDformer."""

from typing import Any

from zoo.data.spec import DataSpec
from zoo.layers.transformer.blueprint import AttentionKind
from zoo.models.attention.autoformer import Autoformer


class FEDformer(Autoformer):
    """Autoformer with blocks that work on a few Fourier modes (Zhou et al., 2022).

    Args:
        spec: The data's description.
        attention: The kind of self-attention.
        cross_attention: The kind of attention from the decoder to the encoder.
        moving_average: Steps in the moving average that finds a trend. With a list, the trend is a
            learned mixture of several.
    """

    def __init__(
        self,
        spec: DataSpec,
        attention: AttentionKind = "fourier",
        cross_attention: AttentionKind = "fourier",
        moving_average: int | list[int] = [7, 12, 14, 24, 48],  # noqa: B006
        **kwargs: Any,
    ) -> None:
        super().__init__(
            spec,
            attention=attention,
            cross_attention=cross_attention,
            moving_average=moving_average,
            **kwargs,
        )
