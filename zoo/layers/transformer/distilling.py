"""Informer's distilling."""

from torch import Tensor, nn
from torch.nn.functional import elu, max_pool2d

from zoo.layers.basic.convolution import CircularConvolution, as_image, from_image
from zoo.layers.basic.normalization import TokenBatchNorm


class Distilling(nn.Module):
    """Halve a sequence by convolution, batch norm, ELU and max-pooling (Zhou et al., 2021)."""

    def __init__(self, d_model: int) -> None:
        super().__init__()
        self.convolution = CircularConvolution(d_model, d_model)
        self.norm = TokenBatchNorm(d_model)

    def forward(self, x: Tensor) -> Tensor:
        """[batch, time, d_model] -> [batch, ⌈time / 2⌉, d_model]"""
        image = as_image(self.norm(self.convolution(x)))
        # ELU is increasing, so it can follow the pooling, on half as many steps.
        return elu(from_image(max_pool2d(image, (1, 3), stride=(1, 2), padding=(0, 1))))
