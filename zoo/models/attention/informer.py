"""Informer."""

from typing import Any

from zoo.data.spec import DataSpec
from zoo.layers.transformer.blueprint import AttentionKind
from zoo.models.attention.transformer import Transformer


class Informer(Transformer):
    """ProbSparse attention, a distilling encoder and a one-pass decoder (Zhou et al., 2021).

    Args:
        spec: The data's description.
        attention: The kind of self-attention.
        distil: Halve the length between encoder layers.
    """

    def __init__(
        self,
        spec: DataSpec,
        attention: AttentionKind = "probsparse",
        distil: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, attention=attention, distil=distil, **kwargs)
