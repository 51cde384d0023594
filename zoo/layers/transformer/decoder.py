"""The generative decoder that every encoder-decoder model shares."""

from torch import Tensor, nn

from zoo.layers.attention.multihead import Factors, attending
from zoo.layers.basic.convolution import CircularConvolution
from zoo.layers.transformer.blueprint import Blueprint


class DecoderLayer(nn.Module):
    """Masked self-attention, cross-attention and the feed-forward block.

    A decomposing layer takes the trend out after each, and projects their sum to the targets.

    Args:
        blueprint: The sizes and choices.
        n_targets: Channels of the forecast.
        skip: Leading rows to drop once self-attention has read them.
    """

    def __init__(self, blueprint: Blueprint, n_targets: int, skip: int = 0) -> None:
        super().__init__()
        self.self_attention = blueprint.multi_head(blueprint.attention, causal=True)
        self.cross_attention = blueprint.multi_head(blueprint.cross_attention, cross=True)
        self.feed_forward = blueprint.feed_forward()
        self.residuals = nn.ModuleList(blueprint.residual() for _ in range(3))
        self.decomposition, self.skip = blueprint.decomposition(), skip
        if self.decomposition:
            self.trend_projection = CircularConvolution(blueprint.d_model, n_targets)

    def forward(
        self, x: Tensor, memory: Tensor, factors: Factors | None = None
    ) -> tuple[Tensor, Tensor | None]:
        """[batch, time, d_model] -> the same, and any trend as [batch, time, n_targets]."""
        first, second, third = self.residuals
        own = attending(self.self_attention, factors and factors._replace(delta=None))
        across = attending(self.cross_attention, factors)
        if self.decomposition is None:
            x = first(x, own)[:, self.skip :]
            x = second(x, across, memory)
            return third(x, self.feed_forward), None
        x, trend_1 = self.decomposition(first(x, own))
        x, trend_2 = self.decomposition(second(x, across, memory))
        x, trend_3 = self.decomposition(third(x, self.feed_forward))
        return x, self.trend_projection(trend_1 + trend_2 + trend_3)


class Decoder(nn.Module):
    """Turn a start token and a placeholder for each step into all steps at once.

    Args:
        blueprint: The sizes and choices.
        n_layers: The number of layers.
        start_token: Rows of history before the placeholders.
        horizon: Steps to forecast.
        n_targets: Channels of the forecast.
    """

    def __init__(
        self, blueprint: Blueprint, n_layers: int, start_token: int, horizon: int, n_targets: int
    ) -> None:
        super().__init__()
        # After the last self-attention the start token's rows are wasted work, unless a later
        # block mixes rows, as a moving average, batch statistics or a choice of queries would.
        rowwise = (
            blueprint.moving_average is None
            and blueprint.norm != "batch"
            and blueprint.cross_attention in ("full", "favor")
        )
        skips = [0] * (n_layers - 1) + [start_token if rowwise else 0]
        self.layers = nn.ModuleList(DecoderLayer(blueprint, n_targets, skip) for skip in skips)
        self.norm, self.horizon = blueprint.final_norm(), horizon
        self.projection = nn.Linear(blueprint.d_model, n_targets)

    def start_from_zero(self) -> None:
        """Clear the output projections, so that an untrained decoder adds nothing to a guess."""
        for name, weight in self.named_parameters():
            if "projection." in name:
                nn.init.zeros_(weight)

    def forward(self, x: Tensor, memory: Tensor, factors: Factors | None = None) -> Tensor:
        """[batch, start_token + horizon, d_model] -> [batch, horizon, n_targets]"""
        trends = []
        for layer in self.layers:
            x, trend = layer(x, memory, factors)
            if trend is not None:
                trends.append(trend)
        return sum(trends, self.projection(self.norm(x)))[:, -self.horizon :]
