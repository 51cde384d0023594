"""ProbSparse attention."""

import math

import torch
from torch import Tensor
from torch.nn.functional import scaled_dot_product_attention

from zoo.layers.attention.base import Attention, is_future
from zoo.layers.basic.precision import full_precision

# A CPU's fused kernel is slow to train heads this small. With fewer scores it matters little.
_SMALL_HEAD, _MANY_SCORES = 8, 200_000


class ProbSparseAttention(Attention):
    """Exact attention for only the c·⌈ln L⌉ most selective queries (Zhou et al., 2021).

    The other queries get the mean of the values or, in the causal form, their cumulative sum.

    Args:
        causal: Hide the values that come after each query. The choice of queries still looks at
            the whole sequence.
        factor: c, which sets how many keys are sampled and how many queries are chosen.
    """

    def __init__(self, causal: bool = False, factor: float = 5) -> None:
        super().__init__()
        self.causal, self.factor = causal, factor

    def forward(self, queries: Tensor, keys: Tensor, values: Tensor) -> Tensor:
        chosen = self.choose(queries, keys)
        rows = chosen[..., None]
        active = queries.gather(-2, rows.expand(-1, -1, -1, queries.shape[-1]))
        future = is_future(chosen, keys.shape[-2]) if self.causal else None
        exact = self._attend(active, keys, values, future)
        if self.causal:
            lazy = values.cumsum(-2)
        else:
            lazy = values.mean(-2, keepdim=True).expand(-1, -1, queries.shape[-2], -1)
        return lazy.to(exact.dtype).scatter(-2, rows.expand_as(exact), exact)

    def choose(self, queries: Tensor, keys: Tensor) -> Tensor:
        """[batch, heads, u]: the queries whose sampled scores are furthest from uniform."""
        length = keys.shape[-2]
        sample = self.sample(length, keys.device)
        with full_precision(queries.detach(), keys.detach()[:, :, sample]) as (queries, keys):
            scores = keys @ queries.mT
            sparsity = scores.amax(-2) - scores.sum(-2) / length
        return sparsity.topk(self.count(queries.shape[-2]), sorted=False).indices

    def sample(self, length: int, device: torch.device) -> Tensor:
        """The keys that all queries are scored on: random in training, else evenly spaced."""
        count = self.count(length)
        if self.training:
            return torch.randint(length, (count,), device=device)
        return torch.arange(count, device=device) * length // count

    def count(self, length: int) -> int:
        """c·⌈ln L⌉, within 1 and L."""
        return min(max(int(self.factor * math.ceil(math.log(length))), 1), length)

    def _attend(self, q: Tensor, k: Tensor, v: Tensor, future: Tensor | None) -> Tensor:
        small_heads = q.is_cpu and q.shape[-1] <= _SMALL_HEAD
        if not (self.training and small_heads and q[..., 0].numel() * k.shape[-2] >= _MANY_SCORES):
            return scaled_dot_product_attention(q, k, v, None if future is None else ~future)
        # Time goes last, which keeps the short axis of a head out of the inner loops.
        scores = (q / math.sqrt(q.shape[-1])) @ k.mT.contiguous()
        if future is not None:
            scores = scores.masked_fill_(future, -math.inf)
        return (v.mT.contiguous() @ scores.softmax(-1).mT).mT
