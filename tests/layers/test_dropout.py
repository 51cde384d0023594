import pytest
import torch

from zoo.layers.basic.dropout import Dropout


@pytest.mark.parametrize("rate", [0.0, 0.05, 0.3, 0.9, 1.0])
def test_drops_independently_at_its_rate_and_keeps_the_mean(rate):
    torch.manual_seed(0)
    x = torch.ones(40_001, 5, requires_grad=True)

    y = Dropout(rate)(x)

    dropped = (y == 0).float()
    assert dropped.mean(0).tolist() == pytest.approx([rate] * 5, abs=0.01)
    assert (dropped[:, 1:] * dropped[:, :-1]).mean() == pytest.approx(rate**2, abs=0.01)
    assert torch.allclose(y[y != 0] * (1 - rate), torch.tensor(1.0), atol=1e-4)
    assert torch.equal(torch.autograd.grad(y.sum(), x)[0], y)


def test_follows_the_global_generator_and_rests_in_evaluation():
    x, dropout, state = torch.ones(999), Dropout(0.5), torch.get_rng_state()
    first, second = dropout(x), dropout(x)
    torch.set_rng_state(state)
    assert torch.equal(dropout(x), first)
    assert not torch.equal(first, second)
    assert torch.equal(dropout.eval()(x), x)
