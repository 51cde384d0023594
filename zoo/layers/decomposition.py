"""Series decomposition."""

from torch import Tensor, nn
from torch.nn.functional import conv2d, pad

from zoo.layers.precision import full_precision


def moving_average(x: Tensor, window: int) -> Tensor:
    """[batch, time, channels] -> the same: the centred mean, with the ends replicated.

    An even window reaches one step further back than forward.
    """
    channels = x.shape[-1]
    with full_precision(x) as (x,):
        # As a channels-last image one row high, it is filtered in place of two transposing copies.
        image = x.unsqueeze(1).permute(0, 3, 1, 2)
        image = pad(image, (window // 2, (window - 1) // 2, 0, 0), mode="replicate")
        box = x.new_full((channels, 1, 1, window), 1 / window)
        return conv2d(image, box, groups=channels).permute(0, 2, 3, 1).squeeze(1)


class SeriesDecomposition(nn.Module):
    """Split a series into a moving-average trend and what is left (Wu et al., 2021).

    Args:
        window: Steps in the moving average.
    """

    def __init__(self, window: int) -> None:
        super().__init__()
        self.window = window

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """[batch, time, channels] -> (seasonal, trend), each of the same shape."""
        trend = moving_average(x, self.window)
        return x - trend, trend
