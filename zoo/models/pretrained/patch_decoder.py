"""PatchDecoder."""

from typing import Any

import torch
from torch import Tensor

from zoo.core.forecaster import Forecaster
from zoo.core.optimization import Optimizer
from zoo.core.transfer import Start
from zoo.data.batch import Batch, Window
from zoo.data.loader import Loader
from zoo.data.spec import OWN_SEASON, DataSpec
from zoo.layers.horizon_head import MEDIAN, PROBABILITIES
from zoo.layers.patch_network import LEAST_TRAINED_HISTORY, PatchNetwork, Shape
from zoo.layers.patching import Series
from zoo.models.pretrained.weights import find_start
from zoo.support.errors import ZooError, require_positive
from zoo.support.spelling import get_logger

log = get_logger(__name__)

_FIXED = {"instance_norm": False, "loss": "mse", "quantiles": None, "reversion": 0.0}


class PatchDecoder(Forecaster):
    """A decoder-only transformer over patches, for any history and horizon, with quantiles.

    Each target is forecast from itself and its season's length. The defaults are those for
    fine-tuning the bundled weights, with `init_from="Pretrained"`.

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

    needs_lookback = False
    is_universal = True
    most_validated = 1024
    not_exportable = "it reads a history of any length, which a graph of fixed sizes does not hold"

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
        for name in (x for x, value in _FIXED.items() if kwargs.get(x, value) != value):
            raise ZooError(
                f"PatchDecoder scales each patch and trains its own quantiles, so --model.{name} "
                "does not apply."
            )
        shape = Shape(
            d_model, n_heads, d_ff, decoder_layers, head_layers, patch_length, stride, context
        )
        require_positive("model", **shape._asdict())
        self.network = PatchNetwork(shape)
        self.reach = shape.reach(spec.season_length)
        if spec.static == (OWN_SEASON,) and OWN_SEASON not in spec.categories:
            self.uses = frozenset({"static"})

    @property
    def max_history(self) -> int:
        return max(self.reach, self.spec.lookback)

    def read_at_most(self, rows: int) -> None:
        self.reach = min(self.reach, rows)

    def forward(self, batch: Batch) -> Tensor:
        return self._quantiles(batch)[..., MEDIAN]

    def predict_quantiles(self, batch: Batch, forecast: Tensor) -> tuple[Tensor, Tensor]:
        return torch.tensor(PROBABILITIES), self._quantiles(batch)

    def training_step(self, window: Window, index: int) -> Tensor:
        series, future, mask = self._series(window.batch), *map(_by_target, window[1:3])
        if (n := self.spec.n_targets) > 1:  # one of each window, as each already has many tokens
            first = torch.arange(0, len(future), n, device=future.device)
            rows = first + torch.randint_like(first, n)
            series, future, mask = Series(*(x[rows] for x in series)), future[rows], mask[rows]
        return self.network.loss(series, future, mask, every_token=True)

    def loss(self, forecast: Tensor, window: Window) -> Tensor:
        future, mask = map(_by_target, window[1:3])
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

    def read_start(self, source: str) -> Start:
        return find_start(source)

    def _quantiles(self, batch: Batch) -> Tensor:
        """[batch, horizon, targets, quantiles]"""
        quantiles = self.network(self._series(batch), batch.future_calendar.shape[1])
        return quantiles.unflatten(0, (-1, self.spec.n_targets)).transpose(1, 2)

    def _series(self, batch: Batch) -> Series:
        spec, scaler = self.spec, getattr(self, "scaler", None)
        values, observed = (_by_target(x[:, -self.reach :, : spec.n_targets]) for x in batch[:2])
        zero = torch.zeros_like(values[:, 0])
        period = torch.full_like(batch.series, spec.season_length)
        if scaler is not None and not values.is_meta:
            zero = -torch.div(*scaler.affine(batch.series, values)).flatten()
            if self.uses:
                own = batch.static[:, 0] * float(scaler.static_std) + float(scaler.static_mean)
                period = own.round().long().clamp(min=1)
        return Series(values, observed, zero, period.repeat_interleave(spec.n_targets))


def _by_target(x: Tensor) -> Tensor:
    """[batch, time, targets] -> [batch × targets, time]"""
    return x.mT.flatten(0, 1)
