"""The Transformer's choices of blocks, under the names that their papers gave them."""

from typing import Any

from zoo.data.spec import DataSpec
from zoo.layers.own_blocks import Block
from zoo.layers.transformer.embedding import Position
from zoo.models.attention.transformer import Transformer


class Informer(Transformer):
    """ProbSparse attention, a distilling encoder and a one-pass decoder (Zhou et al., 2021).

    Args:
        spec: The data's description.
        attention: The kind of self-attention: full, probsparse, favor, autocorrelation, fourier,
            or the class path of your own.
        distil: Halve the length between encoder layers.
    """

    def __init__(
        self,
        spec: DataSpec,
        attention: Block = "probsparse",
        distil: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, attention=attention, distil=distil, **kwargs)


class Performer(Transformer):
    """The Transformer with linear-time FAVOR+ self-attention (Choromanski et al., 2021).

    Args:
        spec: The data's description.
        attention: The kind of self-attention: full, probsparse, favor, autocorrelation, fourier,
            or the class path of your own.
    """

    def __init__(self, spec: DataSpec, attention: Block = "favor", **kwargs: Any) -> None:
        super().__init__(spec, attention=attention, **kwargs)


class Autoformer(Transformer):
    """Auto-Correlation in layers that separate trend from season (Wu et al., 2021).

    Args:
        spec: The data's description.
        attention: The kind of self-attention: full, probsparse, favor, autocorrelation, fourier,
            or the class path of your own.
        cross_attention: The kind of attention from the decoder to the encoder.
        position: sinusoidal (or true), learned, rotary, or false for none.
        decomposition: Take the trend out after every block, and let the decoder accumulate it.
    """

    def __init__(
        self,
        spec: DataSpec,
        attention: Block = "autocorrelation",
        cross_attention: Block = "autocorrelation",
        position: Position = False,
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


class FEDformer(Autoformer):
    """Autoformer with blocks that work on a few Fourier modes (Zhou et al., 2022).

    Args:
        spec: The data's description.
        attention: The kind of self-attention: full, probsparse, favor, autocorrelation, fourier,
            or the class path of your own.
        cross_attention: The kind of attention from the decoder to the encoder.
        moving_average: Steps in the moving average that finds a trend. With a list, the trend is a
            learned mixture of several.
    """

    def __init__(
        self,
        spec: DataSpec,
        attention: Block = "fourier",
        cross_attention: Block = "fourier",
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


class Convformer(Transformer):
    """Informer with a ConvStem embedding, FAVOR+ attention and Autoformer's decomposition.

    Args:
        spec: The data's description.
        embedding: The value embedding: token, convstem, or the class path of your own.
        attention: The kind of self-attention: full, probsparse, favor, autocorrelation, fourier,
            or the class path of your own.
        distil: Halve the length between encoder layers.
        decomposition: Take the trend out after every block, and let the decoder accumulate it.
    """

    def __init__(
        self,
        spec: DataSpec,
        embedding: Block = "convstem",
        attention: Block = "favor",
        distil: bool = True,
        decomposition: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(
            spec,
            embedding=embedding,
            attention=attention,
            distil=distil,
            decomposition=decomposition,
            **kwargs,
        )
