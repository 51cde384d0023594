"""TimesNet."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d, gelu, pad

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.basic.linear import Linear
from zoo.layers.basic.precision import full_precision
from zoo.layers.transformer.embedding import Embedding, TokenEmbedding
from zoo.support.errors import require_positive, require_rate


class Inception(nn.Module):
    """The mean of convolutions of sizes 1, 3, 5 and so on. It is worked out as one convolution."""

    def __init__(self, inputs: int, outputs: int, kernels: int) -> None:
        super().__init__()
        shapes = ((outputs, inputs, 2 * i + 1, 2 * i + 1) for i in range(kernels))
        self.kernels = nn.ParameterList(
            nn.init.kaiming_normal_(torch.empty(x), mode="fan_out") for x in shapes
        )
        self.biases = nn.Parameter(torch.zeros(kernels, outputs))

    def joined(self) -> Tensor:
        """The one kernel."""
        most = len(self.kernels) - 1
        return torch.stack([pad(x, [most - i] * 4) for i, x in enumerate(self.kernels)]).mean(0)

    def forward(self, image: Tensor, kernel: Tensor) -> Tensor:
        """[batch, inputs, rows, columns]. The taps that would only meet padding are left out."""
        most = kernel.shape[-1] // 2
        rows, columns = (min(x - 1, most) for x in image.shape[2:])
        kernel = kernel[..., most - rows : most + rows + 1, most - columns : most + columns + 1]
        return conv2d(image, kernel, self.biases.mean(0), padding=(rows, columns))


class TimesBlock(nn.Module):
    """Fold the steps by each of their strongest periods, convolve each image, and add them up."""

    def __init__(self, d_model: int, d_ff: int, periods: int, kernels: int) -> None:
        super().__init__()
        self.periods = periods
        self.first, self.second = (
            Inception(d_model, d_ff, kernels),
            Inception(d_ff, d_model, kernels),
        )

    def forward(self, x: Tensor) -> Tensor:
        """[batch, time, d_model] -> the same.

        In training a batch shares its periods, as in the authors' code. Otherwise each window has
        its own, so that its forecast does not depend on the others.
        """
        with full_precision(x) as (exact,):
            amplitudes = torch.fft.rfft(exact, dim=1)[:, 1:].abs().mean(2)
        ranked = amplitudes.mean(0, keepdim=True) if self.training else amplitudes
        best = ranked.topk(min(self.periods, ranked.shape[1])).indices.expand(len(x), -1)
        shares, periods = amplitudes.gather(1, best).softmax(1), x.shape[1] // (best + 1)
        kernels, found = (self.first.joined(), self.second.joined()), x.float()
        for period in [2] if x.is_meta else periods.unique().tolist():
            is_own = periods == period
            rows = slice(None) if self.training or x.is_meta else is_own.any(1)
            part = (shares * is_own).sum(1)[rows, None, None] * self._folded(
                x[rows], period, *kernels
            )
            found = (
                found + part if isinstance(rows, slice) else found.index_put((rows,), part, True)
            )
        return found.to(x.dtype)

    def _folded(self, x: Tensor, period: int, first: Tensor, second: Tensor) -> Tensor:
        image = pad(x, (0, 0, 0, -x.shape[1] % period)).unflatten(1, (-1, period))
        image = self.second(gelu(self.first(image.permute(0, 3, 1, 2), first)), second)
        return image.permute(0, 2, 3, 1).flatten(1, 2)[:, : x.shape[1]]


class TimesNet(Forecaster):
    """Convolutions within and across the periods that a Fourier transform finds (Wu et al., 2023).

    Args:
        spec: The data's description.
        d_model: The width of a token.
        d_ff: The width between a block's two convolutions. The default is 2 × d_model.
        blocks: The number of blocks.
        periods: How many of the strongest periods each block folds by.
        kernels: The convolutions of each Inception layer. The largest has 2 × kernels - 1 rows.
        dropout: The dropout rate of the embedding.
        instance_norm: Standardise each window by its own look-back, and undo it on the forecast.
    """

    uses = frozenset({"past_covariates", "calendar"})
    not_exportable = "the shapes of its images depend on the values, which a graph does not allow"

    def __init__(
        self,
        spec: DataSpec,
        d_model: int = 16,
        d_ff: int | None = None,
        blocks: int = 2,
        periods: int = 3,
        kernels: int = 3,
        dropout: float = 0.1,
        instance_norm: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, instance_norm=instance_norm, **kwargs)
        require_positive("model", d_model=d_model, d_ff=d_ff, blocks=blocks)
        require_positive("model", periods=periods, kernels=kernels)
        require_rate(dropout=dropout)
        value = TokenEmbedding(spec.n_inputs, d_model)
        self.embedding = Embedding(value, spec.lookback, spec.n_calendar, d_model, True, dropout)
        self.extension = Linear(spec.lookback, spec.lookback + spec.horizon)
        sizes = d_model, d_ff or 2 * d_model, periods, kernels
        self.blocks = nn.ModuleList(TimesBlock(*sizes) for _ in range(blocks))
        self.norm, self.projection = nn.LayerNorm(d_model), nn.Linear(d_model, spec.n_targets)

    def forward(self, batch: Batch) -> Tensor:
        x = self.extension(self.embedding(batch.past, batch.past_calendar).mT).mT
        for block in self.blocks:
            x = self.norm(block(x))
        return self.projection(x[:, -self.spec.horizon :])
