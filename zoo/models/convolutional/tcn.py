"""The temporal convolutional network."""

import math
from typing import Any

import torch
from torch import Tensor, nn

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.blocks.causal_convolution import TemporalBlock
from zoo.models.attention.transformer import known_features
from zoo.models.recurrent.base import SequenceForecaster
from zoo.support.errors import ZooError, require_positive


class TCN(SequenceForecaster):
    """Residual blocks of dilated causal convolutions, with a direct head (Bai et al., 2018).

    Args:
        spec: The data's description.
        hidden_size: Channels in each convolution.
        kernel_size: The width of each.
        blocks: Residual blocks, with dilations 1, 2, 4... The default is the fewest through which
            the last step sees the whole look-back.
    """

    def __init__(
        self,
        spec: DataSpec,
        hidden_size: int = 32,
        kernel_size: int = 3,
        blocks: int | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, **kwargs)
        require_positive("model", hidden_size=hidden_size, blocks=blocks)
        if kernel_size < 2:
            raise ZooError(f"--model.kernel_size must be at least 2, but it is {kernel_size}.")
        spec, reach = self.separation.spec, 2 * (kernel_size - 1)
        # n blocks see 1 + reach × (2ⁿ - 1) rows.
        blocks = blocks or max(math.ceil((spec.lookback - 1) / reach).bit_length(), 1)
        n_known = spec.n_calendar + spec.n_known + spec.n_static
        widths = [spec.n_inputs + n_known] + [hidden_size] * (blocks - 1)
        self.blocks = nn.Sequential(
            *(TemporalBlock(x, hidden_size, kernel_size, self.dropout_rate) for x in widths)
        )
        self.head = nn.Linear(hidden_size, spec.horizon * spec.n_targets)
        self.of_state, self.of_step = nn.Linear(hidden_size, hidden_size), None
        if n_known:
            self.of_step = nn.Linear(n_known, hidden_size, bias=False)
        self.local = nn.Linear(hidden_size, spec.n_targets)

    def forward(self, batch: Batch) -> Tensor:
        batch, horizon = self.separation.windows(batch), self.spec.horizon
        before, after = known_features(batch).split([self.spec.lookback, horizon], dim=1)
        state = self.blocks(torch.cat([batch.past, before], dim=-1))[:, -1]
        hidden = self.of_state(state)[:, None] + (self.of_step(after) if self.of_step else 0)
        forecast = self.head(state).unflatten(1, (horizon, -1)) + self.local(hidden.relu())
        return self.separation.merge(forecast)
