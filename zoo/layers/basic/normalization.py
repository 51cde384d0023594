"""Norms for tokens of shape [batch, time, d_model]."""

from torch import Tensor, nn


class TokenBatchNorm(nn.BatchNorm1d):
    """Batch norm over every token of every window."""

    def forward(self, input: Tensor) -> Tensor:
        return super().forward(input.flatten(0, 1)).view_as(input)


class SeasonalNorm(nn.LayerNorm):
    """Layer norm less its mean over time, as a seasonal part has no level (Wu et al., 2021)."""

    def __init__(self, d_model: int) -> None:
        super().__init__(d_model, bias=False)  # the subtraction would cancel a bias

    def forward(self, input: Tensor) -> Tensor:
        normed = super().forward(input)
        return normed - normed.mean(1, keepdim=True)
