"""TimeMixer."""

from itertools import pairwise
from typing import Any

from torch import Tensor, nn

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.basic.dropout import Dropout
from zoo.layers.basic.linear import Linear
from zoo.layers.blocks.dense import perceptron
from zoo.layers.series.decomposition import SeriesDecomposition
from zoo.layers.series.instance_norm import InstanceNorm
from zoo.layers.transformer.embedding import TokenEmbedding
from zoo.support.errors import require_positive, require_rate


class PastMixing(nn.Module):
    """Seasons pass from fine scales to coarse ones, and trends from coarse to fine."""

    def __init__(self, lengths: list[int], d_model: int, d_ff: int, window: int) -> None:
        super().__init__()
        self.decomposition = SeriesDecomposition(window)
        self.up = nn.ModuleList(perceptron(x, y, y) for x, y in pairwise(lengths))
        self.down = nn.ModuleList(perceptron(y, x, x) for x, y in pairwise(lengths))
        self.feed_forward = perceptron(d_model, d_ff, d_model)

    def forward(self, scales: list[Tensor]) -> list[Tensor]:
        """Each [series, time, d_model], from the finest -> the same."""
        parts = [self.decomposition(x) for x in scales]
        seasons, trends = ([x[i].mT for x in parts] for i in range(2))
        for fine, layer in enumerate(self.up):
            seasons[fine + 1] = seasons[fine + 1] + layer(seasons[fine])
        for fine in reversed(range(len(self.down))):
            trends[fine] = trends[fine] + self.down[fine](trends[fine + 1])
        mixed = ((season + trend).mT for season, trend in zip(seasons, trends, strict=True))
        return [x + self.feed_forward(y) for x, y in zip(scales, mixed, strict=True)]


class TimeMixer(Forecaster):
    """Mixes each channel's season and trend across several scales of time (Wang et al., 2024).

    Args:
        spec: The data's description.
        d_model: The width of a token.
        d_ff: The width of the feed-forward blocks. The default is 2 × d_model.
        blocks: The number of mixing blocks.
        halvings: Each gives one more scale, with half the rows, as far as the look-back allows.
        moving_average: Steps in the moving average that finds a trend.
        dropout: The dropout rate of the embedding.
    """

    uses = frozenset({"calendar"})

    def __init__(
        self,
        spec: DataSpec,
        d_model: int = 16,
        d_ff: int | None = None,
        blocks: int = 2,
        halvings: int = 3,
        moving_average: int = 25,
        dropout: float = 0.1,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, **kwargs)
        require_positive("model", d_model=d_model, d_ff=d_ff, blocks=blocks, halvings=halvings)
        require_positive("model", moving_average=moving_average)
        require_rate(dropout=dropout)
        lengths = [spec.lookback >> i for i in range(min(halvings + 1, spec.lookback.bit_length()))]
        self.norms = nn.ModuleList(InstanceNorm(spec.n_targets) for _ in lengths)
        self.embedding, self.dropout = TokenEmbedding(1, d_model), Dropout(dropout)
        self.calendar = nn.Linear(spec.n_calendar, d_model, False) if spec.n_calendar else None
        sizes = lengths, d_model, d_ff or 2 * d_model, moving_average
        self.mixing = nn.Sequential(*(PastMixing(*sizes) for _ in range(blocks)))
        self.predictors = nn.ModuleList(Linear(x, spec.horizon) for x in lengths)
        self.projection = nn.Linear(d_model, 1, bias=False)  # the predictors have a bias

    def forward(self, batch: Batch) -> Tensor:
        x, calendar = batch.past[..., : self.spec.n_targets], batch.past_calendar
        finest: Any = self.norms[0]
        moments, scales = finest.measure(x), []
        for norm in self.norms:
            scales.append(self._embedded(norm(x, finest.measure(x)), calendar))
            odd = x.shape[1] % 2
            x, calendar = (x[:, odd::2] + x[:, odd + 1 :: 2]) / 2, calendar[:, odd::2]
        # Both maps are linear, so the projection can come first, which is d_model times less work.
        each = zip(self.predictors, self.mixing(scales), strict=True)
        forecast: Any = sum(predictor(self.projection(z)[..., 0]) for predictor, z in each)
        return finest.restore(forecast.unflatten(0, (-1, self.spec.n_targets)).mT, moments)

    def _embedded(self, x: Tensor, calendar: Tensor) -> Tensor:
        """[batch, time, targets] -> [batch × targets, time, d_model]"""
        tokens = self.embedding(x.mT.flatten(0, 1)[..., None])
        if self.calendar is not None:
            tokens = tokens.unflatten(0, (-1, x.shape[2])) + self.calendar(calendar)[:, None]
        return self.dropout(tokens.flatten(0, -3))
