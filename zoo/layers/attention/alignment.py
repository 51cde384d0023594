"""The scores by which a recurrent decoder's state s attends to each encoder state h."""

from torch import Tensor, nn


class Alignment(nn.Module):
    """The dot product sᵀh, and the base of the other scores.

    Args:
        size: The width of a state.
    """

    def __init__(self, size: int) -> None:
        super().__init__()
        self.key: nn.Module = nn.Identity()
        """The part of the score that depends on h alone, and so serves every decoder step."""

    def forward(self, state: Tensor, keys: Tensor) -> Tensor:
        """[batch, size] and `key` of [batch, time, size] -> weights [batch, 1, time]"""
        return self.score(state[:, None], keys).softmax(-1)

    def score(self, state: Tensor, keys: Tensor) -> Tensor:
        """[batch, 1, size] and [batch, time, size] -> [batch, 1, time]"""
        return state @ keys.mT


class MultiplicativeAlignment(Alignment):
    """sᵀWh (Luong et al., 2015)."""

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self.key = nn.Linear(size, size, bias=False)


class AdditiveAlignment(Alignment):
    """vᵀtanh(W_s s + W_h h + b) (Bahdanau et al., 2015)."""

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self.key = nn.Linear(size, size)
        self.query = nn.Linear(size, size, bias=False)
        self.v = nn.Linear(size, 1, bias=False)

    def score(self, state: Tensor, keys: Tensor) -> Tensor:
        return self.v((self.query(state) + keys).tanh()).mT
