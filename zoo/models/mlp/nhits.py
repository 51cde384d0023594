"""N-HiTS."""

from functools import partial
from typing import Any

from torch import nn

from zoo.data.spec import DataSpec
from zoo.layers.blocks.doubly_residual import Expansion, hats
from zoo.models.mlp.stacked import StackedForecaster
from zoo.support.errors import ZooError, require_positive


class NHITS(StackedForecaster):
    """N-BEATS in which each stack reads and forecasts at a rate of its own (Challu et al., 2023).

    Args:
        spec: The data's description.
        pooling: For each stack, the rows of the look-back of which it reads only the maximum.
        downsampling: For each stack, the steps for each value that it gives. It interpolates
            linearly between those.
    """

    def __init__(
        self,
        spec: DataSpec,
        pooling: list[int] = [8, 4, 1],  # noqa: B006
        downsampling: list[int] = [24, 12, 1],  # noqa: B006
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, **kwargs)
        if not 0 < len(pooling) == len(downsampling):
            raise ZooError(
                "--model.pooling and --model.downsampling each need a number for every stack, "
                f"but they are {pooling} and {downsampling}."
            )
        require_positive("model", pooling=min(pooling), downsampling=min(downsampling))
        rates = zip(pooling, downsampling, strict=True)
        self.assemble(
            [f"every {steps} steps" if steps > 1 else "every step" for steps in downsampling],
            [self.stack(partial(self._heads, steps), rows) for rows, steps in rates],
        )

    def _heads(self, spacing: int) -> tuple[nn.Module, nn.Module]:
        def head(length: int) -> nn.Module:
            if spacing == 1:
                return nn.Linear(self.hidden_size, length)
            return Expansion(self.hidden_size, hats(spacing, length))

        return head(self.spec.lookback), head(self.spec.horizon)
