"""The encoder that RNN, LSTM, GRU and Seq2Seq share."""

from typing import Any, Literal

import torch
from torch import Tensor, nn

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.basic.dropout import Dropout
from zoo.models.attention.transformer import known_features
from zoo.models.recurrent.base import SequenceForecaster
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
