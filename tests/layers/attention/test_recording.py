import pytest
import torch
from torch import nn

from zoo.layers.attention.recording import AttentionTap, record_attention
from zoo.layers.transformer.blueprint import ATTENTIONS, Blueprint


# The Fourier blocks mix frequencies, and so have no weights over time.
@pytest.mark.parametrize("kind", [x for x in ATTENTIONS if x != "fourier"])
@pytest.mark.parametrize("keys", [None, 11], ids=["causal", "cross"])
def test_recorded_weights_reproduce_the_output(kind, keys):
    torch.manual_seed(0)
    block = Blueprint(8, 2, 8, factor=1).multi_head(kind, causal=not keys).eval()
    x = torch.randn(3, 37, 8)
    memory = torch.randn(3, keys, 8) if keys else x

    with record_attention(nn.ModuleDict({"block": block})) as recorded:
        output = block(x, memory=memory)

    values = block.value(memory).view(3, -1, 2, 4)
    mixed = torch.einsum("bhqk,bkhd->bqhd", recorded["block"], values)
    torch.testing.assert_close(block.output(mixed.flatten(2)), output)


def test_nothing_is_recorded_after_leaving_even_by_an_error():
    model, first = nn.Sequential(AttentionTap()), torch.rand(1, 1, 2, 3)
    with pytest.raises(TypeError), record_attention(model) as recorded:
        model(model(first), "a surplus argument")
    model(torch.zeros(1, 1, 2, 3))
    assert torch.equal(recorded["0"], first)
