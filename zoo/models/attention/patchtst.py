"""PatchTST."""

from typing import Any

import torch
from torch import Tensor, nn

from zoo.data.batch import Batch, Window
from zoo.data.spec import DataSpec
from zoo.layers.basic.dropout import Dropout
from zoo.layers.basic.linear import Linear
from zoo.layers.transformer.blueprint import Norm
from zoo.layers.transformer.encoder import Encoder
from zoo.metrics.losses import masked_mean
from zoo.models.attention.base import AttentionForecaster
from zoo.support.errors import ZooError, require_positive, require_rate


class PatchTST(AttentionForecaster):
    """An encoder over patches of each channel alone, with shared weights (Nie et al., 2023).

    Args:
        spec: The data's description.
        patch_length: Rows in a patch.
        stride: Rows from one patch to the next.
        d_model: The width of a token.
        dropout: The dropout rate of the embedding and of each block.
        norm: Layer norm after each block or before it, or batch norm after it.
        mask_ratio: Pretrain: hide this share of the patches, and train the encoder to restore them.
            The head is fitted beside it, and does not steer it. The paper takes 0.4.
    """

    rows: Tensor

    def __init__(
        self,
        spec: DataSpec,
        patch_length: int = 16,
        stride: int = 8,
        d_model: int = 16,
        dropout: float = 0.2,
        norm: Norm = "batch",
        mask_ratio: float = 0.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, d_model=d_model, dropout=dropout, norm=norm, **kwargs)
        require_positive("model", patch_length=patch_length, stride=stride)
        if stride > patch_length:
            raise ZooError(
                f"A --model.stride of {stride} would skip rows between patches of {patch_length}. "
                "Lower it, or raise --model.patch_length."
            )
        require_rate(mask_ratio=mask_ratio)
        if mask_ratio and stride < patch_length:
            raise ZooError(
                "With --model.mask_ratio, overlapping patches would reveal the masked values. Set "
                f"`--model.stride {patch_length}`."
            )
        # The last value is repeated for one more patch, or as far as a short look-back needs.
        n_patches = max(spec.lookback - patch_length, 0) // stride + 2
        rows = torch.arange(n_patches)[:, None] * stride + torch.arange(patch_length)
        self.register_buffer("rows", rows.clamp(max=spec.lookback - 1), persistent=False)
        self.embedding = Linear(patch_length, d_model)
        self.position = nn.Parameter(torch.empty(n_patches, d_model).uniform_(-0.02, 0.02))
        self.dropout = Dropout(dropout)
        self.encoder = Encoder(self.blueprint, self.encoder_layers)
        self.head = Linear(n_patches * d_model, spec.horizon)
        self.n_masked = 0
        if mask_ratio:
            self.n_masked = min(max(round(mask_ratio * n_patches), 1), n_patches - 1)
            self.restoration = Linear(d_model, patch_length)

    def forward(self, batch: Batch) -> Tensor:
        tokens = self._encode(self._patches(batch.past)).flatten(1)
        forecast = self.head(tokens.detach() if self.n_masked else tokens)
        return forecast.unflatten(0, (-1, self.spec.n_targets)).mT

    def loss(self, forecast: Tensor, window: Window) -> Tensor:
        if not self.n_masked:
            return super().loss(forecast, window)
        past, norm = window.batch.past, self.instance_norm
        patches = self._patches(norm(past, norm.measure(past)) if norm else past)
        hidden = self._hidden(patches)
        restored = self.restoration(self._encode(patches.masked_fill(hidden, 0)))
        counted = hidden & self._patches(window.batch.observed)
        loss = masked_mean((restored - patches).square(), counted)
        return loss + super().loss(forecast, window) if self.training else loss

    def _patches(self, x: Tensor) -> Tensor:
        """[batch, lookback, inputs] -> [batch × targets, patches, patch_length]"""
        return x[..., : self.spec.n_targets].mT.flatten(0, 1)[:, self.rows]

    def _encode(self, patches: Tensor) -> Tensor:
        return self.encoder(self.dropout(self.embedding(patches) + self.position))

    def _hidden(self, patches: Tensor) -> Tensor:
        """[series, patches, 1]: drawn afresh in training, and the same in every validation."""
        generator = None if self.training else torch.Generator().manual_seed(0)
        ranks = torch.rand(patches.shape[:2], generator=generator).argsort()
        return (ranks < self.n_masked)[..., None].to(patches.device)
