"""What NBEATS and NHITS share."""

from collections.abc import Callable, Sequence
from typing import Any

from torch import Tensor, nn

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.blocks.doubly_residual import BasisBlock, Stack
from zoo.support.errors import require_positive, require_rate

Heads = Callable[[], tuple[nn.Module, nn.Module]]


class StackedForecaster(Forecaster):
    """Doubly residual stacks over each target alone. The forecast is the sum of the stacks' parts.

    Args:
        spec: The data's description.
        blocks: Blocks in each stack.
        shared: Let the blocks of a stack share their weights.
        hidden_size: The width of a block's layers.
        layers: Dense layers in a block.
        dropout: The dropout rate after each.
        instance_norm: Standardise each window by its own look-back, which the papers do not.

    Attributes:
        part_names: What each of `stacks` stands for.
    """

    def __init__(
        self,
        spec: DataSpec,
        blocks: int = 1,
        shared: bool = False,
        hidden_size: int = 128,
        layers: int = 2,
        dropout: float = 0.0,
        instance_norm: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, instance_norm=instance_norm, **kwargs)
        require_positive("model", blocks=blocks, hidden_size=hidden_size, layers=layers)
        require_rate(dropout=dropout)
        self.distinct, self.repeats = (1, blocks) if shared else (blocks, 1)
        self.hidden_size, self.n_layers, self.dropout_rate = hidden_size, layers, dropout

    def stack(self, heads: Heads, pooling: int = 1) -> Stack:
        """A stack, each of whose blocks has a fresh backcast and forecast from `heads`."""
        sizes = self.spec.lookback, [self.hidden_size] * self.n_layers, self.dropout_rate
        return Stack(
            [BasisBlock(*sizes, *heads(), pooling) for _ in range(self.distinct)], self.repeats
        )

    def assemble(self, names: Sequence[str], stacks: Sequence[Stack]) -> None:
        """Take these stacks, in this order. Those of one name are numbered."""
        self.part_names = [
            f"{name} {names[: i + 1].count(name)}" if names.count(name) > 1 else name
            for i, name in enumerate(names)
        ]
        self.stacks = nn.ModuleList(stacks)
        stacks[-1].drop_last_backcast()

    def forward(self, batch: Batch) -> Tensor:
        n_targets, parts = self.spec.n_targets, []
        remainder = batch.past[..., :n_targets].mT.flatten(0, 1)
        for stack in self.stacks:
            remainder, part = stack(remainder)
            parts.append(part)
        return sum(parts[1:], parts[0]).unflatten(0, (-1, n_targets)).mT
