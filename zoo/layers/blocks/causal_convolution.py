"""The dilated causal convolutions of the temporal convolutional network (Bai et al., 2018)."""

import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d, pad

from zoo.layers.basic.convolution import as_image, from_image
from zoo.layers.basic.dropout import Dropout
from zoo.layers.basic.linear import Linear


class CausalConvolution(nn.Conv1d):
    """A weight-normalised convolution that reads each step and those before it.

    With a stride, it gives every `stride`-th step, counted back from the last.
    """

    def __init__(self, inputs: int, outputs: int, kernel_size: int, stride: int = 1) -> None:
        super().__init__(inputs, outputs, kernel_size, stride)
        self.gain = nn.Parameter(self.weight.detach().norm(dim=(1, 2), keepdim=True))

    def forward(self, input: Tensor) -> Tensor:
        """[batch, time, inputs] -> [batch, ⌈time / stride⌉, outputs]"""
        (stride,), (width,) = self.stride, self.kernel_size
        weight = self.weight * (self.gain * self.weight.square().sum((1, 2), keepdim=True).rsqrt())
        padded = pad(input, (0, 0, width - 1 - (input.shape[1] - 1) % stride, 0))
        return from_image(conv2d(as_image(padded), weight.unsqueeze(2), self.bias, (1, stride)))


class TemporalBlock(nn.Module):
    """ReLU(x + two causal convolutions of x), at every other step back from the last.

    Of a block with dilation d, the last step's state needs only every d-th input and every 2d-th
    output. Dropping the others does the work of dilation, and halves the cost of each next block.
    """

    def __init__(self, inputs: int, outputs: int, kernel_size: int, dropout: float) -> None:
        super().__init__()
        self.network = nn.Sequential(
            *(CausalConvolution(inputs, outputs, kernel_size), nn.ReLU(), Dropout(dropout)),
            *(CausalConvolution(outputs, outputs, kernel_size, 2), nn.ReLU(), Dropout(dropout)),
        )
        self.skip = nn.Identity() if inputs == outputs else Linear(inputs, outputs)

    def forward(self, x: Tensor) -> Tensor:
        """[batch, time, inputs] -> [batch, ⌈time / 2⌉, outputs]"""
        return torch.relu(self.skip(x[:, (x.shape[1] - 1) % 2 :: 2]) + self.network(x))
