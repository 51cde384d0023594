"""PatchDecoder."""

from typing import Any

import torch
from torch import Tensor

from zoo.core.optimization import Optimizer
from zoo.data.batch import Batch, Window
from zoo.data.spec import OWN_SEASON, DataSpec
from zoo.data.windowing.loader import Loader
from zoo.layers.patches.network import LEAST_TRAINED_HISTORY, PatchNetwork, PatchSizes
from zoo.layers.patches.patching import PatchSeries
from zoo.models.pretrained.trainable import Pretrainable, by_target
from zoo.support.errors import require_positive
from zoo.support.spelling import get_logger

log = get_logger(__name__)


class PatchDecoder(Pretrainable):
    """A decoder-only transformer over patches, for any history and horizon, with quantiles.

    Each target is forecast from itself and its season's length. The defaults are those for
    fine-tuning the bundled weights, with `init_from="tiny-1"`.

    Args:
        spec: The data's description.
        d_model: The width of a token.
        n_heads: Attention heads; they must divide d_model.
        d_ff: The width of the feed-forward blocks.
        decoder_layers: Layers of causal attention.
        head_layers: Feed-forward blocks after them, which a forecast runs on its last token alone.
        patch_length: Rows in a patch.
        stride: Rows from one patch to the next.
        context: The last rows, over which it attends. Means and seasons reach twice as far back.
        optimizer: The optimiser.
        learning_rate: The highest learning rate. From scratch, take ten times the default.
    """

    def __init__(
        self,
        spec: DataSpec,
        d_model: int = 160,
        n_heads: int = 5,
        d_ff: int = 384,
        decoder_layers: int = 3,
        head_layers: int = 2,
        patch_length: int = 24,
        stride: int = 8,
        context: int = 512,
        optimizer: Optimizer = "muon",
        learning_rate: float = 3e-4,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, optimizer=optimizer, learning_rate=learning_rate, **kwargs)
        shape = PatchSizes(
            d_model, n_heads, d_ff, decoder_layers, head_layers, patch_length, stride, context
        )
        require_positive("model", **shape._asdict())
        self.network = PatchNetwork(shape)
        self.reach = shape.reach(spec.season_length)
        if spec.static == (OWN_SEASON,) and OWN_SEASON not in spec.categories:
            self.uses = frozenset({"static"})

    def quantiles_by_target(self, batch: Batch) -> Tensor:
        return self.network(self._series(batch), batch.future_calendar.shape[1])

    def training_step(self, window: Window, index: int) -> Tensor:
        series = self._series(window.batch)
        future, mask = by_target(window.target), by_target(window.mask)
        if (n := self.spec.n_targets) > 1:  # one of each window, as each already has many tokens
            first = torch.arange(0, len(future), n, device=future.device)
            rows = first + torch.randint_like(first, n)
            series, future, mask = PatchSeries(*(x[rows] for x in series)), future[rows], mask[rows]
        return self.network.loss(series, future, mask, every_token=True)

    def loss(self, forecast: Tensor, window: Window) -> Tensor:
        future, mask = by_target(window.target), by_target(window.mask)
        return self.network.loss(self._series(window.batch), future, mask, every_token=False)

    def on_train_start(self) -> None:
        super().on_train_start()
        if isinstance(loader := self.trainer.train_dataloader, Loader):
            begin, end = loader.windows.rows
            rows, needed = int((end - begin).max()), self.spec.horizon + LEAST_TRAINED_HISTORY
            if rows < needed:
                log.warning(
                    "PatchDecoder learns nothing here: it needs %d training rows in a series, and "
                    "the longest has %d. Lower --data.horizon or --data.test_size.",
                    needed,
                    rows,
                )

    def _series(self, batch: Batch) -> PatchSeries:
        period = self.own_seasons(batch, [self.spec.season_length])[:, 0].round().long()
        return PatchSeries(*self.histories(batch), period)
