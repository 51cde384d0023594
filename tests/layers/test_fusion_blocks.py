import torch
from torch.nn.functional import elu, layer_norm, scaled_dot_product_attention

from zoo.layers.attention.interpretable import InterpretableAttention
from zoo.layers.blocks.gating import GatedResidualNetwork, VariableSelection


def test_gated_residual_network_follows_its_formula():
    torch.manual_seed(0)
    layer = GatedResidualNetwork(4, 0.0, context=True)
    a, c = torch.randn(2, 3, 4), torch.randn(2, 1, 4)
    eta = layer.hidden(elu(layer.input(a) + c @ layer.context.weight.T))
    value, gate = layer.output.gate(eta).chunk(2, -1)
    torch.testing.assert_close(layer(a, c), layer_norm(a + gate.sigmoid() * value, [4]))


def test_a_variable_with_all_the_weight_is_the_only_one_that_is_read():
    torch.manual_seed(0)
    layer, x = VariableSelection([1, 3, 1], 4, 0.0), torch.randn(2, 5, 5)
    layer.scores.skip.bias.data[1] = 100
    selected, weights = layer(x)
    torch.testing.assert_close(weights, torch.tensor([0.0, 1, 0]).expand(2, 5, 3))
    torch.testing.assert_close(selected, layer.networks[1](layer.embeddings[1](x[..., 1:4])))


def test_interpretable_attention_is_the_mean_of_causal_heads_with_shared_values():
    torch.manual_seed(0)
    layer, x = InterpretableAttention(6, 2), torch.randn(2, 7, 6)
    heads = [
        scaled_dot_product_attention(q, k, layer.value(x), is_causal=True)
        for q, k in zip(layer.query(x).chunk(2, -1), layer.key(x).chunk(2, -1), strict=True)
    ]
    torch.testing.assert_close(layer(x, 4), layer.output(sum(heads) / 2)[:, 4:])
