"""TimeXer."""

from dataclasses import replace
from typing import Any

import torch
from torch import Tensor, nn

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.basic.dropout import Dropout
from zoo.layers.basic.linear import Linear
from zoo.layers.own_blocks import Block, require_block
from zoo.layers.transformer.blueprint import ATTENTIONS, Blueprint
from zoo.layers.transformer.embedding import sinusoids
from zoo.models.attention.base import AttentionForecaster
from zoo.support.errors import require_positive


class ExogenousLayer(nn.Module):
    """An encoder layer in which each target's last token, the global one, also reads variates."""

    def __init__(self, blueprint: Blueprint) -> None:
        super().__init__()
        self.self_attention = blueprint.multi_head(blueprint.attention)
        self.cross_attention = blueprint.multi_head(blueprint.cross_attention, cross=True)
        self.feed_forward = blueprint.feed_forward()
        self.residuals = nn.ModuleList(blueprint.residual() for _ in range(3))

    def forward(self, x: Tensor, variates: Tensor) -> Tensor:
        """[batch, targets, tokens, d_model] and [batch, variates, d_model] -> the first's shape."""
        first, second, third = self.residuals
        x = first(x.flatten(0, 1), self.self_attention).view_as(x)
        informed = second(x[:, :, -1], self.cross_attention, variates)
        x = torch.cat([x[:, :, :-1], informed[:, :, None]], dim=2)
        return third(x.flatten(0, 1), self.feed_forward).view_as(x)


class TimeXer(AttentionForecaster):
    """Patches of each target, and a token through which it reads the rest (Wang et al., 2024).

    Args:
        spec: The data's description.
        patch_length: Rows in a patch. The patches do not overlap.
        encoder_layers: Layers in the encoder.
        dropout: The dropout rate of the embeddings and of each block.
        cross_attention: The kind of attention from the global token to the variates.
    """

    uses = frozenset({"past_covariates", "future_covariates", "calendar"})
    rows: Tensor
    position: Tensor

    def __init__(
        self,
        spec: DataSpec,
        patch_length: int = 16,
        encoder_layers: int = 1,
        dropout: float = 0.1,
        cross_attention: Block = "full",
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, encoder_layers=encoder_layers, dropout=dropout, **kwargs)
        require_positive("model", patch_length=patch_length)
        require_block("cross_attention", cross_attention, ATTENTIONS)
        self.blueprint = replace(self.blueprint, cross_attention=cross_attention)
        d_model, n_patches = self.blueprint.d_model, -(-spec.lookback // patch_length)
        # The last patch ends at the last row, and the first value fills up the first.
        rows = torch.arange(spec.lookback - n_patches * patch_length, spec.lookback).clamp(min=0)
        self.register_buffer("rows", rows.view(n_patches, -1), persistent=False)
        self.register_buffer("position", sinusoids(n_patches, d_model), persistent=False)
        self.patch_embedding = Linear(patch_length, d_model, bias=False)
        self.global_token = nn.Parameter(torch.randn(spec.n_targets, 1, d_model))
        self.past_embedding = Linear(spec.lookback, d_model)
        length = spec.lookback + spec.horizon
        self.known_embedding = Linear(length, d_model) if spec.n_known else None
        self.dropout = Dropout(dropout)
        self.layers = nn.ModuleList(ExogenousLayer(self.blueprint) for _ in range(encoder_layers))
        self.norm = self.blueprint.final_norm()
        self.head = Linear((n_patches + 1) * d_model, spec.horizon)

    def forward(self, batch: Batch) -> Tensor:
        variates = self.past_embedding(torch.cat([batch.past, batch.past_calendar], dim=-1).mT)
        if self.known_embedding is not None:
            known = torch.cat([batch.past_known, batch.future_known], dim=1)
            variates = torch.cat([variates, self.known_embedding(known.mT)], dim=1)
        patches = batch.past[..., : self.spec.n_targets].mT[:, :, self.rows]
        tokens = self.patch_embedding(patches) + self.position
        x = torch.cat([tokens, self.global_token.expand(tokens.shape[0], -1, -1, -1)], dim=2)
        x, variates = self.dropout(x), self.dropout(variates)
        for layer in self.layers:
            x = layer(x, variates)
        return self.head(self.norm(x).flatten(2)).mT
