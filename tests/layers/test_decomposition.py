import pytest
import slow_formulas as slow
import torch
from batches import scrambled

from zoo.layers.series.decomposition import SeriesDecomposition, decomposition_by


@pytest.mark.parametrize("window", [1, 2, 5, 24, 25])
@pytest.mark.parametrize(("length", "channels"), [(1, 1), (2, 3), (31, 1), (31, 4)])
def test_trend_is_the_mean_of_clamped_neighbours(window, length, channels):
    torch.manual_seed(0)
    x = torch.randn(2, length, channels, dtype=torch.float64, requires_grad=True)
    decompose = SeriesDecomposition(window)

    slow.assert_same_function(lambda x: decompose(x)[1], lambda x: slow.trend(x, window), x)
    torch.testing.assert_close(sum(decompose(x)), x)
    torch.testing.assert_close(decompose(x.detach()), decompose(x))


def test_autocast_does_not_round_the_trend():
    x = torch.full((1, 30, 2), 1000.3)
    with torch.autocast("cpu", torch.bfloat16):
        torch.testing.assert_close(SeriesDecomposition(25)(x)[1], x)


def test_a_mixture_weighs_its_moving_averages_by_each_value():
    decompose, x = scrambled(decomposition_by([2, 5])), torch.randn(2, 9, 3).double()
    (a, b), (c, d) = decompose.slope, decompose.bias
    share = torch.sigmoid((a - b) * x + c - d)
    trend = share * slow.trend(x, 2) + (1 - share) * slow.trend(x, 5)
    torch.testing.assert_close(decompose(x), (x - trend, trend))
