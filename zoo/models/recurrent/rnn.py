"""RNN, LSTM and GRU, each with a direct head."""

from typing import Any

import torch
from torch import Tensor, nn

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.models.recurrent.encoder import RecurrentEncoder
from zoo.support.arguments import require_known


class OnePassRecurrent(RecurrentEncoder):
    """Gives every step at once from the last hidden state.

    The forecast is a linear map from that state to the whole horizon, plus the output of one small
    network, shared by the steps, that reads the state and what is known of each step.

    Args:
        spec: The data's description.
    """

    def __init__(self, spec: DataSpec, **kwargs: Any) -> None:
        super().__init__(spec, **kwargs)
        size, outputs = self.hidden_size, self.separation.spec.n_targets
        self.head = nn.Linear(size, spec.horizon * outputs)
        self.local = nn.Sequential(
            nn.Linear(size + self.n_features, size), nn.ReLU(), nn.Linear(size, outputs)
        )

    def forward(self, batch: Batch) -> Tensor:
        states, _, known = self.encode(self.separation.windows(batch))
        state, horizon = self.dropout(states[:, -1]), self.spec.horizon
        local = self.local(torch.cat([state[:, None].expand(-1, horizon, -1), known], dim=-1))
        return self.separation.merge(self.head(state).unflatten(1, (horizon, -1)) + local)


class RNN(OnePassRecurrent):
    """A tanh recurrent network with a direct head (Elman, 1990).

    Args:
        spec: The data's description.
    """

    def __init__(self, spec: DataSpec, **kwargs: Any) -> None:
        require_known(RNN, kwargs)
        super().__init__(spec, cell="rnn", **kwargs)


class LSTM(OnePassRecurrent):
    """Long short-term memory with a direct head (Hochreiter and Schmidhuber, 1997).

    Args:
        spec: The data's description.
    """

    def __init__(self, spec: DataSpec, **kwargs: Any) -> None:
        require_known(LSTM, kwargs)
        super().__init__(spec, cell="lstm", **kwargs)


class GRU(OnePassRecurrent):
    """Gated recurrent units with a direct head (Cho et al., 2014).

    Args:
        spec: The data's description.
    """

    def __init__(self, spec: DataSpec, **kwargs: Any) -> None:
        require_known(GRU, kwargs)
        super().__init__(spec, cell="gru", **kwargs)
