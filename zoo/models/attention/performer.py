"""Performer."""

from typing import Any

from zoo.data.spec import DataSpec
from zoo.layers.transformer.blueprint import AttentionKind
from zoo.models.attention.transformer import Transformer


class Performer(Transformer):
    """The Transformer with linear-time FAVOR+ self-attention (Choromanski et al., 2021).

    Args:
        spec: The data's description.
        attention: The kind of self-attention.
    """

    def __init__(self, spec: DataSpec, attention: AttentionKind = "favor", **kwargs: Any) -> None:
        super().__init__(spec, attention=attention, **kwargs)
