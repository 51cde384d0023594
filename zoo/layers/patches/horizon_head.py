"""Quantiles at any step ahead, in one pass."""

import torch
from torch import Tensor, nn
from torch.nn.functional import softplus

from zoo.layers.outputs.quantile_grid import PROBABILITIES, gaussian_ladder
from zoo.layers.patches.folding import Folds
from zoo.layers.patches.patching import compress

_KNOTS = (*range(1, 13), 14, 16, 18, 21, 24, 28, 32, 40, 48, 64, 96, 128, 192, 256, 384, 512)


class HorizonHead(nn.Module):
    """A median and a spread at fixed steps, interpolated between them, plus a blend of seasons.

    The quantiles are sums of positive gaps, so they never cross. After the last knot the median
    keeps only its season, and the spread grows as the root of the step.
    """

    knots: Tensor
    ladder: Tensor

    def __init__(self, d_model: int) -> None:
        super().__init__()
        n_gaps, n_folds = len(PROBABILITIES) - 1, len(Folds.MEMORIES)
        self.lines = [n_folds, n_gaps, 3]
        self.sizes = [len(_KNOTS), len(_KNOTS), 1, 2 * sum(self.lines)]
        self.linear = nn.Linear(d_model, sum(self.sizes))
        nn.init.zeros_(self.linear.weight)
        nn.init.zeros_(self.linear.bias)
        self.register_buffer("ladder", gaussian_ladder(), persistent=False)
        self.register_buffer("knots", torch.tensor(_KNOTS).float(), persistent=False)

    def forward(self, state: Tensor, curves: Tensor, zero: Tensor, steps: Tensor) -> Tensor:
        """The quantiles [..., quantiles, steps], from a token's last value and in its unit.

        Args:
            state: [..., d_model]
            curves: [..., profiles, steps], from `Folds.curves`.
            zero: [..., 1], as `Tokens.zero`.
            steps: [steps], from 1.
        """
        median, spread, swing, lines = self.linear(state).split(self.sizes, -1)
        reached = steps.clamp(max=_KNOTS[-1]).to(state.dtype)
        between, far = self._interpolation(reached), reached.log() / 3
        # These change with the step along a line in its logarithm.
        lines = lines.unflatten(-1, (-1, 2)) @ torch.stack([torch.ones_like(far), far])
        blend, gaps, rest = lines.split(self.lines, -2)
        trust, growth, emptiness = (2 * rest).unbind(-2)

        season = ((2 * blend).softmax(-2) * curves).sum(-2) * (
            trust.sigmoid() + softplus(growth - 3)
        )
        median = (median + median.mean(-1, keepdim=True)).clamp(-12, 12).sinh() @ between + season
        # Intermittent demand's median is exactly 0, which a regression would only come near.
        median = median.lerp(zero.clamp(-30, 30), (2 * emptiness - 4).sigmoid())
        spread = (spread + spread.mean(-1, keepdim=True)) @ between + swing * compress(season) / 2
        spread = spread + far + (steps / reached).log() / 2
        gaps = (gaps + spread[..., None, :]).clamp(-12, 14).exp()
        return median[..., None, :] + (gaps.mT @ self.ladder.T).mT

    def _interpolation(self, steps: Tensor) -> Tensor:
        """[knots, steps]: the weights of linear interpolation."""
        passed = ((steps - self.knots[:-1, None]) / self.knots.diff()[:, None]).clamp(0, 1)
        return -torch.cat([torch.ones_like(passed[:1]), passed, 0 * passed[:1]]).diff(dim=0)
