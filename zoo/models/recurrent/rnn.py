"""The recurrent encoder, and RNN, LSTM and GRU, which put a direct head on it."""

from typing import Any, Literal

import torch
from torch import Tensor, nn

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.basic.dropout import Dropout
from zoo.models.attention.transformer import known_features
from zoo.models.recurrent.base import SequenceForecaster
from zoo.support.arguments import require_known
from zoo.support.errors import require_choice, require_positive

Cell = Literal["rnn", "lstm", "gru"]

_ENCODERS = {"rnn": nn.RNN, "lstm": nn.LSTM, "gru": nn.GRU}


class RecurrentEncoder(SequenceForecaster):
    """Reads the look-back, with everything that is known of each row, into hidden states.

    Args:
        spec: The data's description.
        cell: The recurrent cell.
        hidden_size: The width of the hidden state.
        encoder_layers: Recurrent layers in the encoder.
    """

    def __init__(
        self,
        spec: DataSpec,
        cell: Cell = "gru",
        hidden_size: int = 64,
        encoder_layers: int = 1,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, **kwargs)
        require_choice("cell", cell, Cell)
        require_positive("model", hidden_size=hidden_size, encoder_layers=encoder_layers)
        spec, self.cell, self.hidden_size = self.separation.spec, cell, hidden_size
        self.n_features = spec.n_calendar + spec.n_known + spec.n_static
        self.encoder = _ENCODERS[cell](
            spec.n_inputs + self.n_features,
            hidden_size,
            encoder_layers,
            batch_first=True,
            dropout=self.dropout_rate if encoder_layers > 1 else 0.0,
        )
        self.dropout = Dropout(self.dropout_rate)

    def encode(self, batch: Batch) -> tuple[Tensor, Any, Tensor]:
        """Read the look-back of separated windows.

        Returns:
            The states [batch, lookback, hidden_size], the encoder's final state as torch gives
            it, and what is known of the steps to come, [batch, horizon, n_features].
        """
        before, after = known_features(batch).split([self.spec.lookback, self.spec.horizon], dim=1)
        states, final = self.encoder(torch.cat([batch.past, before], dim=-1))
        return states, final, after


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
