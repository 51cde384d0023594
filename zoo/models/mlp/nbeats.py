"""N-BEATS."""

from functools import partial
from typing import Any, Literal

import torch
from torch import nn

from zoo.data.spec import DataSpec
from zoo.layers.blocks.doubly_residual import Expansion, harmonics, polynomials
from zoo.models.mlp.stacked import StackedForecaster
from zoo.support.errors import ZooError, require_choice, require_not_negative

StackKind = Literal["trend", "seasonality", "generic"]


class NBEATS(StackedForecaster):
    """Stacks that each take a part out of the look-back and forecast it (Oreshkin et al., 2020).

    Args:
        spec: The data's description.
        stacks: Each stack's curves: a polynomial (trend), a wave that repeats with the season
            (seasonality), or any (generic). The paper's interpretable model is [trend,
            seasonality].
        degree: The degree of a trend.
    """

    def __init__(
        self,
        spec: DataSpec,
        stacks: list[StackKind] = ["trend", "seasonality", "generic"],  # noqa: B006
        degree: int = 2,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, **kwargs)
        if not stacks:
            raise ZooError("--model.stacks is empty. List one at least, such as [generic].")
        require_not_negative(degree=degree)
        for kind in stacks:
            require_choice("stacks", kind, StackKind)
        self.assemble(stacks, [self.stack(partial(self._heads, kind, degree)) for kind in stacks])

    def _heads(self, kind: StackKind, degree: int) -> tuple[nn.Module, nn.Module]:
        spec, width = self.spec, self.hidden_size
        period = spec.season_length if spec.season_length > 1 else max(spec.horizon, 2)

        def head(steps: torch.Tensor) -> nn.Module:
            if kind == "generic":
                return nn.Linear(width, len(steps))
            if kind == "trend":
                return Expansion(width, polynomials(degree, len(steps)))
            # Unscaled, a long season's many waves would add up to far more than the data's size.
            return Expansion(width, harmonics(period, steps) / (period / 2) ** 0.5)

        return head(torch.arange(-spec.lookback, 0)), head(torch.arange(spec.horizon))
