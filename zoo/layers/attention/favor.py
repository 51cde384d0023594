"""FAVOR+: attention through positive orthogonal random features."""

import math
from collections.abc import Iterator
from functools import reduce

import torch
from torch import Tensor
from torch.nn.functional import pad

from zoo.layers.attention.base import Attention, is_future
from zoo.layers.basic.precision import full_precision

# A query whose total weight underflows is damped towards zero, with finite gradients.
_LEAST_WEIGHT = 1e-20
_BLOCK = 1024

Pieces = list[Tensor]


def orthogonal_features(n_features: int, size: int) -> Tensor:
    """[n_features, size]: rows that are each Gaussian, and orthogonal in blocks of `size`."""
    q, r = torch.linalg.qr(torch.randn(-(-n_features // size), size, size))
    # Without the signs of R's diagonal, QR's directions are not uniform and the estimate is biased.
    directions = (q.mT * r.diagonal(dim1=1, dim2=2).sign()[..., None]).flatten(0, 1)
    return directions[:n_features] * torch.randn(n_features, size).norm(dim=1, keepdim=True)


class FavorAttention(Attention):
    """Softmax attention estimated in linear time and memory (Choromanski et al., 2021).

    With φ(x) = exp(Wx - ‖x‖²/2), it gives φ(Q)(φ(K)ᵀV) / φ(Q)(φ(K)ᵀ1). Factors that cancel in
    that ratio are left out, or are chosen to keep every exponential at or below 1.

    Args:
        head_size: d, the size of a query.
        causal: Hide the keys that come after each query.
        n_features: r, the rows of W. The default is d·round(ln d), and at least 16.
        redraw_every: Training steps between fresh draws of W. The default keeps the first.
    """

    projection: Tensor

    def __init__(
        self,
        head_size: int,
        causal: bool = False,
        n_features: int | None = None,
        redraw_every: int | None = None,
    ) -> None:
        super().__init__()
        n_features = n_features or max(head_size * round(math.log(head_size)), 16)
        self.causal, self.redraw_every, self.steps = causal, redraw_every, 0
        # Up to this length, φ(Q)φ(K)ᵀ takes fewer products than φ(K)ᵀV does.
        self.short = 2 * n_features * head_size // (n_features + head_size)
        self.register_buffer("projection", orthogonal_features(n_features, head_size))

    def forward(self, queries: Tensor, keys: Tensor, values: Tensor) -> Tensor:
        with full_precision(queries, keys, values) as (q, k, v):
            if self.training and self.redraw_every:
                self._count_step(self.redraw_every)
            if values.dtype == torch.bfloat16:  # it has the range for the features' products
                v = values
            # With a column of ones, the products that give the numerator give the denominator too.
            pieces = map(self._pieces, (q, k, pad(v, (0, 1), value=1.0)))
            outputs = []
            for mixed in (self._causal if self.causal else self._bidirectional)(*pieces):
                numerator, denominator = mixed.to(q.dtype).split([v.shape[-1], 1], dim=-2)
                outputs.append((numerator / denominator.clamp_min(_LEAST_WEIGHT)).mT)
            return torch.cat(outputs, -2).to(values.dtype)

    def get_extra_state(self) -> Tensor:
        """The count of steps, so that a resumed run redraws at the same ones."""
        return torch.tensor(self.steps)

    def set_extra_state(self, state: Tensor) -> None:
        self.steps = int(state)

    def _pieces(self, x: Tensor) -> Pieces:
        """[..., length, d] -> each [..., d, steps], small enough to stay in a CPU's cache.

        Time goes last, which keeps the short axes of a head out of the inner loops.
        """
        count = -(-x.shape[-2] // (max(self.short, 32) if self.causal else _BLOCK))
        return [piece.mT.contiguous() for piece in (x.chunk(count, -2) if count > 1 else [x])]

    def _project(self, x: Tensor) -> Tensor:
        """[..., d, length] -> [..., r, length]: Wx, with x scaled by d^(-1/4)."""
        projection = self.projection.to(x.dtype) * x.shape[-2] ** -0.25
        return projection.expand(*x.shape[:2], -1, -1) @ x

    def _log_features(self, x: Tensor) -> Tensor:
        """ln φ(x). The norm joins the product as one more row, to save passes over the result."""
        size = x.shape[-2]
        projection = pad(self.projection.to(x.dtype) * size**-0.25, (0, 1), value=-0.5 / size**0.5)
        rows = torch.cat([x, (x * x).sum(-2, keepdim=True)], dim=-2)
        return projection.expand(*x.shape[:2], -1, -1) @ rows

    def _bidirectional(self, queries: Pieces, keys: Pieces, values: Pieces) -> Iterator[Tensor]:
        """Every query reads one `state`, the Vᵀφ(K) of all the keys, unless the keys are few."""
        logits = [self._log_features(k) for k in keys]
        # The peak of each feature moves from the keys to the queries.
        peak = reduce(torch.maximum, (x.detach().amax(-1, keepdim=True) for x in logits))
        keys, dtype = [x.sub_(peak).exp_() for x in logits], values[0].dtype
        features = (self._project(q).add_(peak).softmax(-2).to(dtype) for q in queries)
        if len(keys) == 1 and keys[0].shape[-1] <= self.short:
            return (values[0] @ (keys[0].to(dtype).mT @ q) for q in features)
        state = reduce(torch.add, (v @ k.to(dtype).mT for k, v in zip(keys, values, strict=True)))
        return (state @ q for q in features)

    def _causal(self, queries: Pieces, keys: Pieces, values: Pieces) -> Iterator[Tensor]:
        """A masked product within each chunk, plus `state`, the Vᵀφ(K) of the chunks before.

        Each query's terms are scaled by the largest feature among the keys that it may see. The
        largest of the whole sequence would let a later key round the earlier ones to zero.
        """
        state, log_scale = None, keys[0].new_full((), -math.inf)  # ln of the state's scale
        for number, (q, k, v) in enumerate(zip(queries, keys, values, strict=True), 1):
            logits = self._log_features(k)
            peak = logits.detach().amax(-2, keepdim=True)
            q, k = self._project(q).softmax(-2).to(v.dtype), logits.sub_(peak).exp_().to(v.dtype)

            steps = torch.arange(k.shape[-1], device=k.device)
            future = is_future(steps, len(steps)).T.contiguous()  # [keys, queries]
            hidden = peak.new_zeros(future.shape).masked_fill(future, -math.inf)
            scale = (peak.mT + hidden).amax(-2, keepdim=True).maximum(log_scale)
            within = (peak.mT - scale).clamp_(max=0).exp_().mul_(~future)  # exp(-inf) is slow
            before = (log_scale - scale).exp()

            mixed = v @ (k.mT @ q * within.to(v.dtype))
            yield mixed if state is None else mixed.addcmul(state.to(v.dtype) @ q, before)
            if number < len(keys):
                added = (v * within[..., -1:].mT).to(v.dtype) @ k.mT
                state = added if state is None else added.addcmul(state, before[..., -1:])
                log_scale = scale[..., -1:]

    def _count_step(self, period: int) -> None:
        self.steps += 1
        if self.steps % period == 0:
            self.projection = orthogonal_features(*self.projection.shape).to(self.projection)
