"""Convformer."""

from typing import Any

from zoo.data.spec import DataSpec
from zoo.layers.transformer.blueprint import AttentionKind
from zoo.models.attention.transformer import EmbeddingKind, Transformer


class Convformer(Transformer):
    """Informer with a ConvStem embedding, FAVOR+ attention and Autoformer's decomposition.

    Args:
        spec: The data's description.
        embedding: The value embedding: one circular convolution, or Convformer's ConvStem.
        attention: The kind of self-attention.
        distil: Halve the length between encoder layers.
        decomposition: Take the trend out after every block, and let the decoder accumulate it.
    """

    def __init__(
        self,
        spec: DataSpec,
        embedding: EmbeddingKind = "convstem",
        attention: AttentionKind = "favor",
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
