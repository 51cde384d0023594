import pytest
import torch

from zoo.layers.attention.alignment import AdditiveAlignment, Alignment, MultiplicativeAlignment

SCORES = {
    Alignment: lambda layer, s, h: s @ h,
    MultiplicativeAlignment: lambda layer, s, h: s @ layer.key.weight @ h,
    AdditiveAlignment: lambda layer, s, h: (
        layer.v.weight[0] @ (layer.query.weight @ s + layer.key.weight @ h + layer.key.bias).tanh()
    ),
}


@pytest.mark.parametrize("cls", SCORES)
def test_weights_are_the_softmax_of_the_papers_score(cls):
    torch.manual_seed(0)
    layer, states, memory = cls(4), torch.randn(2, 4), torch.randn(2, 5, 4)
    for s, rows, weights in zip(states, memory, layer(states, layer.key(memory)), strict=True):
        scores = torch.stack([SCORES[cls](layer, s, h) for h in rows])
        torch.testing.assert_close(weights[0], scores.softmax(0))
