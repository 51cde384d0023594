"""Quantile outputs that cannot cross, for any point forecaster."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import pad, softplus

_WIDTH = 16


class QuantileHead(nn.Module):
    """Stack positive gaps outwards from a forecast, which becomes the median.

    A small network sets the gaps from the step, the target, the forecast's place in the range of
    the look-back, the look-back's roughness, and what is known of the future.

    Args:
        probabilities: Ascending, with 0.5 among them.
        horizon: Steps in a forecast.
        n_targets: Channels in a forecast.
        n_future: Features that are known for each step.
    """

    def __init__(
        self, probabilities: Sequence[float], horizon: int, n_targets: int, n_future: int
    ) -> None:
        super().__init__()
        self.probabilities: Tensor
        self.register_buffer("probabilities", torch.tensor(probabilities))
        self.median = list(probabilities).index(0.5)
        self.step = nn.Parameter(torch.zeros(horizon, 1, _WIDTH))
        self.target = nn.Parameter(torch.zeros(n_targets, _WIDTH))
        self.hidden = nn.Linear(4 + n_future, _WIDTH)
        self.gaps = nn.Linear(_WIDTH, len(probabilities) - 1)
        with torch.no_grad():  # start from a Gaussian half as wide as the look-back
            self.gaps.weight.zero_()
            self.gaps.bias.copy_((torch.special.ndtri(self.probabilities).diff() / 2).expm1().log())

    def forward(self, median: Tensor, past: Tensor, future: Tensor) -> Tensor:
        """[batch, horizon, targets] -> [batch, horizon, targets, quantiles]

        `past` is [batch, lookback, targets] and `future` is [batch, horizon, n_future].
        """
        mean = past.mean(1, keepdim=True)
        spread = (past - mean).square().mean(1, keepdim=True).sqrt() + 0.05
        roughness = (past - past.roll(1, 1)).abs().mean(1, keepdim=True) / spread
        steps = torch.linspace(-1, 1, median.shape[1], device=median.device)[:, None]
        own = [(median.detach() - mean) / spread, spread.log(), roughness, steps]
        features = torch.cat(
            [
                torch.stack([x.expand_as(median) for x in own], dim=-1),
                future[:, :, None].expand(-1, -1, median.shape[2], -1),
            ],
            dim=-1,
        )
        hidden = torch.tanh(self.hidden(features) + self.step + self.target)
        ladder = pad(softplus(self.gaps(hidden).float()).cumsum(-1), (1, 0))
        return median[..., None] + spread[..., None] * (ladder - ladder[..., self.median, None])
