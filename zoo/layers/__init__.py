"""The plain `nn.Module` blocks that models are assembled from."""

from typing import TYPE_CHECKING

from zoo.support.lazy import lazy_exports

if TYPE_CHECKING:
    from zoo.layers.attention.autocorrelation import AutoCorrelation
    from zoo.layers.attention.base import Attention
    from zoo.layers.attention.favor import FavorAttention
    from zoo.layers.attention.fourier import FourierAttention, FourierBlock
    from zoo.layers.attention.full import FullAttention
    from zoo.layers.attention.multihead import MultiHeadAttention
    from zoo.layers.attention.probsparse import ProbSparseAttention
    from zoo.layers.series.decomposition import SeriesDecomposition
    from zoo.layers.transformer.embedding import ConvStem

__all__ = [
    "Attention",
    "AutoCorrelation",
    "ConvStem",
    "FavorAttention",
    "FourierAttention",
    "FourierBlock",
    "FullAttention",
    "MultiHeadAttention",
    "ProbSparseAttention",
    "SeriesDecomposition",
]
__getattr__, __dir__ = lazy_exports(__name__)
