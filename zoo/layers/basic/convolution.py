"""Convolution along time, for tensors that keep their channels last."""

import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d


class CircularConvolution(nn.Conv1d):
    """A width-3 convolution without bias, in which the last step is next to the first."""

    def __init__(self, in_channels: int, out_channels: int) -> None:
        super().__init__(in_channels, out_channels, 3, bias=False)

    def forward(self, input: Tensor) -> Tensor:
        """[batch, time, in_channels] -> [batch, time, out_channels]"""
        wrapped = torch.cat([input[:, -1:], input, input[:, :1]], dim=1)
        return from_image(conv2d(as_image(wrapped), self.weight.unsqueeze(2)))


def as_image(x: Tensor) -> Tensor:
    """View [batch, time, channels] as [batch, channels, 1, time].

    torch's 2-D kernels take this channels-last layout as it is. Its 1-D kernels would copy it.
    """
    return x.unsqueeze(1).permute(0, 3, 1, 2)


def from_image(image: Tensor) -> Tensor:
    """The inverse of `as_image`."""
    return image.permute(0, 2, 3, 1).squeeze(1)
