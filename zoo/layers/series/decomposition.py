"""Series decomposition."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d, pad

from zoo.layers.basic.convolution import as_image, from_image
from zoo.layers.basic.precision import full_precision


def moving_average(x: Tensor, window: int) -> Tensor:
    """[batch, time, channels] -> the same: the centred mean, with the ends replicated.

    An even window reaches one step further back than forward.
    """
    channels, dtype = x.shape[-1], x.dtype
    with full_precision(x) as (x,):
        padded = _with_ends(x, window // 2, (window - 1) // 2)
        if channels == 1 and not (x.requires_grad or torch.compiler.is_exporting()):
            # A convolution's start-up would cost more than all of this sum.
            return padded[:, 0, 0].unfold(1, x.shape[1], 1).mean(1)[..., None].to(dtype)
        box = x.new_full((channels, 1, 1, window), 1 / window)
        return from_image(conv2d(padded, box, groups=channels)).to(dtype)


def _with_ends(x: Tensor, before: int, after: int) -> Tensor:
    """x as an image, with its first and last steps repeated."""
    if torch.compiler.is_dynamo_compiling():  # it mistakes the strides of `pad`'s gradient
        ends = x[:, :1].expand(-1, before, -1), x[:, -1:].expand(-1, after, -1)
        return as_image(torch.cat([ends[0], x, ends[1]], dim=1))
    return pad(as_image(x), (before, after, 0, 0), mode="replicate")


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


class MixedDecomposition(SeriesDecomposition):
    """The trend is a mixture of moving averages, weighted by each value (Zhou et al., 2022).

    Args:
        windows: Steps in each moving average.
    """

    def __init__(self, windows: Sequence[int]) -> None:
        super().__init__(max(windows))
        self.windows = list(windows)
        self.slope = nn.Parameter(torch.zeros(len(windows), 1, 1, 1))
        self.bias = nn.Parameter(torch.zeros(len(windows), 1, 1, 1))

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        trends = torch.stack([moving_average(x, window) for window in self.windows])
        trend = (torch.addcmul(self.bias, self.slope, x).softmax(0) * trends).sum(0)
        return x - trend, trend


def decomposition_by(window: int | Sequence[int]) -> SeriesDecomposition:
    """The decomposition by one moving average, or by a mixture of several."""
    return SeriesDecomposition(window) if isinstance(window, int) else MixedDecomposition(window)
