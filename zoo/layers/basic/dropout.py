"""Dropout with a cheap mask."""

import torch
from torch import Tensor, nn

_VALUES = 1 << 16


class Dropout(nn.Dropout):
    """`nn.Dropout`, several times faster on a CPU.

    There, torch spends a whole random number on each element. This cuts each 64-bit draw from the
    same generator into four, so the rate is rounded to a multiple of 1/65,536.
    """

    def forward(self, input: Tensor) -> Tensor:
        dropped = round(self.p * _VALUES)
        if not (self.training and input.is_cpu and 0 < dropped < _VALUES):
            return super().forward(input)
        draws = torch.empty(-(-input.numel() // 4), dtype=torch.int64).random_(-(1 << 63), None)
        uniform = draws.view(torch.int16)[: input.numel()].view(input.shape)
        kept = uniform.ge_(dropped - _VALUES // 2).to(input.dtype)
        return input * kept.mul_(_VALUES / (_VALUES - dropped))
