"""The recurrent encoder-decoder."""

from typing import Any, Literal

import torch
from torch import Tensor, nn

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.attention.alignment import AdditiveAlignment, Alignment, MultiplicativeAlignment
from zoo.layers.attention.recording import AttentionTap
from zoo.models.recurrent.rnn import RecurrentEncoder
from zoo.support.errors import require_choice, require_shares

Score = Literal["none", "bahdanau", "luong", "dot"]

_ALIGNMENTS = {"bahdanau": AdditiveAlignment, "luong": MultiplicativeAlignment, "dot": Alignment}
_DECODERS = {"rnn": nn.RNNCell, "lstm": nn.LSTMCell, "gru": nn.GRUCell}


class Seq2Seq(RecurrentEncoder):
    """A recurrent encoder and a step-by-step decoder with attention (Bahdanau et al., 2015).

    Args:
        spec: The data's description.
        attention: The score of an encoder state: additive (bahdanau), multiplicative (luong) or
            the dot product. With none, the context is the encoder's last state.
        teacher_forcing: The chance, in training, that a step is fed the true previous values in
            place of the decoder's own.
    """

    def __init__(
        self,
        spec: DataSpec,
        attention: Score = "luong",
        teacher_forcing: float = 0.2,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, **kwargs)
        require_choice("attention", attention, Score)
        require_shares(teacher_forcing=teacher_forcing)
        size, self.teacher_forcing = self.hidden_size, teacher_forcing
        self.outputs = self.separation.spec.n_targets
        self.alignment = None if attention == "none" else _ALIGNMENTS[attention](size)
        self.attention = AttentionTap()
        self.decoder = _DECODERS[self.cell](self.outputs + self.n_features + size, size)
        self.output = nn.Linear(2 * size, self.outputs)

    def forward(self, batch: Batch) -> Tensor:
        return self._decode(batch)

    def teach(self, batch: Batch, target: Tensor, mask: Tensor) -> Tensor:
        target, mask = self.separation.split(target), self.separation.split(mask)
        forced = torch.rand_like(target[..., :1]) < self.teacher_forcing
        return self._decode(batch, (target, forced & mask))

    def _decode(self, batch: Batch, teacher: tuple[Tensor, Tensor] | None = None) -> Tensor:
        """`teacher` holds the true values, and where to feed them to the following step."""
        batch = self.separation.windows(batch)
        memory, final, known = self.encode(batch)
        paired = isinstance(final, tuple)  # an LSTM carries its cell beside its hidden state
        state: Any = (final[0][-1], final[1][-1]) if paired else final[-1]
        previous, context = batch.past[:, -1, : self.outputs], memory[:, -1]
        keys = self.alignment.key(memory) if self.alignment else None
        steps, weights = [], []
        for step, features in enumerate(known.unbind(1)):
            state = self.decoder(torch.cat([previous, features, context], dim=-1), state)
            hidden = state[0] if paired else state
            if self.alignment:
                weights.append(self.alignment(hidden, keys))
                context = (weights[-1] @ memory)[:, 0]
            previous = self.output(self.dropout(torch.cat([hidden, context], dim=-1)))
            steps.append(previous)
            if teacher:
                target, forced = teacher
                previous = torch.where(forced[:, step], target[:, step], previous)
        if weights:
            self.attention(torch.stack(weights, dim=2))
        return self.separation.merge(torch.stack(steps, dim=1))
