"""Crossformer."""

from typing import Any

import torch
from torch import Tensor, nn

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.basic.linear import Linear
from zoo.layers.own_blocks import Block, require_block
from zoo.layers.transformer.blueprint import ATTENTIONS, Blueprint
from zoo.layers.transformer.encoder import EncoderLayer
from zoo.models.attention.base import AttentionForecaster
from zoo.support.errors import require_positive


class TwoStageAttention(nn.Module):
    """Attention across the segments of each channel, and then across channels through routers."""

    def __init__(self, blueprint: Blueprint, segments: int, routers: int) -> None:
        super().__init__()
        self.across_time = EncoderLayer(blueprint)
        self.routers = nn.Parameter(torch.randn(segments, routers, blueprint.d_model))
        self.send, self.receive = (blueprint.multi_head("full", cross=True) for _ in range(2))
        self.feed_forward = blueprint.feed_forward()
        self.residuals = nn.ModuleList(blueprint.residual() for _ in range(2))

    def forward(self, x: Tensor) -> Tensor:
        """[batch, channels, segments, d_model] -> the same."""
        first, second = self.residuals
        z = self.across_time(x.flatten(0, 1)).view_as(x).transpose(1, 2).flatten(0, 1)
        z = first(z, self.receive, self.send(self.routers.repeat(x.shape[0], 1, 1), z))
        return second(z, self.feed_forward).unflatten(0, (-1, x.shape[2])).transpose(1, 2)


class Merging(nn.Module):
    """Make one segment of every two. An odd last one is paired with itself."""

    def __init__(self, d_model: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(nn.LayerNorm(2 * d_model), Linear(2 * d_model, d_model))

    def forward(self, x: Tensor) -> Tensor:
        x = torch.cat([x, x[:, :, -1:]], 2) if x.shape[2] % 2 else x
        return self.layers(x.unflatten(2, (-1, 2)).flatten(3))


class ScaleDecoder(nn.Module):
    """A decoder layer, which reads one scale of the encoder and gives its part of the forecast."""

    def __init__(self, blueprint: Blueprint, cross: Block, sizes: tuple[int, int, int]) -> None:
        super().__init__()
        segments, routers, length = sizes
        self.own = TwoStageAttention(blueprint, segments, routers)
        self.cross_attention = blueprint.multi_head(cross, cross=True)
        self.feed_forward = blueprint.feed_forward()
        self.residuals = nn.ModuleList(blueprint.residual() for _ in range(2))
        self.head = nn.Linear(blueprint.d_model, length)

    def forward(self, x: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        first, second = self.residuals
        z = first(self.own(x).flatten(0, 1), self.cross_attention, memory.flatten(0, 1))
        x = second(z, self.feed_forward).view_as(x)
        return x, self.head(x).flatten(2)


class Crossformer(AttentionForecaster):
    """Segments of each channel, attention across time and channels, and several scales.

    It follows Zhang and Yan (2023). Each encoder layer after the first halves the segments.

    Args:
        spec: The data's description.
        patch_length: Rows in a segment.
        routers: The vectors through which the channels attend to each other.
        cross_attention: The kind of attention from the decoder to the encoder.
    """

    uses = frozenset({"past_covariates"})
    rows: Tensor

    def __init__(
        self,
        spec: DataSpec,
        patch_length: int = 12,
        routers: int = 3,
        cross_attention: Block = "full",
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, **kwargs)
        require_positive("model", patch_length=patch_length, routers=routers)
        require_block("cross_attention", cross_attention, ATTENTIONS)
        blueprint, width = self.blueprint, self.blueprint.d_model
        past, ahead = (-(-x // patch_length) for x in (spec.lookback, spec.horizon))
        rows = torch.arange(spec.lookback - past * patch_length, spec.lookback).clamp(min=0)
        self.register_buffer("rows", rows.view(past, -1), persistent=False)
        self.embedding, self.norm = nn.Linear(patch_length, width), nn.LayerNorm(width)
        self.position = nn.Parameter(torch.randn(spec.n_inputs, past, width))
        self.queries = nn.Parameter(torch.randn(spec.n_inputs, ahead, width))
        self.encoder = nn.ModuleList(
            nn.Sequential(
                Merging(width) if depth else nn.Identity(),
                TwoStageAttention(blueprint, -(-past // 2**depth), routers),
            )
            for depth in range(self.encoder_layers)
        )
        self.decoder = nn.ModuleList(
            ScaleDecoder(blueprint, cross_attention, (ahead, routers, patch_length))
            for _ in range(self.encoder_layers + 1)
        )

    def forward(self, batch: Batch) -> Tensor:
        scales = [self.norm(self.embedding(batch.past.mT[:, :, self.rows]) + self.position)]
        for layer in self.encoder:
            scales.append(layer(scales[-1]))
        x, parts = self.queries.repeat(batch.past.shape[0], 1, 1, 1), []
        for layer, memory in zip(self.decoder, scales, strict=True):
            x, part = layer(x, memory)
            parts.append(part)
        return torch.stack(parts).sum(0)[:, : self.spec.n_targets, : self.spec.horizon].mT
