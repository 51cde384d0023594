"""The encoder that every attention model shares."""

import torch
from torch import Tensor, nn
from torch.nn.functional import elu, max_pool2d

from zoo.layers.attention.multihead import Factors, attending
from zoo.layers.basic.convolution import CircularConvolution, as_image, from_image
from zoo.layers.basic.normalization import TokenBatchNorm
from zoo.layers.series.decomposition import SeriesDecomposition
from zoo.layers.transformer.blueprint import Blueprint


class Distilling(nn.Module):
    """Halve a sequence by convolution, batch norm, ELU and max-pooling (Zhou et al., 2021)."""

    def __init__(self, d_model: int) -> None:
        super().__init__()
        self.convolution = CircularConvolution(d_model, d_model)
        self.norm = TokenBatchNorm(d_model)

    def forward(self, x: Tensor) -> Tensor:
        """[batch, time, d_model] -> [batch, ⌈time / 2⌉, d_model]"""
        image = as_image(self.norm(self.convolution(x)))
        # ELU is increasing, so it can follow the pooling, on half as many steps.
        return elu(from_image(max_pool2d(image, (1, 3), stride=(1, 2), padding=(0, 1))))


class EncoderLayer(nn.Module):
    """Self-attention, then the feed-forward block. A decomposing layer drops the trend of each.

    Args:
        blueprint: The sizes and choices.
        bypass: A decomposition. The input's trend skips the layer, and is added to its output.
    """

    def __init__(self, blueprint: Blueprint, bypass: SeriesDecomposition | None = None) -> None:
        super().__init__()
        self.self_attention = blueprint.multi_head(blueprint.attention)
        self.feed_forward = blueprint.feed_forward()
        self.residuals = nn.ModuleList(blueprint.residual() for _ in range(2))
        self.decomposition, self.bypass = blueprint.decomposition(), bypass

    def forward(self, x: Tensor, factors: Factors | None = None) -> Tensor:
        """[batch, time, d_model] -> the same."""
        x, trend = self.bypass(x) if self.bypass else (x, None)
        blocks = attending(self.self_attention, factors), self.feed_forward
        for residual, block in zip(self.residuals, blocks, strict=True):
            x = residual(x, block)
            if self.decomposition:
                x, _ = self.decomposition(x)
        return x if trend is None else x + trend


class Encoder(nn.Module):
    """Layers, perhaps with distilling between them, and a final norm.

    Args:
        blueprint: The sizes and choices.
        n_layers: The number of layers.
        distillings: How many of the gaps between layers, from the first, halve the length.
        bypass: See `EncoderLayer`.
    """

    def __init__(
        self,
        blueprint: Blueprint,
        n_layers: int,
        distillings: int = 0,
        bypass: SeriesDecomposition | None = None,
    ) -> None:
        super().__init__()
        self.layers = nn.ModuleList(EncoderLayer(blueprint, bypass) for _ in range(n_layers))
        self.distilling = nn.ModuleList(Distilling(blueprint.d_model) for _ in range(distillings))
        self.norm = blueprint.final_norm()

    def forward(self, x: Tensor, factors: Factors | None = None) -> Tensor:
        """[batch, time, d_model] -> [batch, ⌈time / 2^distillings⌉, d_model]"""
        for index, layer in enumerate(self.layers):
            x = layer(x, factors)
            if index < len(self.distilling):
                x = self.distilling[index](x)
        return self.norm(x)


class StackedEncoder(nn.ModuleList):
    """Encoders of the whole input, its last half, its last quarter... (Zhou et al., 2021)."""

    def forward(self, x: Tensor, factors: None = None) -> Tensor:
        """[batch, time, d_model] -> the encoders' outputs, joined along time."""
        time = x.shape[1]
        return torch.cat([encoder(x[:, -(time >> i) :]) for i, encoder in enumerate(self)], dim=1)
