"""What may have changed near the end of a history: its level, or whether it sells at all."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from zoo.layers.mixer.history import History
from zoo.layers.patches.patching import compress
from zoo.layers.series import masked

_OLDEST = 192  # rows since a turn
_SAMPLE = 64  # rows on each side of it, from which quantiles are taken
_N_SILENCE_FEATURES = 10


class Turn:
    """The row near the end at which the level differs most between before and since (a CUSUM).

    Attributes:
        age: [series, 1], the rows since.
        since, before: [series, 1 + quantiles], each side's mean and quantiles. Those before the
            turn are without the seasons.
        summary: Each [series, ...].
    """

    def __init__(self, history: History) -> None:
        h = history
        adjusted, raw, weight = (
            masked.last_rows(x, min(5 * _OLDEST, h.weight.shape[1])).flip(1)
            for x in (h.adjusted, h.raw, h.weight)
        )
        ages = torch.arange(1, min(_OLDEST, weight.shape[1]) + 1, device=weight.device)[None]
        totals, counts = map(masked.running_sum, (adjusted, weight))
        total, count = masked.at(totals, ages), masked.at(counts, ages)
        earlier_total = masked.at(totals, 4 * ages + 12) - total
        earlier_count = masked.at(counts, 4 * ages + 12) - count
        change = total / count.clamp(min=1) - earlier_total / earlier_count.clamp(min=1)
        evidence = (count * earlier_count / (count + earlier_count).clamp(min=1)).sqrt()
        self.age = (change.abs() * evidence).argmax(1, keepdim=True) + 1
        change, evidence = (x.gather(1, self.age - 1) for x in (change, evidence))

        back = torch.arange(_SAMPLE, device=weight.device)[None]
        earlier = self.age + back
        is_earlier = (earlier < weight.shape[1]) & (back < 3 * self.age + 12)
        self.since, noise = _described(
            h, masked.at(raw, back), masked.at(weight, back) * (back < self.age)
        )
        self.before, earlier_noise = _described(
            h, masked.at(adjusted, earlier) + h.last, masked.at(weight, earlier) * is_earlier
        )
        least, height = h.spreads[:, :1] / 20, h.zero.abs() / 100 + h.spreads[:, :1] / 20
        new, old = ((x[:, :1] - h.zero).abs() + height for x in (self.since, self.before))
        self.summary = [
            self.age.log() / 1.5 - 1,
            self.age == self.age.new_tensor([1, 2, 3]),
            compress(change / (earlier_noise + least)),
            compress(change * evidence / (noise.maximum(earlier_noise) + least)),
            ((noise + least) / (earlier_noise + least)).log() / 1.5,
            (new / old).log(),
        ]


class Silence:
    """The run of zeros in which a history ends, beside its earlier runs that ended.

    Attributes:
        rows, longest: [series, 1], the lengths of that run and of the longest earlier one.
        summary: [series, features]; 0 for a series with no zero.
    """

    def __init__(self, history: History) -> None:
        seen, is_zero = (
            x[:, -history.weight.shape[1] :] for x in (history.observed, history.is_zero)
        )
        is_zero = is_zero & seen
        which = slice(None) if seen.is_meta else is_zero.any(1)
        self.summary = history.raw.new_zeros(len(seen), _N_SILENCE_FEATURES)
        if len(some := is_zero[which]):
            self.summary[which] = _runs(some, seen[which]).to(self.summary.dtype).log1p() / 1.5
        self.rows, self.longest = (1.5 * self.summary[:, :2]).expm1().split(1, 1)


def _runs(is_zero: Tensor, seen: Tensor) -> Tensor:
    """[series, features], each a count."""
    sold, zeros = seen & ~is_zero, is_zero.cumsum(1, dtype=torch.float32)
    run, has_sold = zeros - (zeros * sold).cummax(1).values, sold.cumsum(1) > 0
    now, ended = run[:, -1:], pad(run * has_sold, (1, -1)) * sold
    since_sale = masked.ages(run) - now
    before = masked.mean(is_zero, seen & has_sold & (since_sale >= 0) & (since_sale < _SAMPLE))
    counts = [
        ended >= now.clamp(min=1),
        ended >= (now / 2).clamp(min=2),
        ended >= 4,
        is_zero & ~has_sold,
        has_sold,
    ]
    return torch.cat(
        [
            now,
            ended.amax(1, keepdim=True),
            masked.mean(ended, ended),
            -now * (0.99 * before + 0.01).log().clamp(max=0),  # how unlikely the run is by chance
            20 * before,
            *(x.sum(1, keepdim=True) for x in counts),
        ],
        1,
    )


def _described(history: History, x: Tensor, weight: Tensor) -> tuple[Tensor, Tensor]:
    """[series, 1 + quantiles], the mean first; and [series, 1], the mean distance from that."""
    mean = masked.mean(x, weight)
    quantiles = masked.quantiles(x, weight, history.probabilities)
    return torch.cat([mean, quantiles], 1), masked.mean((x - mean).abs(), weight)
