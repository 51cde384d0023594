"""A series folded by its period: what usually follows each phase, from earlier rows alone."""

import torch
from torch import Tensor


def delayed(x: Tensor, lag: Tensor) -> Tensor:
    """[..., time] moved later by a `lag` of shape [..., 1], with zeros in front."""
    source = torch.arange(x.shape[-1], device=x.device) - lag
    return x.gather(-1, source.clamp(min=0).expand_as(x)) * (source >= 0)


class Folds:
    """Five seasonal profiles of each series, as they stand at every row.

    A profile is the exponentially weighted mean, over the cycles so far, of the change at each
    phase. Changes are folded, not values, so that a trend adds only a constant. Three profiles
    differ in their memory, one is smoothed over an eighth of a cycle, and the last is of a week if
    the period is a day of hours or finer.

    Args:
        change: [series, time], from each row to the next; 0 up to the first value.
        age: [series, time], the rows since the first value.
        period: [series]; 1 where there is none.

    Attributes:
        expected: [series, profiles, time], each change as predicted from the cycles before it.
        ready: [series, profiles, time], whether a whole cycle came before the row.
    """

    MEMORIES = (0.0, 0.6, 0.9, 0.8, 0.75)
    """The weight of a cycle over that of the next."""

    def __init__(self, change: Tensor, age: Tensor, period: Tensor) -> None:
        period, age = period[:, None], age[:, None]
        week = torch.where(period % 24 == 0, 7 * period, period)
        self.period = torch.stack([period] * 4 + [week], 1)
        half, level = period // 16, change.cumsum(-1)
        self.lead = torch.stack([half * x for x in (0, 0, 0, 1, 0)], 1)  # undoes the mean's lag
        smooth = (level - delayed(level, 2 * half + 1)) / (2 * half + 1)
        total = torch.stack([change, change, change, smooth, change], 1)

        memory = change.new_tensor(self.MEMORIES)[:, None]
        for doubling in range((change.shape[1] // 2).bit_length()):  # a parallel prefix scan
            total = total + memory ** (1 << doubling) * delayed(total, self.period << doubling)
        cycles = (age / self.period).ceil().clamp(min=1)
        weight = (1 - (cycles * memory.clamp(min=1e-3).log()).exp()) / (1 - memory)
        mean = total / weight * (self.period > 1)
        self.sums, self.ready = mean.cumsum(-1), (age > self.period) & (self.period > 1)
        self.expected = delayed(mean, self.period - self.lead) * self.ready

    def curves(self, origins: Tensor, steps: Tensor, which: slice = slice(None)) -> Tensor:
        """The season's move from each origin to so many steps later, or earlier.

        [origins] and [steps] -> [series, profiles, origins, steps]. No row after an origin is read.
        """
        sums, period, lead = self.sums[:, which], self.period[:, which], self.lead[:, which]
        period, lead = period[..., None], lead[..., None]
        start = (origins[:, None] - period).clamp(min=0)
        phase = (torch.cat([steps, steps.new_zeros(1)]) + lead) % period
        drift = (sums[..., origins, None] - _at(sums, start)) / period
        curves = _at(sums, (start + phase).minimum(origins[:, None]))
        curves = curves.addcmul(drift, -phase.to(drift.dtype))
        return (curves[..., :-1] - curves[..., -1:]) * self.ready[:, which, origins, None]


def _at(x: Tensor, rows: Tensor) -> Tensor:
    return x.gather(-1, rows.flatten(2)).view(rows.shape)
