import pytest
import slow_formulas as slow
import torch

from zoo.layers.basic.convolution import CircularConvolution
from zoo.layers.transformer.embedding import ConvStem
from zoo.layers.transformer.encoder import Distilling

BLOCKS = {
    "circular": (
        lambda: CircularConvolution(3, 5),
        lambda x, block: slow.circular(x, block.weight),
    ),
    "convstem": (lambda: ConvStem(3, 5), slow.convstem),
    "distilling": (lambda: Distilling(3), slow.distilling),
}


@pytest.mark.parametrize("length", [1, 2, 7, 12])
@pytest.mark.parametrize("name", BLOCKS)
def test_equals_the_formula(name, length):
    torch.manual_seed(0)
    build, formula = BLOCKS[name]
    block = build().double()
    weights = [torch.nn.init.normal_(weight) for weight in block.parameters()]
    x = torch.randn(3, length, 3, dtype=torch.float64, requires_grad=True)
    slow.assert_same_function(block, lambda x: formula(x, block), x, weights=weights)
